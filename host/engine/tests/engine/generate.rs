//! Random networks, each with the streams that the model says it must give.

use ak_lang::Category;
use proptest::prelude::*;
use proptest::sample::Index;

use crate::boxes::{Definition, definition, definitions};
use crate::machines::{self, DECLARATIONS};
use crate::model::{self, Stream};
use crate::stream::{Item, spell};

#[derive(Clone, Debug)]
pub struct Case {
    pub program: String,
    pub inputs: Vec<String>,
    pub sets_aside: bool,
    pub outputs: Vec<String>,
    pub fails: bool,
    /// `None` if a vertex may stop its producer early, which leaves them to chance.
    pub dead_letters: Option<Vec<i64>>,
}

/// A channel that nothing reads yet.
#[derive(Clone)]
struct Loose {
    name: String,
    depth: u32,
    stream: Stream,
}

#[derive(Default)]
struct Builder {
    stages: Vec<String>,
    loose: Vec<Loose>,
    dead_letters: Option<Vec<i64>>,
    ends_early: bool,
    /// What the next box is put inside. From outside, that must make no difference.
    wrapping: usize,
}

pub fn streams(longest: usize) -> impl Strategy<Value = Vec<Item>> {
    let stream = move |(marks, bad): (u32, u32)| {
        let item = prop_oneof![
            100 => (0..90i64).prop_map(Item::Number),
            bad => (-3..0i64).prop_map(Item::Number),
            marks => (1..3u32).prop_map(Item::Mark),
        ];
        prop::collection::vec(item, 0..longest)
    };
    (
        prop::sample::select(vec![1, 10, 80]),
        prop::sample::select(vec![1, 10]),
    )
        .prop_flat_map(stream)
}

pub fn cases() -> impl Strategy<Value = Case> {
    let stages = prop::collection::vec(any::<[Index; 4]>(), 1..7);
    (
        prop::collection::vec(streams(60), 1..3),
        stages,
        prop::bool::weighted(0.7),
    )
        .prop_map(|(inputs, stages, sets_aside)| {
            let mut builder = Builder {
                dead_letters: sets_aside.then(Vec::new),
                ..Builder::default()
            };
            for (index, items) in inputs.iter().enumerate() {
                builder.loose.push(Loose {
                    name: format!("in{index}"),
                    depth: 2,
                    stream: Stream {
                        items: items.clone(),
                        is_broken: false,
                    },
                });
            }
            let header: Vec<_> = builder
                .loose
                .iter()
                .map(|input| format!("{}:2", input.name))
                .collect();
            for _ in 0..inputs.len() {
                let input = builder.loose.remove(0);
                let passed = builder.wire("~", &[&input], vec![(2, input.stream.clone())]);
                builder.loose.extend(passed);
            }
            stages
                .into_iter()
                .for_each(|choices| builder.add_stage(choices));
            let Builder {
                stages,
                loose,
                dead_letters,
                ends_early,
                ..
            } = builder;
            Case {
                program: format!(
                    "{DECLARATIONS}\n{}net main ({} | {}) connect\n{}\nend",
                    definitions().iter().map(pure_nets).collect::<String>(),
                    header.join(", "),
                    names(&loose),
                    stages.join(" ..\n")
                ),
                inputs: inputs.iter().map(|items| spell(items)).collect(),
                sets_aside,
                outputs: loose
                    .iter()
                    .map(|output| spell(&output.stream.items))
                    .collect(),
                fails: loose.iter().any(|output| output.stream.is_broken),
                dead_letters: (!ends_early).then(|| dead_letters.unwrap_or_default()),
            }
        })
}

/// The box in a pure net, and that in another.
pub fn pure_nets(
    Definition {
        name,
        category,
        outputs,
        ..
    }: &Definition,
) -> String {
    let ports = |count| ["_1", "_2"][..count].join(", ");
    let header = format!("({} | {})", ports(category.inputs()), ports(*outputs));
    format!(
        "pure net {category}:pure_{name} {header} connect {name} end
         pure net {category}:purer_{name} {header} connect pure_{name} end\n"
    )
}

fn names<'a>(channels: impl IntoIterator<Item = &'a Loose>) -> String {
    channels
        .into_iter()
        .map(|channel| channel.name.as_str())
        .collect::<Vec<_>>()
        .join(", ")
}

impl Builder {
    fn add_stage(&mut self, [what, which, other, wrapping]: [Index; 4]) {
        self.wrapping = wrapping.index(5);
        let boxes = definitions();
        let input = self.loose.remove(which.index(self.loose.len()));
        let made = match boxes[..boxes.len() - 1].get(what.index(2 * boxes.len())) {
            None => self.add_machine(&input, what.index(2 * boxes.len()) + 1 - boxes.len(), other),
            Some(chosen) if !chosen.category.is_dyadic() => self.apply(*chosen, &[&input]),
            // Any other channel is unlikely to have an `a` for each list.
            Some(chosen) if other.index(4) == 0 && !self.loose.is_empty() => {
                let first = self.loose.remove(0);
                self.apply(*chosen, &[&first, &input])
            }
            // This one usually has, and comes so late that a channel must grow.
            Some(chosen) => {
                let [early, lists] = self.copy(&input);
                let first = self.apply(definition("digits"), &[&early]).remove(0);
                self.apply(*chosen, &[&first, &lists])
            }
        };
        self.loose.extend(made);
    }

    fn add_machine(&mut self, input: &Loose, kind: usize, choice: Index) -> Vec<Loose> {
        let (depth, stream, n) = (input.depth, &input.stream, choice.index(12));
        let (vertex, outputs) = match kind {
            0 => (
                format!("take[{n}]"),
                vec![(depth, machines::take(n, stream))],
            ),
            1 => (
                format!("skip[{n}]"),
                vec![(depth, machines::skip(n, stream))],
            ),
            2 => (
                format!("window[{}]", n + 1),
                vec![(depth + 1, machines::window(n + 1, stream))],
            ),
            3 if depth > 0 => (
                "flatten".into(),
                vec![(depth - 1, machines::flatten(stream))],
            ),
            4 => (
                "deal".into(),
                machines::deal(stream).map(|hand| (depth, hand)).to_vec(),
            ),
            5 | 6 => ("round_up".into(), vec![(depth, machines::round_up(stream))]),
            7 | 8 => (
                "(round_up .. window[3] .. flatten)".into(),
                vec![(depth, machines::round_up(stream))],
            ),
            9 | 10 => {
                let [early, late] = self.copy(input);
                let late = self
                    .wire(
                        "round_up",
                        &[&late],
                        vec![(depth, machines::round_up(stream))],
                    )
                    .remove(0);
                return self.wire("zip", &[&early, &late], vec![(depth, late.stream.clone())]);
            }
            _ => return self.copy(input).to_vec(),
        };
        self.ends_early |= kind == 0;
        self.wire(&vertex, &[input], outputs)
    }

    fn copy(&mut self, input: &Loose) -> [Loose; 2] {
        let copies = self.wire("~", &[input], vec![(input.depth, input.stream.clone()); 2]);
        [copies[0].clone(), copies[1].clone()]
    }

    fn apply(&mut self, definition: Definition, inputs: &[&Loose]) -> Vec<Loose> {
        let streams: Vec<_> = inputs.iter().map(|input| input.stream.clone()).collect();
        let outputs = model::apply(definition, &streams, self.dead_letters.as_mut());
        let (first, last) = (inputs[0].depth, inputs[inputs.len() - 1].depth);
        let depth = |output: usize| match definition.category {
            Category::Transductor => first,
            Category::Inductor => first + 1,
            _ if output == 0 => last.saturating_sub(1),
            category => first + u32::from(category.is_dyadic()),
        };
        let prefix = ["pure_", "purer_"].get(self.wrapping).unwrap_or(&"");
        self.wire(
            &format!("{prefix}{}", definition.name),
            inputs,
            (0..).map(depth).zip(outputs).collect(),
        )
    }

    fn wire(&mut self, vertex: &str, inputs: &[&Loose], outputs: Vec<(u32, Stream)>) -> Vec<Loose> {
        let stage = self.stages.len();
        let loose = |(index, (depth, stream))| Loose {
            name: format!("c{stage}_{index}"),
            depth,
            stream,
        };
        let outputs: Vec<_> = outputs.into_iter().enumerate().map(loose).collect();
        self.stages.push(format!(
            "<{}|{vertex}|{}>",
            names(inputs.iter().copied()),
            names(&outputs)
        ));
        outputs
    }
}
