//! Reverse fixed points: a replica that only passes on all that is still open is taken out of
//! the chain, and its inputs are wired to the next.

use serde::{Deserialize, Serialize};

use super::Chain;
use super::ends::close_entry;
use super::positions::Index;
use super::review::joint_at;
use crate::graph::{End, Graph};

/// How much a replica is given before it has to settle. Given all that there is at once, it
/// would pass most of that on before anyone saw that it could be bypassed, and so would each
/// replica after it. The portions double, so what goes through is no more than what it kept.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Ration {
    portion: usize,
    pub left: usize,
}

impl Ration {
    pub fn new(may_bypass: bool) -> Self {
        let portion = if may_bypass { 1 } else { usize::MAX };
        Self {
            portion,
            left: portion,
        }
    }

    pub fn renew_if_spent(&mut self) {
        if self.left == 0 {
            self.portion = self.portion.saturating_mul(2);
        }
        self.left = self.portion;
    }
}

impl Chain {
    /// Closes a replica that is in a reverse fixed point on every channel that is still open.
    /// It may yet finish a list or send what it has stored. Returns whether it was.
    pub(super) fn begin_bypass(&mut self, at: Index, graph: &mut Graph) -> bool {
        let Some((position, replica)) = self.positions.get(at).zip(self.replica(at)) else {
            return false;
        };
        let scope = graph.scope(replica.scope);
        let relays = |channel| {
            self.plan.comes_round(channel, |part, input| {
                graph.vertex(scope.node(part)?)?.relays(input)
            })
        };
        let open = replica
            .is_fed
            .iter()
            .enumerate()
            .filter(|(_, is_fed)| **is_fed);
        if !replica.is_fed.contains(&true)
            || self.dealers.iter().any(|it| it.end_at(at).is_none())
            || !open.map(|(channel, _)| channel).all(relays)
        {
            return false;
        }
        position
            .joints
            .iter()
            .for_each(|joint| close_entry(*joint, &End::Closed, graph));
        if let Some(replica) = self
            .positions
            .get_mut(at)
            .and_then(|it| it.replica.as_mut())
        {
            let closed = vec![false; replica.is_fed.len()];
            replica.bypassed = Some(std::mem::replace(&mut replica.is_fed, closed));
        }
        self.stir_feeders(at, graph);
        true
    }

    /// Rewires the inputs of a bypassed replica, which has finished, to the next position.
    pub(super) fn go_round(&mut self, at: Index, graph: &mut Graph) {
        let Some(position) = self.positions.get(at) else {
            return;
        };
        let (joints, ends) = (position.joints.clone(), position.ends.clone());
        // A joint asks for another review when its job is over.
        if joints.iter().any(|joint| graph.ports(*joint).running() > 0) {
            return;
        }
        self.free_replica(at, graph);
        self.first_ration = Ration::new(self.plan.may_bypass);
        let next = self.positions.after(at);
        let heirs = self.position(next, graph).joints.clone();
        for (channel, ((joint, heir), end)) in joints.into_iter().zip(heirs).zip(ends).enumerate() {
            let in_hand = joint_at(joint, graph).map(|it| std::mem::take(&mut it.in_hand));
            if let Some((heir, in_hand)) = joint_at(heir, graph).zip(in_hand) {
                heir.in_hand = in_hand;
            }
            graph.move_input((joint, 0), heir);
            graph.stir(heir);
            end.into_iter()
                .for_each(|end| self.end_channel(next, channel, end, graph));
        }
        self.positions.skip(at);
        self.remove_position(at, graph);
    }
}
