//! The constraints of a step of the host, and those that `by` adds to a reductor's.

use std::collections::BTreeMap;

use ak_passport::{Operation, Pattern, Term, TermId};

use super::callees::{Sent, argument};
use super::constraints::Builder;
use super::tags::{Owner, Role, Tag};
use super::terms;
use crate::VertexId;
use crate::network::borders::Side;
use crate::steps::{Aggregate, Keyed, Statistic, Step, WINDOW_FIELD};

impl Builder<'_> {
    pub fn step(&mut self, id: VertexId, step: &Step, arriving: &[Option<TermId>]) -> Sent {
        let owner = Owner::Vertex(id);
        // A total may read a field that a box sends beyond what its passport says.
        let needs = |input| {
            if step.is_total() {
                Vec::new()
            } else {
                step.needs(input)
            }
        };
        let fed = arriving.iter().enumerate();
        let fed =
            Vec::from_iter(fed.map(|(input, term)| self.need(id, input, (*term)?, &needs(input))));
        let (stream, tag) = (fed[0].unwrap_or(self.nothing), sent_on(id, 0));
        let sent = match step {
            Step::Aggregate(aggregate) => self.applied(&result_of(aggregate), &[], tag),
            _ if step.is_total() => self.any(owner),
            Step::Sort(_) | Step::Distinct(_) | Step::Multiline(_) => stream,
            Step::Windows(_) => {
                self.applied(&with(record([WINDOW_FIELD], Term::Any)), &[stream], tag)
            }
            // A row's fields are `null` where there is no match, so their terms are not known.
            Step::Lookup(lookup) => {
                let added = match &lookup.into {
                    Some(field) => record([&**field], Term::Any),
                    None => Term::record([], Some(Term::Any)),
                };
                let union = Operation::Union(vec![added, argument(0)]).into();
                self.applied(&union, &[stream], tag)
            }
        };
        vec![(0, sent)]
    }

    /// What a reductor that would send `sent` sends under `by`.
    pub fn keyed(
        &mut self,
        id: VertexId,
        keyed: &Keyed,
        arriving: &[Option<TermId>],
        sent: Sent,
    ) -> Sent {
        if let Some(&Some(lists)) = arriving.last() {
            self.need(id, arriving.len() - 1, lists, &keyed.needs());
        }
        let any_record = Pattern {
            variant: None,
            fields: Vec::new(),
        };
        let key = record(keyed.key.iter().map(String::as_str), Term::Any);
        let records = Operation::Matching(argument(0), any_record.clone()).into();
        let forms: [Term; 2] = [
            Operation::Union(vec![records, key]).into(),
            Operation::Unmatched(argument(0), vec![any_record]).into(),
        ];
        let mut with_keys = Vec::new();
        for (output, term) in sent {
            let tag = sent_on(id, output);
            with_keys.extend(
                forms
                    .iter()
                    .map(|it| (output, self.applied(it, &[term], tag))),
            );
        }
        with_keys
    }

    /// Requires that what arrives has these fields. Gives what is then taken to arrive.
    fn need(
        &mut self,
        id: VertexId,
        input: usize,
        term: TermId,
        fields: &[&String],
    ) -> Option<TermId> {
        if fields.is_empty() {
            return Some(term);
        }
        let owner = Owner::Vertex(id);
        let needed = record(fields.iter().map(|it| it.as_str()), Term::Nil);
        let needed = self.applied(
            &needed,
            &[],
            Tag::new(owner, Role::Term(Side::Input, input)),
        );
        self.feed((owner, Side::Input, input), term, needed)
    }
}

fn sent_on(id: VertexId, output: usize) -> Tag {
    Tag::new(Owner::Vertex(id), Role::Term(Side::Output, output))
}

fn with(added: Term) -> Term {
    Operation::Union(vec![argument(0), added]).into()
}

fn record<'a>(labels: impl IntoIterator<Item = &'a str>, term: Term) -> Term {
    closed(labels.into_iter().map(|label| (label, term.clone())))
}

fn closed<'a>(fields: impl Iterator<Item = (&'a str, Term)>) -> Term {
    let fields = BTreeMap::from_iter(fields).into_iter();
    Term::record(fields.map(|(label, term)| (label.into(), term)), None)
}

/// Only a count is never `null`.
fn result_of(aggregate: &Aggregate) -> Term {
    let key = aggregate.key.iter().flatten().map(|it| (&**it, Term::Any));
    let results = aggregate
        .results
        .iter()
        .map(|(name, function)| match function.statistic {
            Statistic::Count | Statistic::Distinct => (&**name, terms::int()),
            _ => (&**name, Term::Any),
        });
    closed(key.chain(results))
}
