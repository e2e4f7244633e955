//! Where the passport of a net can be checked at run time.
//!
//! A border has no vertex. But a box, a pure net, an input or an output can stand in for it,
//! if it sees just the messages that cross there.

use std::collections::HashMap;

use crate::network::borders::{CrossingId, Side};
use crate::{ChannelId, Network, Port, Vertex, VertexKind};

/// How many steps from a border the search for a port goes.
const MOST_STEPS: usize = 256;

/// An input or an output that can have a run-time check.
pub type CheckedPort = (Port, Side);

#[derive(Default)]
pub struct Promises {
    /// For each border with a passport, the ports that together see all that crosses it.
    checked_ports: HashMap<CrossingId, Vec<CheckedPort>>,
}

/// A stretch of a stream: from an output or a crossing, to a crossing or an input.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Point {
    Output(Port),
    Crossing(CrossingId),
    Input(ChannelId),
}

struct Streams<'a> {
    network: &'a Network,
    before: HashMap<Point, Point>,
    after: HashMap<Point, Vec<Point>>,
}

impl Promises {
    pub fn new(network: &Network) -> Self {
        let borders = &network.borders;
        if borders.uses.iter().all(|it| it.passport.is_none()) {
            return Self::default();
        }
        let streams = Streams::new(network);
        let checked_ports = (0..borders.crossings.len()).filter_map(|crossing| {
            let (border, _) = borders.declared(crossing)?;
            let point = Point::Crossing(crossing);
            // A fault should name what is inside the net, unless the border is a vertex's own.
            let looks_back = match border.side {
                _ if borders.uses[border.net].is_pure => border.side == Side::Input,
                Side::Input => border.net == 0,
                Side::Output => true,
            };
            let search = |back| streams.search(point, back);
            Some((
                crossing,
                search(looks_back).or_else(|| search(!looks_back))?,
            ))
        });
        Self {
            checked_ports: checked_ports.collect(),
        }
    }

    pub fn is_kept(&self, crossing: CrossingId) -> bool {
        self.checked_ports.contains_key(&crossing)
    }

    pub fn checked_ports(&self, crossing: CrossingId) -> &[CheckedPort] {
        self.checked_ports.get(&crossing).map_or(&[], Vec::as_slice)
    }
}

impl<'a> Streams<'a> {
    fn new(network: &'a Network) -> Self {
        let (mut before, mut after) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for (id, channel) in network.channels.iter().enumerate() {
            let crossings = network.borders.chain(channel.crossing).map(Point::Crossing);
            let mut later = Point::Input(id);
            for earlier in crossings.chain([Point::Output(channel.producer)]) {
                if before.insert(later, earlier).is_some() {
                    break;
                }
                after.entry(earlier).or_default().push(later);
                later = earlier;
            }
        }
        Self {
            network,
            before,
            after,
        }
    }

    fn search(&self, from: Point, back: bool) -> Option<Vec<CheckedPort>> {
        let (mut pending, mut checked_ports) = (vec![from], Vec::new());
        for _ in 0..MOST_STEPS {
            let Some(point) = pending.pop() else {
                return Some(checked_ports);
            };
            if back {
                self.step_back(point, &mut pending, &mut checked_ports)?;
            } else {
                self.step_on(point, &mut pending, &mut checked_ports)?;
            }
        }
        None
    }

    fn step_back(
        &self,
        from: Point,
        pending: &mut Vec<Point>,
        checked_ports: &mut Vec<CheckedPort>,
    ) -> Option<()> {
        // A check before a copy would be one on its other consumers too.
        let earlier = *self
            .before
            .get(&from)
            .filter(|it| self.after[it].len() == 1)?;
        let Point::Output(port) = earlier else {
            pending.push(earlier);
            return Some(());
        };
        let vertex = &self.network.vertices[port.vertex];
        match vertex.kind {
            VertexKind::Merge | VertexKind::Gate(_) => {
                pending.extend(vertex.inputs.iter().flatten().map(|&it| Point::Input(it)));
            }
            _ => checked_ports.push(self.checked_port(port, Side::Output)?),
        }
        Some(())
    }

    fn step_on(
        &self,
        from: Point,
        pending: &mut Vec<Point>,
        checked_ports: &mut Vec<CheckedPort>,
    ) -> Option<()> {
        let Point::Input(channel) = from else {
            pending.extend(self.after.get(&from).into_iter().flatten().take(MOST_STEPS));
            return Some(());
        };
        let port = self.network.channels[channel].consumer;
        let vertex = &self.network.vertices[port.vertex];
        match vertex.kind {
            VertexKind::Merge if vertex.outputs.is_empty() => {}
            VertexKind::Merge | VertexKind::Gate(_) if vertex.inputs.len() == 1 => {
                pending.push(Point::Output(port));
            }
            _ => checked_ports.push(self.checked_port(port, Side::Input)?),
        }
        Some(())
    }

    fn checked_port(&self, port: Port, side: Side) -> Option<CheckedPort> {
        let Vertex {
            kind,
            within,
            morphism,
            keyed,
            ..
        } = &self.network.vertices[port.vertex];
        match kind {
            VertexKind::Input { .. } | VertexKind::Output => Some((port, side)),
            // A reductor's outputs are checked before they get the key's fields.
            _ if keyed.is_some() && side == Side::Output => None,
            VertexKind::Step(_) => (side == Side::Input).then_some((port, side)),
            // The fragments of a morphism cross no border around it.
            VertexKind::Box(_) | VertexKind::Pure(_) => morphism.is_none().then_some((port, side)),
            VertexKind::Entry | VertexKind::Exit => {
                let VertexKind::Pure(pure) = &self.network.vertices[(*within)?].kind else {
                    return None;
                };
                let (ends, side) = match side {
                    Side::Output => (&pure.entries, Side::Input),
                    Side::Input => (&pure.exits, Side::Output),
                };
                let index = ends.iter().position(|&it| it == port.vertex)?;
                let vertex = (*within)?;
                Some((Port { vertex, index }, side))
            }
            _ => None,
        }
    }
}
