//! What holds for every text, and for every network.

use ak_lang::{Category, Checked, Diagnostic, Network, Port, VertexKind, describe_fixed_points};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::patterns::{assert_patterns_are_sound, spares};
use crate::support::{check, outcome, titles};

const PROGRAM: &str = r#"
    net step [ k , v = { a : [ k , "s" ] } ] ( x : d | y : d + k , z )
      net inner ( _1 | _1 ) connect 1I : range [ n = v ] end
    connect < x | inner .. parity | _1 = y , _2 = z > end
    tab [ i : 2 ^ 40 ] lockstep synch s [ n = 2 ] ( p : d , q | r : d , t : n - 3 ) {
      store m : p , rest ; state int ( n ) k = 1 ; state enum ( lo , hi ) e ;
      start : on p . ?v ( f || rest ) & f > k && ! e do m := ( rest , g = - f ) , k := e ? 0x1 : i goto next ;
      elseon p . @ j & j > 0 send @ j => r ; on q . else
      next : send ?w m => r , nil => r goto start }
    pure net 1I : chop [ by = 1 ] ( x | y ) connect < x | range | y > end
    synch until ( x : d | x : d ) { start : on x . ( n ) & n = 0 send this => x }
    morph ( parts ) { chop [ 2 ] / ( inc / S'concat , 2 : parity / U'add )
      where S'concat .. chop = until }
    net main ( a : 1 , b , x | c , e , x , odd )
    connect ( < a | step [ 1 ] || < b , b | mul | w > ) .. < y , z | ~ | c > .. < w | ~ | >
      || ( < b , u | zip | p > .. s .. < r | take [ 3 ] .. parity | u , e > ) \ ( ^ e - b )
      || ( until || < loose | inc .. inc | odd > ) * end"#;

const STRAY: &[&str] = &[
    "import",
    "pure",
    "morph",
    "vertex",
    "*",
    "/",
    "-1",
    "this",
    "\"",
    "#",
    "\n",
    "\r",
    "-",
    ";",
    "é",
    "\u{a0}",
    "\u{1b}",
    "\u{feff}",
    "😀",
    "99999999999999999999",
    "main",
    "",
];

/// A valid program with a few of its tokens replaced, removed or added to.
fn damaged_program() -> impl Strategy<Value = String> {
    let tokens: Vec<_> = PROGRAM.split_whitespace().collect();
    let token = prop_oneof![2 => select(tokens.clone()), 1 => select(STRAY)];
    prop::collection::vec((any::<Index>(), token, 0..3_usize), 0..6).prop_map(move |edits| {
        let mut tokens = tokens.clone();
        for (position, token, removed) in edits {
            let start = position.index(tokens.len() - removed);
            tokens.splice(start..start + removed, [token]);
        }
        tokens.join(" ")
    })
}

fn token_soup() -> impl Strategy<Value = String> {
    let tokens: Vec<_> = PROGRAM
        .split_whitespace()
        .chain(STRAY.iter().copied())
        .collect();
    let spaced =
        (select(tokens), select(&["", " "][..])).prop_map(|(text, gap)| [text, gap].concat());
    prop::collection::vec(spaced, 0..40).prop_map(|tokens| tokens.concat())
}

fn assert_well_formed(checked: &Checked) {
    assert_eq!(
        checked.network.is_none(),
        checked.diagnostics.iter().any(Diagnostic::is_error)
    );
    let shown = outcome(checked);
    assert!(!shown.contains(|found: char| found.is_control() && !"\n\t".contains(found)));
    assert!(
        !shown.contains("expected ,"),
        "a syntax error says nothing:\n{shown}"
    );
    let Some(network) = &checked.network else {
        return;
    };
    for (id, channel) in network.channels.iter().enumerate() {
        let (from, to) = (channel.producer, channel.consumer);
        assert!(network.vertices[from.vertex].outputs[from.index].contains(&id));
        assert_eq!(network.vertices[to.vertex].inputs[to.index], Some(id));
    }
    assert_patterns_are_sound(network, &shown);
    assert!(
        describe_fixed_points(network, &checked.sources)
            .iter()
            .all(|it| it.ends_with('\n'))
    );
    let spares = spares(network);
    for (id, vertex) in network.vertices.iter().enumerate() {
        // A list that nothing feeds has an entry without a channel.
        let may_be_idle = spares.contains(&id) || matches!(vertex.kind, VertexKind::Entry);
        for (index, copies) in vertex.outputs.iter().enumerate().filter(|_| !may_be_idle) {
            let is_cancelled = matches!(&vertex.kind,
                VertexKind::Synchroniser(machine) if machine.outputs[index].depth.is_none());
            assert_eq!(
                copies.is_empty(),
                is_cancelled,
                "output {index} of {id}:\n{shown}"
            );
            let port = Port { vertex: id, index };
            assert!(
                copies
                    .iter()
                    .all(|&it| network.channels[it].producer == port)
            );
        }
        match &vertex.kind {
            VertexKind::Gate(watched) => {
                assert!(
                    watched
                        .iter()
                        .all(|&it| network.channels[it].wraps.is_some())
                );
            }
            VertexKind::Synchroniser(machine) => assert_eq!(machine.states[0].name, "start"),
            _ => {}
        }
    }
    assert!(every_cycle_wraps(network), "{shown}");
}

/// Whether the vertices can be put in order along the channels that do not wrap around.
fn every_cycle_wraps(network: &Network) -> bool {
    let mut is_placed = vec![false; network.vertices.len()];
    while let Some(next) = (0..is_placed.len()).find(|&id| {
        let mut inputs = network.vertices[id]
            .inputs
            .iter()
            .flatten()
            .map(|&it| &network.channels[it]);
        !is_placed[id] && inputs.all(|it| it.wraps.is_some() || is_placed[it.producer.vertex])
    }) {
        is_placed[next] = true;
    }
    !is_placed.contains(&false)
}

/// Loops and series within each other over a few names, full of `~`s that vanish and channels that are cancelled.
fn tangle() -> impl Strategy<Value = String> {
    let vertex = select(
        &[
            "<$|~|$>",
            "<$|~|$,$>",
            "<$,$|~|$>",
            "<$|inc|$>",
            "<$|through|$>",
            "<$|lower|$,$>",
            "<$|fork|$,$>",
            "<$|step|$>",
        ][..],
    );
    let named = (
        vertex,
        prop::collection::vec(select(&["a", "b", "c"][..]), 3),
    );
    let vertex = named.prop_map(|(vertex, names)| {
        names
            .iter()
            .fold(vertex.to_owned(), |text, name| text.replacen('$', name, 1))
    });
    let wiring = vertex.prop_recursive(5, 16, 2, |inner| {
        let postfix = select(&["", "", "\\", "\\", "\\(^a - a)", "*", "*\\"][..]);
        (inner.clone(), select(&["..", "||"][..]), inner, postfix).prop_map(
            |(left, operator, right, postfix)| format!("({left} {operator} {right}){postfix}"),
        )
    });
    wiring.prop_map(|wiring| {
        format!(
            "net through (_1 | _1) connect ~ end
             synch lower (_1:d | same:d, less:d-1) {{ start: on _1; }}
             synch fork (_1 | p, q) {{ start: on _1.(n) send this => p; on _1 send nil => q; }}
             pure net step (_1 | _1) connect inc .. inc end
             morph (n) {{ range / inc, step / U'add where add .. range = window[2] }}
             net main (a | a, b, c) connect <a|~|> || {wiring} end"
        )
    })
}

const INPUTS: usize = 2;
/// No least solution of a [`Plan`] has an input this deep.
const SEARCHED_DEPTHS: u32 = 24;

/// A network as a list of vertices, each of which reads earlier streams and adds its own.
#[derive(Clone, Debug)]
struct Plan {
    vertices: Vec<(&'static str, [Index; 2])>,
    declared: Vec<(Index, u32)>,
}

fn plan() -> impl Strategy<Value = Plan> {
    let names = select(&["inc", "range", "add", "running", "sum2", "~"][..]);
    let vertices = prop::collection::vec((names, any::<[Index; 2]>()), 1..8);
    let declared = prop::collection::vec((any::<Index>(), 0..3_u32), 0..3);
    (vertices, declared).prop_map(|(vertices, declared)| Plan { vertices, declared })
}

impl Plan {
    /// Every stream is an output of the net. A declared depth is one more output.
    fn text(&self) -> String {
        let mut wiring = vec!["<in0|~|s0,out0>".to_owned(), "<in1|~|s1,out1>".to_owned()];
        let mut count = INPUTS;
        for (name, reads) in &self.vertices {
            let [a, b] = reads.map(|read| read.index(count));
            let reads = if matches!(*name, "sum2" | "~") {
                format!("s{a},s{b}")
            } else {
                format!("s{a}")
            };
            let made = count
                ..count
                    + if matches!(*name, "sum2" | "running") {
                        2
                    } else {
                        1
                    };
            let names: Vec<_> = made.clone().map(|stream| format!("new{stream}")).collect();
            let copies = made.clone().map(|n| format!(" .. <new{n}|~|s{n},out{n}>"));
            let vertex = format!(
                "<{reads}|{name}|{}>{}",
                names.join(","),
                copies.collect::<String>()
            );
            wiring.push(format!("({vertex} || {})", kept(count)));
            count = made.end;
        }
        let mut outputs: Vec<_> = (0..count).map(|stream| format!("out{stream}")).collect();
        let mut ends: Vec<_> = (0..count).map(|stream| format!("<s{stream}|~|>")).collect();
        for (index, (stream, depth)) in self.declared.iter().enumerate() {
            outputs.push(format!("held{index}:{depth}"));
            ends.push(format!("<s{}|~|held{index}>", stream.index(count)));
        }
        let (outputs, wiring, ends) = (outputs.join(", "), wiring.join(" .. "), ends.join(" || "));
        format!("net main (in0, in1 | {outputs}) connect {wiring} .. ({ends}) end")
    }

    /// The depth of every stream by the language's table, if these inputs satisfy the plan.
    fn depths(&self, inputs: [u32; INPUTS]) -> Option<Vec<u32>> {
        let mut depths = inputs.to_vec();
        for (name, reads) in &self.vertices {
            let [a, b] = reads.map(|read| depths[read.index(depths.len())]);
            match *name {
                "inc" => depths.push(a),
                "range" => depths.push(a + 1),
                "add" => depths.push(a.saturating_sub(1)),
                "running" => depths.extend([a.saturating_sub(1), a]),
                "sum2" => depths.extend([b.saturating_sub(1), a + 1]),
                _ => depths.push((a == b).then_some(a)?),
            }
        }
        let holds = |(stream, depth): &(Index, u32)| stream.get(&depths) == depth;
        self.declared.iter().all(holds).then_some(depths)
    }
}

/// Passes the first `count` streams on, since wiring a channel uses it up.
fn kept(count: usize) -> String {
    (0..count)
        .map(|stream| format!("<s{stream}|~|s{stream}>"))
        .collect::<Vec<_>>()
        .join(" || ")
}

fn assert_depths_follow_the_table(network: &Network) {
    for vertex in &network.vertices {
        let inputs: Vec<_> = vertex
            .inputs
            .iter()
            .map(|id| network.channels[id.unwrap()].depth)
            .collect();
        for (index, copies) in vertex.outputs.iter().enumerate() {
            let expected = match &vertex.kind {
                VertexKind::Input { depth } => *depth,
                VertexKind::Box(used) => match (used.category, index) {
                    (Category::Transductor, _) => inputs[0],
                    (Category::Inductor, _) => inputs[0] + 1,
                    (_, 0) => inputs[inputs.len() - 1].saturating_sub(1),
                    (category, _) => inputs[0] + u32::from(category.is_dyadic()),
                },
                _ => inputs[0],
            };
            assert!(
                copies
                    .iter()
                    .all(|&id| network.channels[id].depth == expected)
            );
        }
    }
}

#[test]
fn program_is_valid_before_it_is_damaged() {
    assert!(check(PROGRAM).network.is_some());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_errors_or_a_sound_network(
        text in prop_oneof![4 => damaged_program(), 2 => token_soup(), 1 => any::<String>()]
    ) {
        assert_well_formed(&check(&text));
    }

    #[test]
    fn any_tangle_of_loops_and_series_gives_a_sound_network(text in tangle()) {
        let checked = check(&text);
        assert_well_formed(&checked);
        // Only a gate can be wrong in one, for lack of a free `a`, or a series with no way out.
        let has_no_way_out = titles(&checked).iter().any(|it| it.contains("no forward fixed point"));
        let is_excused = text.contains("^a") || has_no_way_out;
        prop_assert!(checked.network.is_some() || is_excused, "{}", outcome(&checked));
    }

    #[test]
    fn depths_are_the_least_solution_whenever_there_is_one(plan in plan()) {
        let candidates = (0..SEARCHED_DEPTHS).flat_map(|a| (0..SEARCHED_DEPTHS).map(move |b| [a, b]));
        let least = candidates.filter_map(|inputs| plan.depths(inputs)).min();

        let checked = check(&plan.text());
        assert_well_formed(&checked);
        let inferred = checked.network.as_ref().map(|network| {
            assert_depths_follow_the_table(network);
            let streams = network.outputs().filter(|(_, output)| output.name.starts_with("out"));
            streams.map(|(_, output)| network.channels[output.inputs[0].unwrap()].depth).collect()
        });
        prop_assert_eq!(inferred, least, "{}\n{}", plan.text(), outcome(&checked));
    }
}
