//! What a name means where it is written.
//!
//! A net is looked for in the nets around the name, then in its file, then in the files that
//! it imports, then in the files that those import, and so on. The nearest wins.

use std::collections::{HashMap, VecDeque};

use super::report_repeats;
use crate::diagnostic::Report;
use crate::source::FileId;
use crate::syntax::tree::{Name, NetId, Parameter, Program};
use crate::{Diagnostic, Span};

pub struct Scopes<'a> {
    program: &'a Program,
    /// The nested nets, by the net that declares them and their name.
    nested: HashMap<(NetId, &'a str), NetId>,
    /// The top-level nets of each name, at most one for each file.
    top_level: HashMap<&'a str, Vec<NetId>>,
    parameters: HashMap<(NetId, &'a str), usize>,
    reach: Vec<Visibility>,
}

/// What one file sees.
struct Visibility {
    /// How many imports away each file is.
    distances: Vec<Option<u16>>,
    incomplete: bool,
}

pub enum Found {
    Net(NetId),
    /// Two imported nets are equally near.
    Ambiguous(NetId, NetId),
    Nothing,
}

impl<'a> Scopes<'a> {
    pub fn new(program: &'a Program, report: &mut Report) -> Self {
        let mut scopes = Self {
            program,
            nested: HashMap::new(),
            top_level: HashMap::new(),
            parameters: HashMap::new(),
            reach: (0..program.files.len())
                .map(|file| Visibility::new(program, file))
                .collect(),
        };
        for id in 0..program.nets.len() {
            scopes.declare(id, report);
        }
        scopes
    }

    fn declare(&mut self, id: NetId, report: &mut Report) {
        let net = &self.program.nets[id];
        for (index, parameter) in self.parameters_of(id).iter().enumerate() {
            self.parameters
                .entry((id, &parameter.name.text))
                .or_insert(index);
        }
        if net.name.text.is_empty() || net.is_annotation() {
            return;
        }
        let first = match net.parent {
            Some(parent) => *self.nested.entry((parent, &net.name.text)).or_insert(id),
            None => {
                // The nets of a file are declared together, so a namesake in it is the last.
                let namesakes = self.top_level.entry(&net.name.text).or_default();
                let file = |other: NetId| self.program.nets[other].name.span.file();
                let earlier = namesakes
                    .last()
                    .copied()
                    .filter(|&other| file(other) == file(id));
                earlier.unwrap_or_else(|| {
                    namesakes.push(id);
                    id
                })
            }
        };
        // The name in a garbled header may be only a part of what was meant.
        if net.header.is_some() && self.program.nets[first].header.is_some() {
            let names = [&self.program.nets[first].name, &net.name];
            report_repeats(names, report, |_| {
                format!("{} is declared twice", self.program.describe(id))
            });
        }
    }

    /// `net` and the nets around it, innermost first.
    pub fn enclosing(&self, net: NetId) -> impl Iterator<Item = NetId> {
        std::iter::successors(Some(net), |&net| self.program.nets[net].parent)
    }

    pub fn file_of(&self, net: NetId) -> FileId {
        self.program.nets[net].name.span.file()
    }

    pub fn parameters_of(&self, net: NetId) -> &'a [Parameter] {
        self.program.nets[net]
            .header
            .as_ref()
            .map_or(&[], |header| &header.parameters)
    }

    /// The net that `name` means in the wiring of `user`.
    pub fn net(&self, user: NetId, name: &str) -> Found {
        match self
            .enclosing(user)
            .find_map(|scope| self.nested.get(&(scope, name)))
        {
            Some(&net) => Found::Net(net),
            None => self.top_level_net(self.file_of(user), name),
        }
    }

    pub fn top_level_net(&self, file: FileId, name: &str) -> Found {
        self.nearest(
            file,
            self.top_level.get(name).into_iter().flatten().copied(),
        )
    }

    /// Of some top-level declarations, the one that is the fewest imports away from `file`.
    pub fn nearest(&self, file: FileId, namesakes: impl Iterator<Item = NetId> + Clone) -> Found {
        let distance = |net| self.reach[file].distances[self.file_of(net)];
        let Some(least) = namesakes.clone().filter_map(distance).min() else {
            return Found::Nothing;
        };
        let mut nearest = namesakes.filter(|&net| distance(net) == Some(least));
        match (nearest.next(), nearest.next()) {
            (Some(one), Some(other)) => Found::Ambiguous(one, other),
            (one, _) => one.map_or(Found::Nothing, Found::Net),
        }
    }

    /// The entry of the prelude with this name.
    pub fn in_prelude(&self, name: &str) -> Option<NetId> {
        let last = self.top_level.get(name)?.last().copied();
        last.filter(|&net| self.program.is_in_prelude(net))
    }

    pub fn ambiguity(&self, used: Option<Span>, nets: [NetId; 2]) -> Diagnostic {
        let [one, other] = nets.map(|net| &self.program.nets[net].name);
        let what = self.program.describe(nets[0]);
        Diagnostic::error(format!("two imported files declare a {what}"))
            .with_optional_label(used, "this could be either")
            .with_label(one.span, "one is here")
            .with_label(other.span, "the other is here")
            .with_hint("rename one of them")
    }

    /// The nets that can be named in the wiring of `user`, or at the top of `file`.
    pub fn visible_nets(&self, file: FileId, user: Option<NetId>) -> Vec<&'a str> {
        let around: Vec<_> = user
            .into_iter()
            .flat_map(|net| self.enclosing(net))
            .collect();
        let nets = self.program.nets.iter().filter(|net| match net.parent {
            Some(parent) => around.contains(&parent),
            None => self.reach[file].distances[net.name.span.file()].is_some(),
        });
        let named = nets.filter(|net| !net.is_annotation());
        named.map(|net| net.name.text.as_str()).collect()
    }

    /// Whether an error that has been reported may be why `name` is not found from `file`.
    pub fn may_be_lost(&self, file: FileId, name: &str) -> bool {
        self.reach[file].incomplete || self.program.lost_names.contains(name)
    }

    pub fn own_parameter(&self, net: NetId, name: &str) -> Option<usize> {
        self.parameters.get(&(net, name)).copied()
    }

    /// The parameter that `name` means in `user`, which sees only the first `own` of its own.
    pub fn parameter(&self, user: NetId, own: usize, name: &str) -> Option<(NetId, usize)> {
        self.enclosing(user).find_map(|net| {
            let index = self.own_parameter(net, name)?;
            (net != user || index < own).then_some((net, index))
        })
    }

    /// The parameters that `user` sees, innermost first.
    pub fn visible_parameters(&self, user: NetId) -> impl Iterator<Item = &'a Name> {
        self.enclosing(user)
            .flat_map(|net| self.parameters_of(net))
            .map(|found| &found.name)
    }

    /// Whether a header around `user` could not be read, and may declare any parameter.
    pub fn parameters_may_be_lost(&self, user: NetId) -> bool {
        self.enclosing(user)
            .any(|net| self.program.nets[net].header.is_none())
    }
}

impl Visibility {
    fn new(program: &Program, file: FileId) -> Self {
        let mut reach = Self {
            distances: vec![None; program.files.len()],
            incomplete: false,
        };
        reach.distances[file] = Some(0);
        let mut queue = VecDeque::from([(file, 0)]);
        while let Some((file, distance)) = queue.pop_front() {
            reach.incomplete |= program.files[file].incomplete;
            for &import in &program.files[file].imports {
                if reach.distances[import].is_none() {
                    reach.distances[import] = Some(distance + 1);
                    queue.push_back((import, distance + 1));
                }
            }
        }
        reach
    }
}
