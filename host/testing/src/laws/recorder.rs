//! Keeps the start of each stream that a box takes in a run.

use std::collections::HashMap;
use std::sync::Arc;

use ak_engine::Tap;
use ak_lang::{Network, Port, VertexId, VertexKind};
use ak_message::Batch;
use parking_lot::Mutex;

/// How much is kept for each input of each box.
const MAX_ITEMS: usize = 10_000;
const MAX_BYTES: usize = 8 << 20;

#[derive(Debug)]
pub(crate) struct Recorder(Mutex<HashMap<VertexId, Vec<Recording>>>);

#[derive(Clone, Debug, Default)]
struct Recording {
    batches: Vec<Batch>,
    items: usize,
    bytes: usize,
}

impl Recorder {
    pub fn of(network: &Network) -> Arc<Self> {
        let boxes = (network.vertices.iter().enumerate())
            .filter(|(_, vertex)| matches!(vertex.kind, VertexKind::Box(_)))
            .map(|(id, vertex)| (id, vec![Recording::default(); vertex.inputs.len()]));
        Arc::new(Self(Mutex::new(boxes.collect())))
    }

    /// What came on each input of a box.
    pub(super) fn take(&self, vertex: VertexId) -> Vec<Vec<Batch>> {
        let inputs = self.0.lock().remove(&vertex).unwrap_or_default();
        inputs.into_iter().map(|input| input.batches).collect()
    }
}

impl Tap for Recorder {
    fn taken(&self, input: Port, batch: &Batch) {
        let mut boxes = self.0.lock();
        let Some(recording) = boxes
            .get_mut(&input.vertex)
            .map(|inputs| &mut inputs[input.index])
        else {
            return;
        };
        // The recording ends at the same item, however the stream was cut into batches.
        if recording.items < MAX_ITEMS && recording.bytes < MAX_BYTES {
            let room =
                (MAX_ITEMS - recording.items).min(batch.len_to_reach(MAX_BYTES - recording.bytes));
            let kept = batch.clone().split_front(room);
            recording.items += kept.len();
            recording.bytes += kept.bytes().len();
            recording.batches.push(kept);
        }
    }
}
