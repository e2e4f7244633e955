//! Finds where CBOR can get to. A box sends its own encoding, and the rest pass on what they get.

use ak_lang::{Network, VertexId, VertexKind};
use ak_message::Encoding;

use crate::vertex::steps::reads_json;

pub(super) struct CborFlow {
    pub sees: Vec<bool>,
    pub sends: Vec<bool>,
}

impl CborFlow {
    /// `encodings` has the encoding of each box, and of each input that is fed CBOR.
    pub fn of(network: &Network, encodings: &[Option<Encoding>]) -> Self {
        let count = network.vertices.len();
        // The inputs of a vertex are one point of the flow, and its outputs another.
        let (inputs, outputs) = (|id: VertexId| id, |id: VertexId| count + id);
        let mut onward = vec![Vec::new(); 2 * count];
        let mut flow = |from: usize, to: usize| onward[from].push(to);
        for channel in &network.channels {
            flow(
                outputs(channel.producer.vertex),
                inputs(channel.consumer.vertex),
            );
        }
        for (id, vertex) in network.vertices.iter().enumerate() {
            match (&vertex.kind, vertex.within) {
                (VertexKind::Box(_), _) => {}
                (VertexKind::Step(used), _) if reads_json(&used.step) => {}
                // What leaves one replica enters the next.
                (VertexKind::Entry, Some(owner)) => flow(outputs(owner), outputs(id)),
                (VertexKind::Exit, Some(owner)) => flow(inputs(id), outputs(owner)),
                _ => flow(inputs(id), outputs(id)),
            }
            let Some(morphism) = &vertex.morphism else {
                continue;
            };
            flow(inputs(id), inputs(morphism.split));
            flow(outputs(morphism.split), inputs(id));
            flow(outputs(id), inputs(morphism.join));
            flow(outputs(morphism.join), outputs(id));
            for replacement in &morphism.overrides {
                flow(outputs(id), inputs(replacement.vertex));
            }
        }
        let mut reached = vec![false; 2 * count];
        let senders = (0..count).filter(|id| encodings[*id] == Some(Encoding::Cbor));
        let mut pending: Vec<_> = senders.map(outputs).collect();
        while let Some(point) = pending.pop() {
            reached[point] = true;
            pending.append(&mut onward[point]);
        }
        let sends = reached.split_off(count);
        Self {
            sees: reached,
            sends,
        }
    }
}
