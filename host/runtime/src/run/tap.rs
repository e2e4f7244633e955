//! `--tap`: shows the first few items on a channel, and then one a second.

use std::collections::{BTreeSet, HashMap};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_engine::Tap;
use ak_lang::{Channel, Diagnostic, Network, Port, VertexId, did_you_mean};
use ak_message::{Batch, Item, excerpt};
use ak_streams::Notice;
use parking_lot::Mutex;

use crate::controls::Controls;
use crate::refused::Refused;

const FIRST_ITEMS: u64 = 5;
const PAUSE: Duration = Duration::from_secs(1);

struct Sampler {
    /// By the port that reads it.
    channels: HashMap<Port, Mutex<Tapped>>,
    notice: Notice,
}

struct Tapped {
    label: String,
    items: u64,
    last_shown: Instant,
}

/// A name is that of channels, or else of vertices, which stand for their outputs.
pub(super) fn of(
    network: &Network,
    names: &[String],
    controls: &Controls,
) -> Result<Option<Arc<dyn Tap>>, Refused> {
    let producer = |channel: &Channel| network.vertices[channel.producer.vertex].name.as_str();
    let (mut channels, mut producers) = (HashMap::new(), BTreeSet::new());
    for name in names {
        let is_a_channel = network.channels.iter().any(|channel| channel.name == *name);
        let is_named = |channel: &&Channel| {
            name == if is_a_channel {
                &channel.name
            } else {
                producer(channel)
            }
        };
        let named = Vec::from_iter(network.channels.iter().filter(is_named));
        if named.is_empty() {
            let known = network
                .channels
                .iter()
                .flat_map(|channel| [channel.name.as_str(), producer(channel)]);
            let hint = did_you_mean(name, known)
                .map_or("`ak-host graph` shows them".to_owned(), |it| {
                    format!("did you mean `{it}`?")
                });
            return Err(Diagnostic::error(format!(
                "there is no channel or vertex `{name}` to tap"
            ))
            .with_hint(hint)
            .into());
        }
        // Copies of one output would show the same.
        let distinct = Vec::from_iter(
            named
                .into_iter()
                .filter(|it| producers.insert((it.producer.vertex, it.producer.index))),
        );
        for channel in &distinct {
            let (place, output) = (
                &network.vertices[channel.producer.vertex].place,
                channel.producer.index + 1,
            );
            let label = match distinct.len() {
                1 => name.clone(),
                _ => format!("{name}, output {output} at {place}"),
            };
            channels.insert(
                channel.consumer,
                Mutex::new(Tapped {
                    label,
                    items: 0,
                    last_shown: Instant::now(),
                }),
            );
        }
    }
    let notice = controls.notice.clone();
    Ok((!names.is_empty()).then(|| Arc::new(Sampler { channels, notice }) as _))
}

impl Tap for Sampler {
    fn watches(&self, vertex: VertexId) -> bool {
        self.channels.keys().any(|port| port.vertex == vertex)
    }

    fn taken(&self, input: Port, batch: &Batch) {
        let Some(mut tapped) = self.channels.get(&input).map(Mutex::lock) else {
            return;
        };
        let due = FIRST_ITEMS
            .saturating_sub(tapped.items)
            .max((tapped.last_shown.elapsed() >= PAUSE).into());
        for (item, number) in batch.items().take(due as usize).zip(tapped.items + 1..) {
            let text = match item {
                Item::Message(message) => excerpt(&batch.encoding().show(message), 500),
                Item::Mark(depth) => format!("@{depth}"),
            };
            (self.notice)(&format!("[{} #{number}] {text}", tapped.label));
            tapped.last_shown = Instant::now();
        }
        tapped.items += batch.len() as u64;
    }
}

impl fmt::Debug for Sampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.channels.keys()).finish()
    }
}
