//! The constraints of one use of a box, a pure net or a synchroniser, and of a morphism.

use std::rc::Rc;
use std::sync::Arc;

use ak_passport::{Instance, Operation, Pattern, Term, TermId};

use super::constraints::{BoxTerms, Builder, Frame, Goal};
use super::inferred::{self, Reading, infer};
use super::tags::{Owner, Role, Tag};
use super::terms;
use crate::machine::Machine;
use crate::network::borders::Side;
use crate::written_passport::WrittenPassport;
use crate::{BoxUse, Category, Morphism, Port, PureNet, VertexId, VertexKind};

/// How many times over a network is gone through for the fragments of pure nets.
const MOST_REPEATS: usize = 8;

/// Terms, each with the output that it is sent on.
pub(super) type Sent = Vec<(usize, TermId)>;

impl Builder<'_> {
    pub fn callee(&mut self, id: VertexId, arriving: &[Option<TermId>]) -> Sent {
        match &self.network.vertices[id].kind {
            VertexKind::Box(used) => self.box_use(id, used, arriving),
            VertexKind::Pure(pure) => self.pure_use(id, pure, arriving),
            VertexKind::Synchroniser(machine) => self.synchroniser_use(id, machine, arriving),
            _ => Vec::new(),
        }
    }

    fn box_use(&mut self, id: VertexId, used: &BoxUse, arriving: &[Option<TermId>]) -> Sent {
        let (vertex, owner) = (&self.network.vertices[id], Owner::Vertex(id));
        let outputs = 0..vertex.outputs.len();
        if used.passports.is_empty() {
            return outputs.map(|index| (index, self.any(owner))).collect();
        }
        let (mut passports, mut fed) = (Vec::new(), Vec::new());
        for written in &used.passports {
            let written = match &vertex.morphism {
                Some(morphism) => Arc::new(with_optional(written, &morphism.size)),
                None => written.clone(),
            };
            let instance = self.instance(&written, owner);
            let inputs = arriving.iter().zip(&instance.inputs).enumerate();
            fed = inputs
                .map(|(index, (&it, &need))| self.feed((owner, Side::Input, index), it?, need))
                .collect();
            passports.push((written, instance));
        }
        let mut sent: Sent = outputs
            .map(|index| (index, self.promised(id, &passports, index)))
            .collect();
        let keeps_its_form = passports.iter().all(|(written, _)| {
            written.passport.inputs[0].term == written.passport.outputs[0].term
        });
        if !keeps_its_form {
            sent.extend(self.unreduced(id, used.category, &fed));
        }
        self.index.boxes.push(BoxTerms {
            vertex: id,
            arriving: fed,
            passports,
        });
        sent
    }

    /// What a reductor passes on without running. For a monadic one that is a list of one, which
    /// many programs never have, so it is only checked at run time.
    fn unreduced(
        &mut self,
        id: VertexId,
        category: Category,
        arriving: &[Option<TermId>],
    ) -> Option<(usize, TermId)> {
        match category {
            Category::Transductor | Category::Inductor => None,
            _ if category.is_dyadic() => Some((0, arriving[0]?)),
            _ => Some((0, self.any(Owner::Vertex(id)))),
        }
    }

    /// All that a vertex's passports say of one output.
    fn promised(
        &mut self,
        id: VertexId,
        passports: &[(Arc<WrittenPassport>, Instance)],
        index: usize,
    ) -> TermId {
        let [(own, first), (declared, second)] = passports else {
            return passports[0].1.outputs[index];
        };
        let ids = [first.outputs[index], second.outputs[index]];
        let [one, other] = [own, declared].map(|it| &it.passport.outputs[index]);
        let tag = Tag {
            owner: Owner::Vertex(id),
            role: Role::Term(Side::Output, index),
            span: declared.span(other.span.clone()),
        };
        let both = || [&one.term, &other.term];
        let is_ground = terms::variables(both()).is_empty() && terms::flags(both()).is_empty();
        match both() {
            [_, Term::Nil | Term::Any] => ids[0],
            [Term::Nil | Term::Any, _] => ids[1],
            [one, other] if is_ground && let Some(meet) = one.meet(other) => {
                self.applied(&meet, &[], tag)
            }
            [Term::Record(_), Term::Record(_) | Term::Variable(_)]
            | [Term::Variable(_), Term::Record(_)] => {
                let union = Operation::Union(vec![argument(0), argument(1)]);
                self.applied(&union.into(), &ids, tag)
            }
            _ => ids[1],
        }
    }

    /// A term whose [`argument`]s are these.
    pub fn applied(&mut self, term: &Term, arguments: &[TermId], tag: Tag) -> TermId {
        let (scope, passage) = (self.system.scope(), Tag::new(tag.owner, Role::Passage));
        for (index, &value) in arguments.iter().enumerate() {
            let variable = self.system.term(scope, &argument(index), passage);
            self.system.junior(value, variable, passage);
        }
        self.system.term(scope, term, tag)
    }

    fn pure_use(&mut self, id: VertexId, pure: &PureNet, arriving: &[Option<TermId>]) -> Sent {
        let mut frame = Frame::default();
        for (&vertex, term) in pure.entries.iter().zip(arriving) {
            if let Some(term) = term {
                self.send(*term, Port { vertex, index: 0 }, &mut frame);
            }
        }
        self.region(Some(id), &mut frame);
        let exits = pure.exits.iter().enumerate();
        let mut sent: Sent = exits
            .filter_map(|(index, &exit)| Some((index, self.arriving(exit, &mut frame)[0]?)))
            .collect();
        sent.extend(self.unreduced(id, pure.category, arriving));
        sent
    }

    fn synchroniser_use(
        &mut self,
        id: VertexId,
        machine: &Arc<Machine>,
        arriving: &[Option<TermId>],
    ) -> Sent {
        let reading = if self.leniency.takes_lists.contains(&id) {
            Reading::Lists
        } else {
            Reading::Records
        };
        let inferred = self.inferred.entry((Arc::as_ptr(machine), reading));
        let inferred = inferred
            .or_insert_with(|| Rc::new(infer(machine, reading)))
            .clone();
        let (scope, owner, passage) = (self.system.scope(), Owner::Vertex(id), Tag::passage(id));
        let indices = terms::integers(machine.indices.iter().map(|it| &*it.name));

        for (index, (&term, patterns)) in arriving.iter().zip(&inferred.patterns).enumerate() {
            let tag = Tag::new(owner, Role::Term(Side::Input, index));
            let term = term.and_then(|term| {
                let needed = self.system.term(scope, &indices, tag);
                self.feed((owner, Side::Input, index), term, needed)
            });
            let mut term = term.unwrap_or(self.nothing);
            if inferred.appends_integers {
                self.index.appended_to.entry(id).or_default().push(term);
            }
            if !patterns.is_empty() && self.goal == Goal::Check && !self.leniency.is_probing() {
                self.system.can_match(term, patterns, tag);
            }
            if inferred.is_selective && self.leniency.trusts_no_selector {
                term = self.any(owner);
            } else if inferred.is_selective {
                self.add_selector(id, term);
            }
            let input = self
                .system
                .term(scope, &inferred::input(machine, index), passage);
            self.system.junior(term, input, passage);
        }
        for (term, store) in &inferred.stores {
            let is_store = matches!(term, Term::Variable(_));
            let [term, store] = [term, store].map(|it| self.system.term(scope, it, passage));
            self.system.junior(term, store, passage);
            // The store variable may be empty in that state.
            if is_store {
                self.system.junior(self.nothing, term, passage);
            }
        }
        let sends = inferred.sends.iter().enumerate().map(|(index, send)| {
            if let (Some(taken), true) = (&send.taken, self.leniency.is_probing()) {
                let taken = self.system.term(scope, taken, passage);
                self.index.taken.insert((id, index), taken);
            }
            let (role, span) = (Role::Send(index), send.span);
            let term = self
                .system
                .term(scope, &send.term, Tag { owner, role, span });
            (send.output, term)
        });
        let sent = sends.collect();
        self.index.synchronisers.insert(id, inferred);
        sent
    }

    /// The constraints on a message that is split. Fragments need not be like whole messages, so
    /// they get a use of the transductor to themselves.
    pub fn fragmented(
        &mut self,
        id: VertexId,
        morphism: &Morphism,
        arriving: Option<TermId>,
        frame: &mut Frame,
    ) -> Sent {
        let (vertex, owner, passage) = (
            &self.network.vertices[id],
            Owner::Vertex(id),
            Tag::passage(id),
        );
        // Pure nets with morphisms inside each other would double the work at each level.
        let most_work = MOST_REPEATS * self.network.vertices.len();
        if matches!(vertex.kind, VertexKind::Pure(_)) && self.work > most_work {
            let outputs = 0..vertex.outputs.len();
            return outputs.map(|index| (index, self.any(owner))).collect();
        }
        let has_size = Pattern {
            variant: None,
            fields: vec![morphism.size.as_str().into()],
        };
        let divisible = Operation::Matching(argument(0), has_size).into();
        let divisible = arriving.map(|it| self.applied(&divisible, &[it], passage));
        let fragments = self.fragments(id, frame);
        for (_, term) in self.callee(morphism.split, &[divisible]) {
            self.system.junior(term, fragments, passage);
        }

        let mapped = self.callee(id, &[Some(fragments)]);
        let mut sent = Vec::new();
        for output in 0..vertex.outputs.len() {
            let results = mapped.iter().filter(|it| it.0 == output).map(|it| it.1);
            let results = self.merged(results, owner);
            let joined = self.callee(morphism.join, &[Some(results)]);
            sent.extend(joined.into_iter().map(|(_, term)| (output, term)));

            for replacement in morphism.overrides.iter().filter(|it| it.output == output) {
                let added = terms::integers([&*replacement.size, "fragment"]);
                let stamped = Operation::Union(vec![argument(0), added]).into();
                let stamped = self.applied(&stamped, &[results], passage);
                let next = self.network.channels[vertex.outputs[output][0]].consumer;
                let next = self.fragments(next.vertex, frame);
                for (_, term) in self.callee(replacement.vertex, &[Some(stamped)]) {
                    self.system
                        .junior(term, next, Tag::passage(replacement.vertex));
                }
            }
        }
        sent
    }

    fn fragments(&mut self, id: VertexId, frame: &mut Frame) -> TermId {
        let variable = || self.system.variable(Tag::passage(id));
        *frame.fragments.entry(id).or_insert_with(variable)
    }
}

pub fn argument(index: usize) -> Term {
    Term::variable(&index.to_string())
}

/// A message without the size field goes to a transductor whole.
fn with_optional(written: &WrittenPassport, size: &str) -> WrittenPassport {
    let mut written = written.clone();
    if let Term::Record(row) = &mut written.passport.inputs[0].term {
        for member in row.members.iter_mut().filter(|it| &*it.label == size) {
            if !matches!(member.term, Term::Option(_)) {
                member.term = Term::Option(member.term.clone().into());
            }
        }
    }
    written
}
