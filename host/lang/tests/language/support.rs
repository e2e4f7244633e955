//! Boxes to wire, and a way to print what a check makes of them.

use std::fmt::Write;
use std::sync::Arc;

use ak_lang::{
    BoxCatalog, BoxLookup, BoxSignature, Category, Checked, Morphism, Network, Override, Series,
    Start, VertexKind, check_text,
};

/// A test for each program, with a snapshot of the program above its outcome.
macro_rules! snapshots {
    ($($name:ident: $text:expr $(, $start:expr)?;)*) => {$(
        #[test]
        fn $name() {
            let start = None$(.or(Some($start)))?.unwrap_or_default();
            snapshot!($crate::support::transcript($text, &start));
        }
    )*};
}

macro_rules! snapshot {
    ($text:expr) => {
        insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!($text) })
    };
}

pub const BOXES: [(&str, Category, usize); 9] = [
    ("inc", Category::Transductor, 1),
    ("parity", Category::Transductor, 2),
    ("range", Category::Inductor, 1),
    ("add", Category::MonadicUnordered, 1),
    ("running", Category::MonadicOrdered, 2),
    ("concat", Category::MonadicSegmented, 1),
    ("mul", Category::DyadicUnordered, 1),
    ("sum2", Category::DyadicOrdered, 2),
    ("end", Category::Transductor, 1),
];

pub struct Boxes;

impl BoxCatalog for Boxes {
    fn lookup(&self, name: &str) -> BoxLookup {
        match BOXES.iter().find(|(known, ..)| *known == name) {
            Some(&(_, category, outputs)) => BoxLookup::Found(BoxSignature { category, outputs }),
            None if name == "twin" => {
                BoxLookup::Unusable("both a.wasm and b.wasm define box `twin`".to_owned())
            }
            None => BoxLookup::Missing,
        }
    }

    fn names(&self) -> Vec<String> {
        BOXES.iter().map(|(name, ..)| name.to_string()).collect()
    }
}

pub fn check(text: &str) -> Checked {
    check_text("app.ak", text, &Boxes, &Start::default())
}

pub fn titles(checked: &Checked) -> Vec<&str> {
    checked
        .diagnostics
        .iter()
        .map(|diagnostic| diagnostic.title.as_str())
        .collect()
}

pub fn transcript(text: &str, start: &Start) -> String {
    // Programs in tests are indented to suit the code around them.
    let text = text.replace("\n        ", "\n");
    let text = text.trim_start_matches('\n');
    let mut flags = String::new();
    if let Some(net) = &start.net {
        write!(flags, " --net {net}").unwrap();
    }
    for (name, value) in &start.parameters {
        write!(flags, " --set {name}={value}").unwrap();
    }
    format!(
        "{text}\n\n======{flags}\n{}",
        outcome(&check_text("app.ak", text, &Boxes, start))
    )
}

pub fn outcome(checked: &Checked) -> String {
    let diagnostics = checked.diagnostics.iter();
    let mut parts: Vec<_> = diagnostics
        .map(|it| checked.sources.render(it, false))
        .collect();
    parts.extend(checked.network.as_ref().map(listing));
    parts.join("\n")
}

/// Each channel as `name input>entry..exit>output`, less what it lacks.
fn series_listing(series: &Series) -> String {
    let carried = series.carried.iter().map(|it| {
        let output = it.output.map_or(String::new(), |port| format!(">{port}"));
        format!("{} {}>{}..{}{output}", it.name, it.input, it.entry, it.exit)
    });
    let lists = series.lists.iter();
    let lists = lists.map(|it| format!("{} {}>{}..", it.name, it.port, it.inner));
    let results = series.results.iter();
    let results = results.map(|it| format!("{} ..{}>{}", it.name, it.inner, it.port));
    let channels: Vec<_> = carried.chain(lists).chain(results).collect();
    format!("series [{}]", channels.join(", "))
}

/// A line for each vertex, and then the machines. An input shows as
/// `channel:depth<-vertex.output`, with `\level` after it if it wraps around.
fn listing(network: &Network) -> String {
    let (mut text, mut machines) = (String::new(), Vec::new());
    for (id, vertex) in network.vertices.iter().enumerate() {
        let kind = match &vertex.kind {
            VertexKind::Input { depth } => format!("input of depth {depth}"),
            VertexKind::Output => "output".to_owned(),
            VertexKind::Merge if vertex.outputs.is_empty() => "discard".to_owned(),
            VertexKind::Merge => "merge".to_owned(),
            VertexKind::Synchroniser(machine) => {
                let known = machines.iter().position(|it| Arc::ptr_eq(it, machine));
                let number = known.unwrap_or_else(|| {
                    machines.push(machine.clone());
                    machines.len() - 1
                });
                format!("machine {number}")
            }
            VertexKind::Gate(watched) => {
                let ends = watched.iter().map(|&id| network.channels[id].consumer);
                let ends: Vec<_> = ends
                    .map(|to| format!("{}.{}", to.vertex, to.index))
                    .collect();
                format!("gate for {}", ends.join(", "))
            }
            VertexKind::Step(used) => format!("step {}", serde_json::json!(used.parameters)),
            VertexKind::Entry => "entry".to_owned(),
            VertexKind::Exit => "exit".to_owned(),
            VertexKind::Series(series) => series_listing(series),
            VertexKind::Pure(pure) => {
                format!(
                    "pure {} from {:?} to {:?}",
                    pure.category, pure.entries, pure.exits
                )
            }
            VertexKind::Box(used) => {
                let parameters = serde_json::to_string(&used.parameters).unwrap();
                let parameters = if used.parameters.is_empty() {
                    ""
                } else {
                    &parameters
                };
                format!("{}{}{parameters}", vertex.outputs.len(), used.category)
            }
        };
        write!(
            text,
            "{id} {}/{} ({}) {kind}",
            vertex.path, vertex.name, vertex.place
        )
        .unwrap();
        for input in &vertex.inputs {
            match input.map(|channel| &network.channels[channel]) {
                Some(channel) => {
                    let (name, depth, from) = (&channel.name, channel.depth, channel.producer);
                    write!(text, "  {name}:{depth}<-{}.{}", from.vertex, from.index).unwrap();
                    if let Some(level) = channel.wraps {
                        write!(text, "\\{level}").unwrap();
                    }
                }
                None => text += "  ended",
            }
        }
        if let Some(keyed) = &vertex.keyed {
            write!(text, "  by {:?}", keyed.key).unwrap();
        }
        if let Some(around) = vertex.within {
            write!(text, "  within {around}").unwrap();
        }
        if let Some(Morphism {
            size,
            split,
            join,
            overrides,
        }) = &vertex.morphism
        {
            write!(text, "  morph({size}) {split}/{join}").unwrap();
            for Override {
                output,
                vertex,
                size,
            } in overrides
            {
                write!(text, " where {output}={vertex}({size})").unwrap();
            }
        }
        text += "\n";
    }
    for (number, machine) in machines.iter().enumerate() {
        // Those of the prelude are long, and have the place of their use throughout.
        let transitions = machine.states.iter().flat_map(|state| &state.transitions);
        let is_used_at = |place| network.vertices.iter().any(|vertex| vertex.place == place);
        if !transitions.map(|it| it.place.clone()).any(is_used_at) {
            write!(
                text,
                "\nmachine {number} {}",
                crate::machines::listing(machine)
            )
            .unwrap();
        }
    }
    text
}
