//! A box that is stopped between two steps, and goes on in a fresh instance from its
//! continuation or its encoded result, sends what it would have sent anyway.
//!
//! A case has one group: an input, or a list. It is cut at each of its first steps, and then
//! at strides that double, which reaches far into a long one for few instances.

use std::collections::BTreeSet;
use std::iter::{repeat_n, successors};
use std::time::{Duration, Instant};

use ak_engine::{Answer, Credit, Stop, TrapKind};

use super::answers::{agree, rows, show, show_work};
use super::law::{Breach, Undecided, Verdict};
use super::subject::Subject;
use super::trial::Trial;
use super::{Case, Message};

const SINGLE_STEPS: usize = 64;
/// On one output of an induction, or in a list.
const MOST_MESSAGES: usize = 2048;
const MOST_BYTES: usize = 4 << 20;
/// Ends an induction that goes on and on and sends little.
const LONGEST_INDUCTION: Duration = Duration::from_secs(1);

/// A reduction of one step has nowhere to be cut.
pub(super) fn cases(subject: &Subject) -> Vec<Case> {
    (subject.work().into_iter())
        .filter(|work| !subject.is_reductor() || work.len() > 2)
        .map(|work| vec![work[..work.len().min(MOST_MESSAGES)].to_vec()])
        .collect()
}

pub(super) fn judge(trial: &mut Trial<'_>, work: &[Message]) -> Result<Verdict, Undecided> {
    match trial.subject.is_reductor() {
        true => reduction(trial, work.to_vec()),
        false => induction(trial, &work[0]),
    }
}

fn strides() -> impl Iterator<Item = usize> {
    repeat_n(1, SINGLE_STEPS).chain(successors(Some(2_usize), |stride| {
        Some(stride.saturating_mul(2))
    }))
}

fn induction(trial: &mut Trial<'_>, input: &Message) -> Result<Verdict, Undecided> {
    let subject = trial.subject;
    let uncut = trial.in_fresh(|instance| {
        let credit = Credit::Until {
            messages: MOST_MESSAGES,
            bytes: MOST_BYTES,
            deadline: Instant::now() + LONGEST_INDUCTION,
        };
        instance.produce(input, false, credit)
    })?;
    let mut steps_left = match &uncut.stop {
        Stop::Trapped(trap) if trap.kind != TrapKind::Fatal => {
            return Err(Undecided(trap.to_string()));
        }
        // A box need not count a step that sends nothing, and may count more of them when cut.
        Stop::Finished => 2 * uncut.granted + 2,
        _ => uncut.granted,
    };
    let mut cut = trial.in_fresh(|instance| instance.produce(input, false, Credit::Steps(1)))?;
    let mut resumed_from = None;
    for stride in strides().skip(1) {
        let Stop::Paused(continuation) = cut.stop.clone() else {
            break;
        };
        if steps_left == 0 || !agree(subject, [&uncut, &cut]) {
            break;
        }
        let steps = stride.min(steps_left);
        steps_left -= steps;
        let next = trial
            .in_fresh(|instance| instance.produce(&continuation, true, Credit::Steps(steps)))?;
        append(&mut cut, next);
        resumed_from = Some(continuation);
    }
    let ends_agree = match (&uncut.stop, &cut.stop) {
        (Stop::Finished, Stop::Paused(_)) | (Stop::Trapped(_), _) => false,
        // The cut one may have got further, and met a trap that has nothing to do with cutting.
        (_, Stop::Trapped(trap)) => trap.kind != TrapKind::Fatal && !is_behind(&cut, &uncut),
        _ => true,
    };
    match ends_agree && agree(subject, [&uncut, &cut]) {
        true if resumed_from.is_none() => Err(Undecided(match uncut.refusals.first() {
            Some(reason) => format!("it refused a message: {reason}"),
            None => "it ended before it could be cut".into(),
        })),
        true => Ok(Verdict::Held(1)),
        false => Ok(breach(
            subject,
            std::slice::from_ref(input),
            [&uncut, &cut],
            resumed_from,
        )),
    }
}

fn is_behind(cut: &Answer, uncut: &Answer) -> bool {
    (cut.outputs.iter().zip(&uncut.outputs)).any(|(ours, theirs)| ours.len() < theirs.len())
}

fn reduction(trial: &mut Trial<'_>, mut list: Vec<Message>) -> Result<Verdict, Undecided> {
    let subject = trial.subject;
    let uncut = loop {
        let uncut = trial.in_used(|instance| instance.reduce(&list))?;
        match uncut.stop {
            // Go on without it, as a run that sets it aside does.
            Stop::Refused { at, .. }
                if list.len() > 3 && (at > 0 || !subject.category.is_dyadic()) =>
            {
                list.remove(at);
            }
            Stop::Refused { reason, .. } => {
                return Err(Undecided(format!("it refused a message: {reason}")));
            }
            Stop::Trapped(trap) => return Err(Undecided(trap.to_string())),
            _ => break trial.in_fresh(|instance| instance.reduce(&list))?,
        }
    };
    let mut cut = trial.in_fresh(|instance| instance.reduce(&list[..2]))?;
    let (mut rest, mut resumed_from) = (&list[2..], None);
    for stride in strides().skip(1) {
        let Some(so_far) = cut.outputs[0].pop_if(|_| !rest.is_empty()) else {
            break;
        };
        let (bs, later) = rest.split_at(stride.min(rest.len()));
        let operands: Vec<_> = [&so_far[..]]
            .into_iter()
            .chain(bs.iter().map(|b| &**b))
            .collect();
        append(
            &mut cut,
            trial.in_fresh(|instance| instance.reduce(&operands))?,
        );
        (rest, resumed_from) = (later, Some(so_far));
    }
    Ok(match agree(subject, [&uncut, &cut]) {
        true => Verdict::Held(1),
        false => breach(subject, &list, [&uncut, &cut], resumed_from),
    })
}

fn append(so_far: &mut Answer, next: Answer) {
    (so_far.outputs.iter_mut().zip(next.outputs)).for_each(|(output, more)| output.extend(more));
    so_far.refusals.extend(next.refusals);
    so_far.stop = next.stop;
}

fn breach(
    subject: &Subject,
    work: &[Message],
    answers: [&Answer; 2],
    resumed_from: Option<Vec<u8>>,
) -> Verdict {
    let mut shown = vec![("given".to_owned(), show_work(subject, work))];
    shown.extend(rows(subject, ["at one go", "cut and resumed"], answers));
    shown.extend(resumed_from.map(|message| ("last resumed from".into(), show(subject, &message))));
    Verdict::Broken(Breach {
        case: vec![work.to_vec()],
        fields: BTreeSet::new(),
        rows: shown,
    })
}
