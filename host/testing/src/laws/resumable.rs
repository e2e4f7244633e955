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
use super::law::{CaseResult, CounterExample, Undecided};
use super::runner::LawRunner;
use super::subject::Subject;
use super::{Case, EncodedMessage};

const SINGLE_STEPS: usize = 64;
/// The most messages that are taken from one output of an induction, or from a list.
const MAX_MESSAGES: usize = 2048;
const MAX_BYTES: usize = 4 << 20;
/// The time limit for an induction that goes on and on and sends little.
const INDUCTION_TIMEOUT: Duration = Duration::from_secs(1);

/// One case for each input or list, apart from a reduction of one step, which cannot be cut.
pub(super) fn cases(subject: &Subject) -> Vec<Case> {
    (subject.work().into_iter())
        .filter(|work| !subject.is_reductor() || work.len() > 2)
        .map(|work| vec![work[..work.len().min(MAX_MESSAGES)].to_vec()])
        .collect()
}

pub(super) fn check_case(
    runner: &mut LawRunner<'_>,
    work: &[EncodedMessage],
) -> Result<CaseResult, Undecided> {
    match runner.subject.is_reductor() {
        true => reduction(runner, work.to_vec()),
        false => induction(runner, &work[0]),
    }
}

fn strides() -> impl Iterator<Item = usize> {
    repeat_n(1, SINGLE_STEPS).chain(successors(Some(2_usize), |stride| {
        Some(stride.saturating_mul(2))
    }))
}

fn induction(runner: &mut LawRunner<'_>, input: &EncodedMessage) -> Result<CaseResult, Undecided> {
    let subject = runner.subject;
    let uncut = runner.in_fresh(|instance| {
        let credit = Credit::Until {
            messages: MAX_MESSAGES,
            bytes: MAX_BYTES,
            deadline: Instant::now() + INDUCTION_TIMEOUT,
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
    let mut cut = runner.in_fresh(|instance| instance.produce(input, false, Credit::Steps(1)))?;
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
        let next = runner
            .in_fresh(|instance| instance.produce(&continuation, true, Credit::Steps(steps)))?;
        append(&mut cut, next);
        resumed_from = Some(continuation);
    }
    let ends_agree = match (&uncut.stop, &cut.stop) {
        (Stop::Finished, Stop::Paused(_)) | (Stop::Trapped(_), _) => false,
        // The cut induction may have got further than the uncut one, and met a trap that has
        // nothing to do with cutting.
        (_, Stop::Trapped(trap)) => trap.kind != TrapKind::Fatal && !is_behind(&cut, &uncut),
        _ => true,
    };
    match ends_agree && agree(subject, [&uncut, &cut]) {
        true if resumed_from.is_none() => Err(Undecided(match uncut.refusals.first() {
            Some(reason) => format!("it refused a message: {reason}"),
            None => "it ended before it could be cut".into(),
        })),
        true => Ok(CaseResult::Held(1)),
        false => Ok(counter_example(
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

fn reduction(
    runner: &mut LawRunner<'_>,
    mut list: Vec<EncodedMessage>,
) -> Result<CaseResult, Undecided> {
    let subject = runner.subject;
    let uncut = loop {
        let uncut = runner.in_used(|instance| instance.reduce(&list))?;
        match uncut.stop {
            // Go on without the refused message, as a run with `--dead-letter` does.
            Stop::Refused { at, .. }
                if list.len() > 3 && (at > 0 || !subject.category.is_dyadic()) =>
            {
                list.remove(at);
            }
            Stop::Refused { reason, .. } => {
                return Err(Undecided(format!("it refused a message: {reason}")));
            }
            Stop::Trapped(trap) => return Err(Undecided(trap.to_string())),
            _ => break runner.in_fresh(|instance| instance.reduce(&list))?,
        }
    };
    let mut cut = runner.in_fresh(|instance| instance.reduce(&list[..2]))?;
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
            runner.in_fresh(|instance| instance.reduce(&operands))?,
        );
        (rest, resumed_from) = (later, Some(so_far));
    }
    Ok(match agree(subject, [&uncut, &cut]) {
        true => CaseResult::Held(1),
        false => counter_example(subject, &list, [&uncut, &cut], resumed_from),
    })
}

fn append(so_far: &mut Answer, next: Answer) {
    (so_far.outputs.iter_mut().zip(next.outputs)).for_each(|(output, more)| output.extend(more));
    so_far.refusals.extend(next.refusals);
    so_far.stop = next.stop;
}

fn counter_example(
    subject: &Subject,
    work: &[EncodedMessage],
    answers: [&Answer; 2],
    resumed_from: Option<Vec<u8>>,
) -> CaseResult {
    let mut shown = vec![("given".to_owned(), show_work(subject, work))];
    shown.extend(rows(subject, ["at one go", "cut and resumed"], answers));
    shown.extend(resumed_from.map(|message| ("last resumed from".into(), show(subject, &message))));
    CaseResult::Broken(CounterExample {
        case: vec![work.to_vec()],
        fields: BTreeSet::new(),
        rows: shown,
    })
}
