//! What the engine may take for granted about series, pure nets and spares.

use std::collections::HashSet;

use ak_lang::machine::Pattern;
use ak_lang::{Carried, Category, Network, VertexId, VertexKind};

pub fn spares(network: &Network) -> Vec<VertexId> {
    let morphisms = network.vertices.iter().flat_map(|it| &it.morphism);
    let spares = morphisms.flat_map(|it| {
        let overrides = it.overrides.iter().map(|it| it.vertex);
        overrides.chain([it.split, it.join])
    });
    spares.collect()
}

pub fn assert_patterns_are_sound(network: &Network, shown: &str) {
    let vertices = &network.vertices;
    for channel in &network.channels {
        let [from, to] = [channel.producer, channel.consumer].map(|it| vertices[it.vertex].within);
        assert_eq!(from, to, "a channel crosses a border:\n{shown}");
    }
    let spares = spares(network);
    assert_eq!(spares.iter().collect::<HashSet<_>>().len(), spares.len());
    for spare in spares.iter().map(|&it| &vertices[it]) {
        assert_eq!(spare.inputs, [None], "{shown}");
        assert!(spare.outputs.iter().all(Vec::is_empty), "{shown}");
    }

    let mut ends = 0;
    for (id, vertex) in vertices.iter().enumerate() {
        let (mut entries, mut exits) = (Vec::new(), Vec::new());
        match &vertex.kind {
            VertexKind::Pure(pure) => (entries, exits) = (pure.entries.clone(), pure.exits.clone()),
            VertexKind::Series(series) => {
                for carried in &series.carried {
                    assert_eq!(
                        carried.output.is_some(),
                        has_way_through(network, carried),
                        "{shown}"
                    );
                    entries.push(carried.entry);
                    exits.push(carried.exit);
                }
                entries.extend(series.lists.iter().map(|it| it.inner));
                exits.extend(series.results.iter().map(|it| it.inner));
            }
            _ => {}
        }
        assert!(
            entries
                .iter()
                .all(|&it| matches!(vertices[it].kind, VertexKind::Entry))
        );
        assert!(
            exits
                .iter()
                .all(|&it| matches!(vertices[it].kind, VertexKind::Exit))
        );
        assert!(
            entries
                .iter()
                .chain(&exits)
                .all(|&it| vertices[it].within == Some(id))
        );
        ends += entries.len() + exits.len();

        let Some(morphism) = &vertex.morphism else {
            continue;
        };
        assert_eq!(vertex.category(), Some(Category::Transductor));
        assert_eq!(
            vertices[morphism.split].category(),
            Some(Category::Inductor)
        );
        assert_eq!(vertices[morphism.join].within, vertex.within);
        for replacement in &morphism.overrides {
            let [channel] = vertex.outputs[replacement.output][..] else {
                panic!("an override has a copy:\n{shown}");
            };
            let channel = &network.channels[channel];
            assert!(
                channel.wraps.is_none() && vertices[channel.consumer.vertex].morphism.is_some()
            );
            assert_eq!(vertices[replacement.vertex].within, vertex.within);
        }
    }
    let is_end = |kind: &VertexKind| matches!(kind, VertexKind::Entry | VertexKind::Exit);
    assert_eq!(ends, vertices.iter().filter(|it| is_end(&it.kind)).count());
}

/// The definition of a forward fixed point, put to the finished network.
fn has_way_through(network: &Network, carried: &Carried) -> bool {
    let (mut seen, mut pending) = (HashSet::new(), vec![(carried.entry, 0)]);
    while let Some((vertex, output)) = pending.pop() {
        let Some(&[channel]) = network.vertices[vertex]
            .outputs
            .get(output)
            .map(Vec::as_slice)
        else {
            continue;
        };
        let to = network.channels[channel].consumer;
        let outputs = match &network.vertices[to.vertex].kind {
            _ if !seen.insert(channel) => continue,
            VertexKind::Exit if to.vertex == carried.exit => return true,
            VertexKind::Merge | VertexKind::Gate(_) => vec![0],
            VertexKind::Series(inner) => {
                let fed = inner.carried.iter().filter(|it| it.input == to.index);
                fed.filter_map(|it| it.output).collect()
            }
            VertexKind::Synchroniser(machine) => {
                let start = &machine.states[0].transitions;
                let waits = start.iter().all(|it| it.on.is_some());
                let takers = start.iter().filter(|it| {
                    it.on.as_ref().is_some_and(|on| {
                        let takes_data =
                            !matches!(on.pattern, Pattern::Mark(_) | Pattern::AnyMark(_));
                        waits && takes_data && on.input == to.index
                    })
                });
                takers.filter_map(|it| it.passes_on(0)).collect()
            }
            _ => continue,
        };
        pending.extend(outputs.into_iter().map(|output| (to.vertex, output)));
    }
    false
}
