//! Tells a channel that is empty because nothing has happened from one whose messages are held up.

use super::stall::flood;
use super::{Graph, Node};
use crate::ports::{ChannelKey, NodeKey};
use crate::vertex::boundary::InputVertex;

impl Graph {
    /// True if the producer of a channel, and all that it waits for, have nothing to work on.
    pub(super) fn is_quiet_behind(&self, channel: ChannelKey) -> bool {
        let channels = &self.common.channels;
        let awaited = |key: NodeKey| {
            let inputs = self.nodes[key].links.inputs.iter().flatten();
            let starved = inputs
                .map(|key| &channels[*key])
                .filter(|it| it.starved && !it.is_released);
            starved.map(|it| it.producer)
        };
        let is_at_work = |node: &Node| {
            let input = node
                .vertex
                .as_ref()
                .and_then(|it| it.downcast::<InputVertex>());
            node.is_ready
                || node.links.running > 0
                || node
                    .links
                    .outputs
                    .iter()
                    .flatten()
                    .any(|key| channels[*key].blocked)
                || input.is_some_and(|it| it.has_more)
        };
        let channel = &channels[channel];
        let mut seen = vec![false; self.nodes.capacity()];
        !channel.is_released
            && !flood(channel.producer, &mut seen, awaited)
                .iter()
                .any(|key| is_at_work(&self.nodes[*key]))
    }
}
