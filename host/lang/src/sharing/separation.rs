//! Puts a whole net inside a pure inductor, whose marks then show what each message causes.

use crate::{Category, Channel, Checks, Network, Port, PureNet, Vertex, VertexId, VertexKind};

/// The net's own vertices keep their ids, and its input and outputs become an entry and exits.
pub(super) fn separate(original: &Network, input: VertexId) -> Network {
    let mut network = original.clone();
    let (owner, exits) = (
        network.vertices.len(),
        Vec::from_iter(original.outputs().map(|(id, _)| id)),
    );
    for vertex in &mut network.vertices {
        vertex.within.get_or_insert(owner);
    }
    network.vertices.push(Vertex {
        name: network.name.clone(),
        kind: VertexKind::Pure(PureNet {
            category: Category::Inductor,
            only_separates: true,
            entries: vec![input],
            exits: exits.clone(),
        }),
        inputs: vec![None],
        outputs: vec![Vec::new(); exits.len()],
        checks: Checks::default(),
        ..original.vertices[input].clone()
    });
    let port = |vertex, index| Port { vertex, index };
    let outer = move_out(
        &mut network,
        input,
        VertexKind::Entry,
        VertexKind::Input { depth: 1 },
    );
    connect(&mut network, input, 1, port(outer, 0), port(owner, 0));
    for (index, exit) in exits.into_iter().enumerate() {
        let outer = move_out(&mut network, exit, VertexKind::Exit, VertexKind::Output);
        connect(&mut network, exit, 2, port(owner, index), port(outer, 0));
    }
    network
}

/// Returns the new input or output, which is unwired.
fn move_out(network: &mut Network, id: VertexId, inner: VertexKind, outer: VertexKind) -> VertexId {
    let old = &mut network.vertices[id];
    old.kind = inner;
    let new = Vertex {
        kind: outer,
        within: None,
        checks: std::mem::take(&mut old.checks),
        inputs: vec![None; old.inputs.len()],
        outputs: vec![Vec::new(); old.outputs.len()],
        ..old.clone()
    };
    network.vertices.push(new);
    network.vertices.len() - 1
}

fn connect(network: &mut Network, namesake: VertexId, depth: u32, producer: Port, consumer: Port) {
    let id = network.channels.len();
    network.vertices[producer.vertex].outputs[producer.index].push(id);
    network.vertices[consumer.vertex].inputs[consumer.index] = Some(id);
    network.channels.push(Channel {
        name: network.vertices[namesake].name.clone(),
        depth,
        producer,
        consumer,
        wraps: None,
        crossing: None,
    });
}
