//! The passport of a synchroniser, read off its machine.
//!
//! `$a` is all that comes on input `a`. So `on a.(x || t) send (t, y = x) => b` sends
//! `(union (without (matching $a (x)) x) {y: int})`. A store variable is `$held.state` in each state.

use std::collections::{BTreeMap, HashMap};

use ak_passport::{Operation, Pattern as Test, Term};

use super::terms::{int, integers, nothing};
use crate::Span;
use crate::integer::truth;
use crate::machine::{Action, Machine, Message, Part, Pattern, Payload, Transition, Trigger};

/// Whether a named integer is taken to be joined to a record or to a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    Records,
    Lists,
}

#[derive(Default)]
pub struct Inferred {
    /// For each input, patterns of which one must be able to match. Empty if the input takes
    /// anything.
    pub patterns: Vec<Vec<Test>>,
    pub sends: Vec<InferredSend>,
    /// A term, and the variable of the store that it goes into.
    pub stores: Vec<(Term, Term)>,
    /// Whether guards or states may tell apart messages that the patterns do not.
    pub is_selective: bool,
    pub appends_integers: bool,
}

pub struct InferredSend {
    pub output: usize,
    pub term: Term,
    /// What the send's transition takes, if that is data.
    pub taken: Option<Term>,
    pub span: Option<Span>,
}

pub fn infer(machine: &Machine, reading: Reading) -> Inferred {
    let mut inference = Inference {
        machine,
        reading,
        inferred: Inferred::default(),
    };
    let mut takers = vec![Vec::new(); machine.inputs.len()];
    for (state, transitions) in live_transitions(machine) {
        let mut rivals = vec![Vec::new(); machine.inputs.len()];
        for &transition in &transitions {
            if let Some(on) = takes_data(transition) {
                rivals[on.input].push(transition);
            }
        }
        for transition in transitions {
            let taken = takes_data(transition);
            let taken = taken.map(|on| inference.taken(transition, on, &rivals[on.input]));
            inference.transition(state, transition, taken);
        }
        for (takers, rivals) in takers.iter_mut().zip(rivals) {
            takers.extend((!rivals.is_empty()).then_some(rivals));
        }
    }
    Inferred {
        patterns: takers.iter().map(|it| inference.patterns(it)).collect(),
        is_selective: takers.iter().any(|it| is_selective(it)),
        ..inference.inferred
    }
}

/// Whether the machine has a pattern or an index that a message could fail.
pub fn can_refuse(machine: &Machine) -> bool {
    let mut triggers = transitions(machine).filter_map(|it| it.on.as_ref());
    !machine.indices.is_empty() || triggers.any(|on| test(on).is_some())
}

/// Whether anything is known of what the machine sends, even if nothing is known of what it gets.
pub fn makes_messages(machine: &Machine) -> bool {
    let is_made = |it: &Message| it.variant.is_some() || !matches!(it.parts[..], [Part::This]);
    let mut sends = transitions(machine).flat_map(|it| &it.sends);
    sends.any(|it| matches!(&it.payload, Payload::Message(message) if is_made(message)))
}

fn transitions(machine: &Machine) -> impl Iterator<Item = &Transition> {
    machine.states.iter().flat_map(|state| &state.transitions)
}

/// The variable for all that comes on an input.
pub fn input(machine: &Machine, index: usize) -> Term {
    Term::variable(&machine.inputs[index])
}

/// The transitions of each state, less those that a constant guard rules out.
fn live_transitions(machine: &Machine) -> BTreeMap<usize, Vec<&Transition>> {
    let can_fire = |transition: &&Transition| {
        let guard = transition.on.as_ref().and_then(|on| on.guard.as_ref());
        guard.and_then(truth) != Some(false)
    };
    let (mut live, mut pending) = (BTreeMap::new(), vec![0]);
    while let Some(state) = pending.pop() {
        if let (false, Some(found)) = (live.contains_key(&state), machine.states.get(state)) {
            let transitions: Vec<_> = found.transitions.iter().filter(can_fire).collect();
            pending.extend(transitions.iter().map(|it| it.next));
            live.insert(state, transitions);
        }
    }
    live
}

fn takes_data(transition: &Transition) -> Option<&Trigger> {
    let on = transition.on.as_ref();
    on.filter(|on| !matches!(on.pattern, Pattern::Mark(_) | Pattern::AnyMark(_)))
}

/// The test that a trigger puts to data. `None` if it takes any data.
fn test(on: &Trigger) -> Option<Test> {
    let Pattern::Data { variant, fields } = &on.pattern else {
        return None;
    };
    let fields = fields
        .iter()
        .flatten()
        .map(|(name, _)| name.as_str().into());
    Some(Test {
        variant: variant.as_deref().map(Into::into),
        fields: fields.collect(),
    })
}

/// `states` has the transitions that take data from one input, for each state that has any.
fn is_selective(states: &[Vec<&Transition>]) -> bool {
    let all = || states.iter().flatten();
    let is_guarded = |it: &&Transition| it.on.as_ref().is_some_and(|on| on.guard.is_some());
    if states.len() <= 1 && !all().any(is_guarded) {
        return false;
    }
    // To count messages is not to select them, if each goes the same way.
    let takes_all = |it: &&Transition| !is_guarded(it) && it.on.as_ref().and_then(test).is_none();
    let route = |transition: &&Transition| {
        let is_stored = |it: &Action| matches!(it, Action::Store(..));
        let mut data = transition.sends.iter().filter_map(|it| match &it.payload {
            Payload::Message(message) => Some((it.output, message)),
            Payload::Mark(_) => None,
        });
        let (output, Message { variant, parts }) = data.next()?;
        let is_plain = variant.is_none() && matches!(parts[..], [Part::This]);
        let is_all = data.next().is_none() && !transition.actions.iter().any(is_stored);
        (is_plain && is_all).then_some(output)
    };
    let first = all().next().and_then(route);
    !(states.iter().all(|it| it.iter().any(takes_all))
        && all().all(|it| first.is_some() && route(it) == first))
}

struct Inference<'a> {
    machine: &'a Machine,
    reading: Reading,
    inferred: Inferred,
}

/// What the names of one transition stand for.
struct Bindings<'a> {
    state: usize,
    /// The term of `this`. `None` unless the transition takes data.
    this: Option<Term>,
    pattern: Option<&'a Pattern>,
    assigned: HashMap<usize, Term>,
}

impl Inference<'_> {
    /// In a table a variant has the index fields beside it, which no choice can say.
    fn can_follow(&self, test: &Test) -> bool {
        test.variant.is_none() || self.machine.indices.is_empty()
    }

    fn patterns(&self, states: &[Vec<&Transition>]) -> Vec<Test> {
        let tests = states.iter().flatten().filter_map(|it| it.on.as_ref());
        let tests = tests.map(|on| test(on).filter(|it| self.can_follow(it)));
        let mut tests = tests.collect::<Option<Vec<_>>>().unwrap_or_default();
        let mut seen = std::collections::HashSet::new();
        tests.retain(|it| seen.insert(it.clone()));
        tests
    }

    /// What is left for a transition by those that come before it.
    fn taken(&self, transition: &Transition, on: &Trigger, rivals: &[&Transition]) -> Term {
        /// Leaving out a competing transition only makes the term less exact.
        const MOST_RIVALS: usize = 64;
        let is_else = matches!(on.pattern, Pattern::Else);
        let rivals = rivals.iter().take(MOST_RIVALS);
        let earlier = rivals.filter(|it| is_else || it.group < transition.group);
        let sure = earlier.filter_map(|it| it.on.as_ref().filter(|on| on.guard.is_none()));
        let sure: Vec<_> = sure
            .filter_map(test)
            .filter(|it| self.can_follow(it))
            .collect();

        let mut term = input(self.machine, on.input);
        if !sure.is_empty() {
            term = Operation::Unmatched(term, sure).into();
        }
        match test(on) {
            Some(test) if self.can_follow(&test) => Operation::Matching(term, test).into(),
            Some(_) => Term::Any,
            None => term,
        }
    }

    fn transition(&mut self, state: usize, transition: &Transition, this: Option<Term>) {
        let mut bindings = Bindings {
            state,
            this,
            pattern: transition.on.as_ref().map(|on| &on.pattern),
            assigned: HashMap::new(),
        };
        for action in &transition.actions {
            if let Action::Store(store, message) = action {
                let (name, count) = (&self.machine.stores[*store], self.inferred.stores.len());
                let variable = Term::variable(&format!("{name}.{count}"));
                // A mark that is stored is no data.
                let term = self.message(message, &bindings, &[]);
                let term = term.unwrap_or_else(nothing);
                self.inferred.stores.push((term, variable.clone()));
                bindings.assigned.insert(*store, variable);
            }
        }
        let indices: Vec<_> = self.machine.indices.iter().map(|it| &*it.name).collect();
        for dispatch in &transition.sends {
            let is_cancelled = self.machine.outputs[dispatch.output].depth.is_none();
            if let (Payload::Message(message), false) = (&dispatch.payload, is_cancelled)
                && let Some(term) = self.message(message, &bindings, &indices)
            {
                self.inferred.sends.push(InferredSend {
                    output: dispatch.output,
                    term,
                    taken: bindings.this.clone(),
                    span: transition.place.span,
                });
            }
        }
        for store in (0..self.machine.stores.len()).filter(|_| transition.next != 0) {
            let is_changed = bindings.assigned.contains_key(&store);
            if is_changed || state != 0 && state != transition.next {
                let next = self.stored(store, transition.next);
                self.inferred
                    .stores
                    .push((self.read(store, &bindings), next));
            }
        }
    }

    fn stored(&self, store: usize, state: usize) -> Term {
        let Machine { stores, states, .. } = self.machine;
        Term::variable(&format!("{}.{}", stores[store], states[state].name))
    }

    fn read(&self, store: usize, bindings: &Bindings) -> Term {
        let assigned = bindings.assigned.get(&store).cloned();
        assigned.unwrap_or_else(|| self.stored(store, bindings.state))
    }

    /// The term of a message, or `None` for a mark. A record gets the `indices` as fields.
    fn message(
        &mut self,
        message: &Message,
        bindings: &Bindings,
        indices: &[&str],
    ) -> Option<Term> {
        let is_list = self.reading == Reading::Lists
            && message
                .parts
                .iter()
                .any(|it| !matches!(it, Part::Integer(..)));
        let (mut parts, mut named) = (Vec::new(), Vec::new());
        for part in &message.parts {
            match part {
                Part::This => parts.push(bindings.this.clone()?),
                Part::Tail => parts.push(tail(bindings.this.clone()?, bindings.pattern?)),
                Part::Stored(store) => parts.push(self.read(*store, bindings)),
                Part::Integer(..) if is_list => parts.push(Term::list(vec![int()], None)),
                Part::Integer(name, _) => named.push(name.as_str()),
            }
        }
        let is_whole = matches!(message.parts[..], [] | [Part::This]);
        if message.variant.is_none() && !is_whole && !is_list {
            named.extend(indices);
        }
        self.inferred.appends_integers |= !parts.is_empty() && !named.is_empty();
        parts.extend((!named.is_empty()).then(|| integers(named)));
        let term = match parts.len() {
            0 | 1 => parts.pop().unwrap_or(Term::Nil),
            _ => Operation::Union(parts).into(),
        };
        Some(match message.variant.as_deref() {
            None => term,
            Some(label) if indices.is_empty() => Term::choice([(label.into(), term)], None),
            Some(label) => {
                let beside = indices.iter().copied().filter(|&it| it != label);
                Term::record([(label.into(), term)], Some(integers(beside)))
            }
        })
    }
}

fn tail(mut term: Term, pattern: &Pattern) -> Term {
    if let (Pattern::Data { variant, fields }, false) = (pattern, term == Term::Any) {
        if let Some(label) = variant {
            term = Operation::Inside(term, label.as_str().into()).into();
        }
        let labels = fields
            .iter()
            .flatten()
            .map(|(name, _)| name.as_str().into());
        term = Operation::Without(term, labels.collect()).into();
    }
    term
}
