//! Random networks, each with the streams that the model says it must give.

use proptest::prelude::*;
use proptest::sample::Index;

use crate::boxes::{Definition, definition, definitions};
use crate::model::{self, Stream};
use crate::stream::{Item, spell};

#[derive(Clone, Debug)]
pub struct Case {
    pub program: String,
    pub inputs: Vec<String>,
    pub sets_aside: bool,
    pub outputs: Vec<String>,
    pub fails: bool,
    pub dead_letters: Vec<i64>,
}

/// A channel that nothing reads yet.
#[derive(Clone)]
struct Loose {
    name: String,
    stream: Stream,
}

#[derive(Default)]
struct Builder {
    stages: Vec<String>,
    loose: Vec<Loose>,
    dead_letters: Option<Vec<i64>>,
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
    let stages = prop::collection::vec(any::<[Index; 3]>(), 1..7);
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
                let passed = builder.wire("~", &[&input], vec![input.stream.clone()]);
                builder.loose.extend(passed);
            }
            stages
                .into_iter()
                .for_each(|choices| builder.add_stage(choices));
            let Builder {
                stages,
                loose,
                dead_letters,
            } = builder;
            Case {
                program: format!(
                    "net main ({} | {}) connect\n{}\nend",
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
                dead_letters: dead_letters.unwrap_or_default(),
            }
        })
}

fn names<'a>(channels: impl IntoIterator<Item = &'a Loose>) -> String {
    channels
        .into_iter()
        .map(|channel| channel.name.as_str())
        .collect::<Vec<_>>()
        .join(", ")
}

impl Builder {
    fn add_stage(&mut self, [what, which, other]: [Index; 3]) {
        let boxes = definitions();
        let input = self.loose.remove(which.index(self.loose.len()));
        let made = match boxes[..boxes.len() - 1].get(what.index(boxes.len() + 1)) {
            None => self.copy(&input).to_vec(),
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

    fn copy(&mut self, input: &Loose) -> [Loose; 2] {
        let copies = self.wire("~", &[input], vec![input.stream.clone(); 2]);
        [copies[0].clone(), copies[1].clone()]
    }

    fn apply(&mut self, definition: Definition, inputs: &[&Loose]) -> Vec<Loose> {
        let streams: Vec<_> = inputs.iter().map(|input| input.stream.clone()).collect();
        let outputs = model::apply(definition, &streams, self.dead_letters.as_mut());
        self.wire(definition.name, inputs, outputs)
    }

    fn wire(&mut self, vertex: &str, inputs: &[&Loose], outputs: Vec<Stream>) -> Vec<Loose> {
        let stage = self.stages.len();
        let loose = |(index, stream)| Loose {
            name: format!("c{stage}_{index}"),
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
