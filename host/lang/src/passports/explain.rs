//! Conflicts in the user's words: who sends what, who needs what, and what lies between.

use std::collections::HashSet;

use ak_passport::{Conflict, Mismatch, Name, Step, Tagged, Term};

use super::constraints::TermIndex;
use super::excerpt::excerpt;
use super::leniency::Unsolved;
use super::rigid;
use super::tags::{Owner, Role, Tag};
use crate::diagnostic::Report;
use crate::network::borders::Side;
use crate::wording::{joined, listed};
use crate::written_passport::WrittenPassport;
use crate::{Diagnostic, Network, Severity, Span, Vertex, VertexKind, did_you_mean};

/// Senders or constraints that one error points at.
const MOST_LABELS: usize = 8;

pub fn report(
    network: &Network,
    Unsolved { conflicts, index }: &Unsolved,
    severity: Severity,
    report: &mut Report,
) {
    let explainer = Explainer { network, index };
    for conflict in conflicts {
        if !report.is_full() {
            let (tag, diagnostic) = explainer.explain(conflict);
            let diagnostic = Diagnostic {
                severity,
                ..diagnostic
            };
            add((explainer.span(tag.owner), tag.span), diagnostic, report);
        }
    }
}

/// The two passports of a box say `terms` of one channel, and nothing fits both.
pub fn contradiction(vertex: &Vertex, at: (Side, usize), terms: &[Term], report: &mut Report) {
    let VertexKind::Box(used) = &vertex.kind else {
        return;
    };
    let ([own, declared], [_, written]) = (terms, &used.passports[..]) else {
        return;
    };
    let (noun, terms) = match at.0 {
        Side::Input => ("input", &written.passport.inputs),
        Side::Output => ("output", &written.passport.outputs),
    };
    let (name, number, span) = (
        &vertex.name,
        at.1 + 1,
        written.span(terms[at.1].span.clone()),
    );
    let [own, declared] = [own, declared].map(|it| excerpt(it, &[]));
    let diagnostic = Diagnostic::error(format!("the two passports of `{name}` cannot both hold"))
        .with_optional_label(span, format!("this says {declared} of {noun} {number}"))
        .at(&vertex.place, format!("its component says {own}"))
        .with_hint("a declared passport adds to that of the component, and does not replace it");
    add((span, None), diagnostic, report);
}

fn add((first, second): (Option<Span>, Option<Span>), diagnostic: Diagnostic, report: &mut Report) {
    let errors = report.errors();
    // Checking a declaration by itself finds again the conflict that its use has shown.
    match (first, second) {
        (_, Some(span)) | (Some(span), None) => report.add_once((span, None), diagnostic),
        (None, None) => report.add(diagnostic),
    }
    report.contain_errors_since(errors);
}

struct Explainer<'a> {
    network: &'a Network,
    index: &'a TermIndex,
}

impl Explainer<'_> {
    fn name(&self, owner: Owner) -> &str {
        match owner {
            Owner::Vertex(id) => &self.network.vertices[id].name,
            Owner::Net(id) => &self.network.borders.uses[id].name,
        }
    }

    /// Where a vertex or net is used. `None` for the started net.
    fn span(&self, owner: Owner) -> Option<Span> {
        match owner {
            Owner::Vertex(id) => self.network.vertices[id].place.span,
            Owner::Net(0) => None,
            Owner::Net(id) => Some(self.network.borders.uses[id].span),
        }
    }

    /// Says `message` at the use of a vertex, and points at where its term is written.
    fn label(&self, diagnostic: Diagnostic, tag: Tag, message: String) -> Diagnostic {
        let Some(used) = self.span(tag.owner) else {
            return diagnostic.with_optional_label(tag.span, message);
        };
        let written = match tag.role {
            Role::Send(_) => "in this transition".to_owned(),
            _ => format!("by this passport of `{}`", self.name(tag.owner)),
        };
        let span = tag.span.filter(|&it| it != used);
        diagnostic
            .with_label(used, message)
            .with_optional_label(span, written)
    }

    /// The diagnostic for a conflict, with the tag of what is at fault.
    fn explain(&self, conflict: &Conflict<Tag>) -> (Tag, Diagnostic) {
        let about = |tag: Tag, flaw: &str, message: String| {
            let title = format!(
                "a term in the passport of `{}` {flaw}",
                self.name(tag.owner)
            );
            (tag, self.label(Diagnostic::error(title), tag, message))
        };
        match conflict {
            Conflict::Mismatch(it) => (it.needed.tag, self.mismatch(it)),
            Conflict::NoMatch { tag, sent } => (*tag, self.no_match(*tag, sent)),
            Conflict::Flags { core, flags } => {
                let written = core.iter().find(|it| it.span.is_some());
                let first = written.or(core.first()).copied();
                let unknown = Tag::new(Owner::Net(0), Role::Passage);
                (first.unwrap_or(unknown), self.flags(core, flags))
            }
            Conflict::IllFormed { term, reason } => {
                let message = format!("in {}, {reason}", excerpt(&term.term, &[]));
                about(term.tag, "is not well formed", message)
            }
            Conflict::Grows { term } => {
                let message = format!("{} would contain itself", excerpt(&term.term, &[]));
                let (tag, diagnostic) = about(term.tag, "would grow for ever", message);
                let hint =
                    "what goes round a loop or a series must come back in a form that it has had";
                (tag, diagnostic.with_hint(hint))
            }
            Conflict::TooHard { tag } => {
                let message = "the limit on steps is reached here".to_owned();
                about(*tag, "has too many forms to check", message)
            }
        }
    }

    fn mismatch(&self, mismatch: &Mismatch<Tag>) -> Diagnostic {
        let Mismatch {
            sent, needed, path, ..
        } = mismatch;
        let [given, wanted] = [sent, needed].map(|it| excerpt(&it.term, path));
        let needer = self.name(needed.tag.owner);
        let is_constraint = |tag: Tag| tag.role == Role::Constraint;
        if sent.tag.owner == needed.tag.owner
            && (is_constraint(sent.tag) || is_constraint(needed.tag))
        {
            return Diagnostic::error(format!("the passport of `{needer}` cannot hold"))
                .with_optional_label(needed.tag.span, format!("this needs {wanted}"))
                .with_optional_label(sent.tag.span, format!("this gives {given}"))
                .with_optional_label(
                    self.span(needed.tag.owner),
                    format!("{given} does not fit {wanted}"),
                )
                .with_optional_hint(self.hint(mismatch));
        }

        let needs = match needed.tag.role {
            Role::Term(Side::Output, _) => "promises",
            _ => "needs",
        };
        let name = self.name(sent.tag.owner);
        let (sender, send, sends) = match sent.tag.role {
            Role::Term(Side::Input, _) => (format!("the input of `{name}`"), "have", "has"),
            _ => (format!("`{name}`"), "send", "sends"),
        };
        let shown = |term: &Term| excerpt(term, &[]);
        let title = match (&mismatch.found, &mismatch.expected, lost_variable(mismatch)) {
            (_, _, Some(variable)) => {
                format!("`{needer}` {needs} `${variable}`, which {sender} does not pass on")
            }
            (_, None, _) => format!("{sender} {sends} a variant that `{needer}` does not allow"),
            (None, ..) if is_taken_out(mismatch) => {
                format!("`{needer}` {needs} a field that is taken out on the way from {sender}")
            }
            (None, ..) if matches!(path.last(), Some(Step::Field(_))) => {
                format!("`{needer}` {needs} a field that {sender} does not {send}")
            }
            (None, ..) => format!("`{needer}` {needs} more than {sender} {sends}"),
            (Some(found), Some(expected), _) => {
                let (found, expected) = (shown(found), shown(expected));
                let at = match &path[..] {
                    [] => String::new(),
                    _ => format!(" at `{}`", spelt(path)),
                };
                format!("`{needer}` {needs} {expected}{at}, but {sender} {sends} {found}")
            }
        };
        let diagnostic = self.label(
            Diagnostic::error(title),
            needed.tag,
            format!("{needs} {wanted}"),
        );
        self.label(diagnostic, sent.tag, format!("{sends} {given}"))
            .with_optional_hint(self.hint(mismatch))
    }

    fn hint(&self, mismatch: &Mismatch<Tag>) -> Option<String> {
        let Mismatch { sent, path, .. } = mismatch;
        let mut clauses = Vec::new();
        if lost_variable(mismatch).is_some() {
            clauses.push("a net must keep its promise whatever its variables stand for".to_owned());
        } else if mismatch.expected.is_none() && !path.is_empty() {
            clauses.push(format!("the variant is `{}`", spelt(path)));
        } else if mismatch.found.is_none() && !path.is_empty() {
            clauses.push(format!("`{}` is missing", spelt(path)));
            if let (Term::Record(row), [Step::Field(label)]) = (&sent.term, &path[..]) {
                let similar = did_you_mean(label, row.members.iter().map(|it| &*it.label));
                clauses.extend(similar.map(|it| format!("there is a field `{it}`")));
            }
        }
        let mut seen = HashSet::from([sent.tag.owner, mismatch.needed.tag.owner]);
        let between = mismatch.through.iter().map(|it| it.owner);
        let between = between.filter(|&it| self.is_named(it) && seen.insert(it));
        let mut between: Vec<_> = between.map(|it| self.name(it)).collect();
        between.dedup();
        // A pure net with a passport is both a vertex and a border.
        let is_border =
            |tag: Tag, name| matches!(tag.owner, Owner::Net(_)) && self.name(tag.owner) == name;
        between.retain(|&it| !is_border(sent.tag, it) && !is_border(mismatch.needed.tag, it));
        if !between.is_empty() {
            clauses.push(format!("the message comes through {}", listed(&between)));
        }
        (!clauses.is_empty()).then(|| clauses.join("; "))
    }

    /// Whether the user thinks of `owner` as a vertex.
    fn is_named(&self, owner: Owner) -> bool {
        match owner {
            Owner::Vertex(id) => matches!(
                self.network.vertices[id].kind,
                VertexKind::Box(_)
                    | VertexKind::Pure(_)
                    | VertexKind::Step(_)
                    | VertexKind::Synchroniser(_)
            ),
            Owner::Net(id) => id != 0,
        }
    }

    fn no_match(&self, tag: Tag, sent: &[Tagged<Tag>]) -> Diagnostic {
        let patterns = match (tag.owner, tag.role) {
            (Owner::Vertex(id), Role::Term(_, input)) => {
                &self.index.synchronisers[&id].patterns[input][..]
            }
            _ => &[],
        };
        let patterns = patterns
            .iter()
            .take(MOST_LABELS)
            .map(|it| format!("`{it}`"));
        let patterns = joined(&patterns.collect::<Vec<_>>(), "or");
        let mut senders: Vec<_> = sent.iter().map(|it| self.name(it.tag.owner)).collect();
        senders.sort_unstable();
        senders.dedup();
        let title = format!(
            "no pattern of `{}` can match what comes from {}",
            self.name(tag.owner),
            listed(&senders)
        );
        let diagnostic = self.label(
            Diagnostic::error(title),
            tag,
            format!("looks for {patterns}"),
        );
        let shown = sent.iter().take(MOST_LABELS);
        let diagnostic = shown.fold(diagnostic, |diagnostic, it| {
            self.label(
                diagnostic,
                it.tag,
                format!("sends {}", excerpt(&it.term, &[])),
            )
        });
        diagnostic.with_hint("every message would be discarded; a pattern's fields are integers")
    }

    fn passport(&self, owner: Owner) -> Option<&WrittenPassport> {
        match owner {
            Owner::Net(id) => self.network.borders.uses[id].passport.as_deref(),
            Owner::Vertex(_) => None,
        }
    }

    /// The term that a net declares for a channel.
    fn declared(&self, tag: Tag) -> Option<Span> {
        let ((_, side, index), written) = (tag.site()?, self.passport(tag.owner)?);
        let terms = match side {
            Side::Input => &written.passport.inputs,
            Side::Output => &written.passport.outputs,
        };
        written.span(terms[index].span.clone())
    }

    /// Whether `tag` is on a value that `rigid` has assumed for a flag.
    fn is_assumption(&self, tag: Tag) -> bool {
        let whole = self
            .passport(tag.owner)
            .map(|it| it.span(it.passport.span.clone()));
        tag.role == Role::Constraint && whole == Some(tag.span)
    }

    fn flags(&self, core: &[Tag], flags: &[Name]) -> Diagnostic {
        let mut flags: Vec<_> = flags.iter().map(|it| &**it).collect();
        flags.sort_unstable();
        flags.dedup();
        let relevant = core.iter().filter(|it| it.role != Role::Passage);
        let mut names: Vec<_> = relevant.clone().map(|it| self.name(it.owner)).collect();
        let mut seen = HashSet::new();
        names.retain(|&it| seen.insert(it));
        let passports = if names.len() == 1 {
            "passport"
        } else {
            "passports"
        };
        let values = match flags[..] {
            [] => "no choice of flags satisfies".to_owned(),
            [only] => format!("no value of the flag `{only}` satisfies"),
            _ => format!("no values of the flags {} satisfy", listed(&flags)),
        };
        let title = match core.iter().find(|&&it| self.is_assumption(it)) {
            Some(tag) => format!(
                "the inside of `{}` does not fit its passport for every value of {}",
                self.name(tag.owner),
                listed(&flags)
            ),
            None => format!("{values} the {passports} of {}", listed(&names)),
        };

        let mut seen = HashSet::new();
        let labels = relevant.filter_map(|tag| {
            let message = match tag.role {
                _ if self.is_assumption(*tag) => "this allows both values".to_owned(),
                Role::Constraint if tag.span.is_some() => "this constraint".to_owned(),
                Role::Constraint => "a constraint in its passport".to_owned(),
                Role::Feed(Side::Input, index) | Role::Term(Side::Input, index) => {
                    format!("what input {} needs", index + 1)
                }
                Role::Feed(_, index) => format!("what output {} promises", index + 1),
                Role::Term(_, index) => {
                    format!("what output {} gives", index + 1)
                }
                Role::Send(_) | Role::Passage => "what this sends".to_owned(),
            };
            let span = tag.span.or(self.declared(*tag)).or(self.span(tag.owner))?;
            seen.insert(span).then_some((span, message))
        });
        let labels: Vec<_> = labels.collect();
        // In a long chain it is the two ends that disagree.
        let is_shown = |at: usize| at < MOST_LABELS / 2 || labels.len() - at <= MOST_LABELS / 2;
        let shown = labels.iter().enumerate().filter(|it| is_shown(it.0));
        shown
            .fold(
                Diagnostic::error(title),
                |diagnostic, (_, (span, message))| diagnostic.with_label(*span, message),
            )
            .with_hint("these cannot all hold at once")
    }
}

/// Whether the field that is missing was there when the message was sent.
fn is_taken_out(Mismatch { sent, path, .. }: &Mismatch<Tag>) -> bool {
    match (&sent.term, &path[..]) {
        (Term::Record(row), [Step::Field(label)]) => row.get(label).is_some(),
        _ => false,
    }
}

/// The variable whose rigid term is needed and does not arrive.
fn lost_variable(mismatch: &Mismatch<Tag>) -> Option<&str> {
    match &mismatch.expected {
        Some(Term::Symbol(name)) => rigid::variable_of(name),
        _ => None,
    }
}

fn spelt(path: &[Step]) -> String {
    path.iter().map(Step::to_string).collect()
}
