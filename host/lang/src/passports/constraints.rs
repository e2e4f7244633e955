//! From a network to a system of constraints: its channels, merges, series and nets.
//!
//! Each output is a variable, and whatever is sent there is junior to it. The vertices that
//! have passports of their own are in `callees`.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use std::sync::Arc;

use ak_passport::{Instance, Operation, Part, System, Term, TermId};

use super::callees::argument;
use super::inferred::{Inferred, Reading};
use super::leniency::{Leniency, Treatment};
use super::promises::Promises;
use super::tags::{Owner, Role, Site, Tag};
use super::terms;
use crate::machine::Machine;
use crate::network::borders::{CrossingId, Side, UseId};
use crate::written_passport::WrittenPassport;
use crate::{ChannelId, Network, Port, Series, VertexId, VertexKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Check,
    /// Checks a net for every input that its passport allows. The inputs have rigid terms, and so
    /// may have more fields than a pattern can see.
    Generalise,
    /// Finds the terms of a network that has passed its check, to show them.
    Describe,
}

/// Which terms of a system stand for what. A vertex may be there more than once.
#[derive(Default)]
pub struct TermIndex {
    pub boxes: Vec<BoxTerms>,
    pub borders: Vec<BorderTerms>,
    pub channels: Vec<(ChannelId, TermId)>,
    /// The terms that arrive at each selector: a vertex whose guards or states may pick among
    /// them.
    pub selectors: HashMap<VertexId, Vec<TermId>>,
    /// For each send of a synchroniser, the term that its transition takes.
    pub taken: HashMap<(VertexId, usize), TermId>,
    /// Each site that is set aside, with the term that would arrive and the term that is needed.
    pub set_aside: Vec<(Site, TermId, TermId)>,
    /// What arrives at a synchroniser that joins named integers to messages.
    pub appended_to: HashMap<VertexId, Vec<TermId>>,
    pub synchronisers: HashMap<VertexId, Rc<Inferred>>,
}

pub struct BoxTerms {
    pub vertex: VertexId,
    pub arriving: Vec<Option<TermId>>,
    pub passports: Vec<(Arc<WrittenPassport>, Instance)>,
}

pub struct BorderTerms {
    pub crossing: CrossingId,
    pub arriving: TermId,
    pub leaving: TermId,
    /// The instance of the net's passport.
    pub instance: Option<Instance>,
}

pub(super) struct Builder<'a> {
    pub network: &'a Network,
    pub promises: &'a Promises,
    pub leniency: &'a Leniency,
    pub goal: Goal,
    pub system: System<Tag>,
    pub index: TermIndex,
    /// The term of a stream that carries no message.
    pub nothing: TermId,
    pub inferred: HashMap<(*const Machine, Reading), Rc<Inferred>>,
    /// The vertices, by the pure net that they are in. Spares are left out.
    members: HashMap<Option<VertexId>, Rc<[VertexId]>>,
    /// How many vertices have been gone through.
    pub work: usize,
}

/// The terms of the started net, or of one use of the inside of a pure net.
#[derive(Default)]
pub(super) struct Frame {
    outputs: HashMap<Port, TermId>,
    crossed: HashMap<CrossingId, TermId>,
    /// The instance of each net's passport, with the terms that the net's inside must give.
    nets: HashMap<UseId, Rc<(Instance, Vec<TermId>)>>,
    /// The fragments that a transductor is given.
    pub fragments: HashMap<VertexId, TermId>,
}

pub fn build(
    network: &Network,
    promises: &Promises,
    leniency: &Leniency,
    goal: Goal,
) -> (System<Tag>, TermIndex) {
    let mut system = System::new();
    let (scope, tag) = (system.scope(), Tag::new(Owner::Net(0), Role::Passage));
    let nothing = system.term(scope, &terms::nothing(), tag);
    let mut builder = Builder {
        network,
        promises,
        leniency,
        goal,
        system,
        nothing,
        index: TermIndex::default(),
        inferred: HashMap::new(),
        members: members(network),
        work: 0,
    };
    let mut frame = Frame::default();
    if let Some(started) = network.borders.uses.first().filter(|it| !it.is_pure)
        && let Some(written) = &started.passport
    {
        builder.net(0, written, &mut frame);
    }
    builder.region(None, &mut frame);
    (builder.system, builder.index)
}

fn members(network: &Network) -> HashMap<Option<VertexId>, Rc<[VertexId]>> {
    let morphisms = network
        .vertices
        .iter()
        .filter_map(|it| it.morphism.as_ref());
    let spares = morphisms.flat_map(|it| {
        let overrides = it.overrides.iter().map(|it| it.vertex);
        overrides.chain([it.split, it.join])
    });
    let spares: HashSet<_> = spares.collect();
    let mut members = HashMap::<_, Vec<_>>::new();
    for id in (0..network.vertices.len()).filter(|it| !spares.contains(it)) {
        let within = |&id: &VertexId| network.vertices[id].within;
        let home = std::iter::successors(within(&id), within)
            .find(|&it| matches!(network.vertices[it].kind, VertexKind::Pure(_)));
        members.entry(home).or_default().push(id);
    }
    let shared = members.into_iter().map(|(home, all)| (home, all.into()));
    shared.collect()
}

impl Builder<'_> {
    pub fn region(&mut self, home: Option<VertexId>, frame: &mut Frame) {
        let members = self.members.get(&home).cloned().unwrap_or_default();
        self.work += members.len();
        for &id in members.iter() {
            let vertex = &self.network.vertices[id];
            if matches!(vertex.kind, VertexKind::Entry | VertexKind::Exit) {
                continue;
            }
            let arriving = self.arriving(id, frame);
            let mut sent: Vec<_> = match &vertex.kind {
                VertexKind::Input { .. } => vec![(0, self.any(Owner::Vertex(id)))],
                VertexKind::Merge | VertexKind::Gate(_) if !vertex.outputs.is_empty() => {
                    arriving.iter().flatten().map(|&it| (0, it)).collect()
                }
                VertexKind::Box(_) | VertexKind::Pure(_) | VertexKind::Synchroniser(_) => {
                    let mut sent = self.callee(id, &arriving);
                    if let Some(keyed) = &vertex.keyed {
                        sent = self.keyed(id, keyed, &arriving, sent);
                    }
                    if let Some(morphism) = &vertex.morphism {
                        sent.extend(self.fragmented(id, morphism, arriving[0], frame));
                    }
                    sent
                }
                VertexKind::Step(used) => self.step(id, &used.step, &arriving),
                VertexKind::Series(series) => self.series(id, series, &arriving, frame),
                _ => Vec::new(),
            };
            if self.leniency.silent.contains(&id) {
                sent.clear();
            }
            for index in 0..vertex.outputs.len() {
                if !sent.iter().any(|it| it.0 == index) {
                    sent.push((index, self.nothing));
                }
            }
            for (index, term) in sent {
                self.send(term, Port { vertex: id, index }, frame);
            }
        }
    }

    fn output(&mut self, port: Port, frame: &mut Frame) -> TermId {
        let variable = || self.system.variable(Tag::passage(port.vertex));
        *frame.outputs.entry(port).or_insert_with(variable)
    }

    pub fn send(&mut self, term: TermId, port: Port, frame: &mut Frame) {
        let output = self.output(port, frame);
        self.system.junior(term, output, Tag::passage(port.vertex));
    }

    /// The term that arrives at each input of a vertex.
    pub fn arriving(&mut self, vertex: VertexId, frame: &mut Frame) -> Vec<Option<TermId>> {
        let inputs = self.network.vertices[vertex].inputs.iter();
        inputs.map(|&it| Some(self.channel(it?, frame))).collect()
    }

    fn channel(&mut self, id: ChannelId, frame: &mut Frame) -> TermId {
        let channel = &self.network.channels[id];
        let mut term = self.output(channel.producer, frame);
        let mut pending = Vec::new();
        for crossing in self.network.borders.chain(channel.crossing) {
            if let Some(&known) = frame.crossed.get(&crossing) {
                term = known;
                break;
            }
            pending.push(crossing);
        }
        for crossing in pending.into_iter().rev() {
            term = self.cross(crossing, term, frame);
            frame.crossed.insert(crossing, term);
        }
        self.index.channels.push((id, term));
        term
    }

    /// Past a border with a passport, a stream is known by its declared term.
    fn cross(&mut self, crossing: CrossingId, mut arriving: TermId, frame: &mut Frame) -> TermId {
        let borders = &self.network.borders;
        let Some(border) = borders.crossings[crossing].border else {
            return arriving;
        };
        let (owner, index) = (Owner::Net(border.net), border.index);
        if self.goal == Goal::Describe {
            arriving = self.merged([arriving], owner);
        }
        let (mut leaving, mut instance) = (arriving, None);
        if let Some((_, written)) = borders.declared(crossing) {
            let net = self.net(border.net, written, frame);
            let (needed, declared) = match border.side {
                Side::Input => (net.0.inputs[index], net.0.inputs[index]),
                Side::Output => (net.1[index], net.0.outputs[index]),
            };
            let Some(fed) = self.feed((owner, border.side, index), arriving, needed) else {
                return self.nothing;
            };
            (arriving, leaving, instance) = (fed, declared, Some(net.0.clone()));
            // A net's passport that cannot be checked at run time must not spare a box its own
            // check.
            if !self.promises.is_kept(crossing) {
                leaving = self.merged([declared, fed], owner);
            }
        } else if self.goal != Goal::Describe {
            return arriving;
        }
        self.index.borders.push(BorderTerms {
            crossing,
            arriving,
            leaving,
            instance,
        });
        leaving
    }

    /// The inside may add to what it passes on, which must not flow back into the variables of
    /// the inputs. So here it meets fresh ones, and `rigid` sees to it that they are passed on.
    fn net(
        &mut self,
        id: UseId,
        written: &WrittenPassport,
        frame: &mut Frame,
    ) -> Rc<(Instance, Vec<TermId>)> {
        let net = frame.nets.entry(id).or_insert_with(|| {
            let (passport, owner) = (&written.passport, Owner::Net(id));
            let instance = self.instance(written, owner);
            let given = terms::variables(passport.inputs.iter().map(|it| &it.term));
            let outputs = passport.outputs.iter().enumerate().map(|(index, output)| {
                let term = terms::replace(&output.term, &|name| {
                    let fresh = || Term::variable(&format!("{name}.{index}"));
                    given.contains_key(name).then(fresh)
                });
                let span = written.span(output.span.clone());
                let role = Role::Term(Side::Output, index);
                self.system
                    .term(instance.scope, &term, Tag { owner, role, span })
            });
            let outputs = outputs.collect();
            Rc::new((instance, outputs))
        });
        net.clone()
    }

    pub fn instance(&mut self, written: &WrittenPassport, owner: Owner) -> Instance {
        self.system.passport(&written.passport, |part, span| Tag {
            owner,
            role: match part {
                Part::Input(index) => Role::Term(Side::Input, index),
                Part::Output(index) => Role::Term(Side::Output, index),
                Part::Constraint(_) => Role::Constraint,
            },
            span: written.span(span),
        })
    }

    /// Requires that what arrives fits. Gives what is then taken to arrive, if anything.
    pub fn feed(&mut self, site: Site, arriving: TermId, needed: TermId) -> Option<TermId> {
        let (owner, side, index) = site;
        let arriving = match self.leniency.sites.get(&site) {
            None => arriving,
            Some(Treatment::Excused) => self.any(owner),
            Some(Treatment::SetAside) => {
                let arriving = self.spread(arriving, owner);
                self.index.set_aside.push((site, arriving, needed));
                return None;
            }
        };
        let tag = Tag::new(owner, Role::Feed(side, index));
        self.system.junior(arriving, needed, tag);
        Some(arriving)
    }

    /// What leaves at a fixed point is a part of what one replica gives the next.
    fn series(
        &mut self,
        id: VertexId,
        series: &Series,
        arriving: &[Option<TermId>],
        frame: &mut Frame,
    ) -> Vec<(usize, TermId)> {
        let mut entering: Vec<_> = (series.lists.iter())
            .map(|list| (list.inner, arriving[list.port]))
            .collect();
        let mut sent = Vec::new();
        for carried in &series.carried {
            let leaving = self.arriving(carried.exit, frame)[0];
            entering.extend([arriving[carried.input], leaving].map(|it| (carried.entry, it)));
            leaving.into_iter().for_each(|it| self.add_selector(id, it));
            sent.extend(carried.output.zip(leaving));
        }
        for result in &series.results {
            sent.extend(self.arriving(result.inner, frame)[0].map(|it| (result.port, it)));
        }
        for (vertex, term) in entering {
            if let Some(term) = term {
                self.send(term, Port { vertex, index: 0 }, frame);
            }
        }
        sent
    }

    pub fn add_selector(&mut self, id: VertexId, mut term: TermId) {
        if self.leniency.is_probing() {
            term = self.spread(term, Owner::Vertex(id));
        }
        self.index.selectors.entry(id).or_default().push(term);
    }

    /// The same messages, with an alternative for each form of their tails.
    fn spread(&mut self, term: TermId, owner: Owner) -> TermId {
        let all = Operation::Unmatched(argument(0), Vec::new()).into();
        self.applied(&all, &[term], Tag::new(owner, Role::Passage))
    }

    pub fn any(&mut self, owner: Owner) -> TermId {
        let scope = self.system.scope();
        let tag = Tag::new(owner, Role::Passage);
        self.system.term(scope, &Term::Any, tag)
    }

    pub fn merged(&mut self, terms: impl IntoIterator<Item = TermId>, owner: Owner) -> TermId {
        let tag = Tag::new(owner, Role::Passage);
        let all = self.system.variable(tag);
        for term in terms {
            self.system.junior(term, all, tag);
        }
        all
    }
}
