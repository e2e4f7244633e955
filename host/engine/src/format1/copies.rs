//! Converts series and activations, whose scopes and joints lay loose among all the other nodes.

use std::collections::BTreeMap;

use super::layout::{self, Key, Links};
use super::vertices::{end, intake, nanoseconds, slots};
use super::{Border, Migration};
use crate::records::{self, Mismatch};
use crate::vertex::activations::{NetBlueprint, Protocol};
use crate::vertex::series::SeriesBlueprint;

/// What a joint has of channels and messages.
struct Joint {
    input: Option<Key>,
    reads_exit: bool,
    entry: Vec<Key>,
    in_hand: Vec<layout::Stretch>,
}

impl Joint {
    fn exit(&self) -> Option<Key> {
        self.input.filter(|_| self.reads_exit)
    }
}

impl Migration<'_> {
    fn joint(&mut self, key: Key) -> Result<Joint, Mismatch> {
        let Some((node, Some(layout::Vertex::Joint { in_hand }))) = self.nodes.remove(&key) else {
            return Err(Mismatch::damaged());
        };
        let input = node.links.inputs.first().copied().flatten();
        Ok(Joint {
            input,
            reads_exit: input
                .and_then(|key| self.channels.get(&key))
                .is_some_and(|it| it.is_exit),
            entry: node.links.outputs.into_iter().next().unwrap_or_default(),
            in_hand,
        })
    }

    fn joints(&mut self, keys: &[Key]) -> Result<Vec<Joint>, Mismatch> {
        keys.iter().map(|key| self.joint(*key)).collect()
    }

    /// Also gives the series back, in `links`, the inputs that it had handed to its joints.
    pub(super) fn series(
        &mut self,
        chain: layout::Chain,
        blueprint: &SeriesBlueprint,
        links: &mut Links,
    ) -> Result<records::Series, Mismatch> {
        let layout::Positions {
            present,
            skipped,
            has_skipped,
        } = chain.positions;
        let dealers = self.joints(&Vec::from_iter(chain.dealers.iter().map(|it| it.node)))?;
        let joints = present
            .iter()
            .map(|(at, position)| Ok((*at, self.joints(&position.joints)?)));
        let mut joints = joints.collect::<Result<BTreeMap<_, _>, Mismatch>>()?;

        let lists = blueprint
            .channels
            .lists
            .iter()
            .map(|it| it.port)
            .zip(&dealers);
        let carried = joints.values().flat_map(|joints| {
            blueprint
                .channels
                .carried
                .iter()
                .map(|it| it.input)
                .zip(joints)
        });
        for (input, joint) in lists
            .chain(carried)
            .filter(|(_, it)| it.input.is_some() && !it.reads_exit)
        {
            *links.inputs.get_mut(input).ok_or_else(Mismatch::damaged)? = joint.input;
        }

        let mut positions = Vec::new();
        for (index, position) in present {
            let own = joints.remove(&index).unwrap_or_default();
            let replica = position.replica.map(|old| {
                let after = index.saturating_add(1);
                let next = joints.get(skipped.get(&after).unwrap_or(&after));
                let next = (0..own.len()).map(|channel| next?.get(channel)?.exit());
                let exits = next
                    .chain(self.joints(&old.results)?.iter().map(Joint::exit))
                    .collect();
                let lists = old
                    .lists
                    .into_iter()
                    .zip(chain.dealers.iter().zip(&dealers));
                let lists = Vec::from_iter(lists.map(|(feed, (dealer, joint))| {
                    feed.or_else(|| {
                        (dealer.at == index && dealer.is_attached).then(|| joint.entry.clone())
                    })
                }));
                let lists_open = lists.iter().map(Option::is_some).collect();
                let carried = own.iter().map(|joint| joint.entry.clone());
                let entries = carried
                    .chain(lists.into_iter().map(Option::unwrap_or_default))
                    .collect();
                Ok::<_, Mismatch>(records::Replica {
                    scope: self.scope(
                        old.scope,
                        &self.plans.all[blueprint.inside],
                        &Border { entries, exits },
                    )?,
                    carried_open: old.is_fed,
                    lists_open,
                    bypassed: old.bypassed,
                    limit: limit(old.ration),
                })
            });
            let routers = own
                .into_iter()
                .zip(position.ends)
                .map(|(joint, old_end)| router(joint, old_end));
            positions.push(records::Position {
                index,
                routers: routers.collect(),
                replica: replica.transpose()?,
            });
        }
        let distributors = chain.dealers.into_iter().map(|it| records::Distributor {
            at: it.at,
            end: it.end.map(end),
            look_ahead: it.look_ahead,
        });
        Ok(records::Series {
            positions,
            skipped: skipped.into_iter().collect(),
            has_skipped,
            distributors: distributors.collect(),
            leaving: chain.leaving,
            first_limit: limit(chain.first_ration),
            fault: chain.fault,
        })
    }

    pub(super) fn activations(
        &mut self,
        old: layout::Activations,
        blueprint: &NetBlueprint,
        links: &Links,
    ) -> Result<records::Activations, Mismatch> {
        let work = |work: layout::PureWork| {
            let is_fed = work.list.as_ref().is_some_and(|list| list.ending.is_none());
            let activation = work
                .activation
                .map(|it| self.activation(it, is_fed, blueprint, links));
            let list = work.list.map(|list| records::PureList {
                held: list.held,
                has_begun: list.has_begun,
                end: list.ending.map(|ending| match ending {
                    layout::ListEnd::Mark(depth) => records::ListEnd::Mark(depth),
                    layout::ListEnd::Cut => records::ListEnd::Cut,
                }),
            });
            Ok(records::ActivationWork {
                activation: activation.transpose()?,
                list,
            })
        };
        Ok(records::Activations {
            slots: slots(old.order, work)?,
            after_message: old.after_message,
            intake: intake(old.lists.starts, old.lists.in_list, old.lists.have_ended),
            end: old.end.map(end),
        })
    }

    /// If it `is_fed`, its last entry is the output of its owner that comes after the owner's own.
    fn activation(
        &mut self,
        old: layout::Activation,
        is_fed: bool,
        blueprint: &NetBlueprint,
        links: &Links,
    ) -> Result<records::Activation, Mismatch> {
        let plan = &self.plans.all[match (&blueprint.protocol, &old.mode) {
            (Protocol::Pure(_, inside) | Protocol::Separate(inside), _) => *inside,
            (Protocol::Morphism(it), layout::Mode::Fragmented(_)) => it.fragmented,
            (Protocol::Morphism(it), _) => it.whole,
        }];
        let mut entries = vec![Vec::new(); plan.entries.len()];
        if is_fed
            && let Some((last, feed)) = entries.last_mut().zip(links.outputs.get(blueprint.outputs))
        {
            last.clone_from(feed);
        }
        let exits = links
            .inputs
            .get(old.exits)
            .ok_or_else(Mismatch::damaged)?
            .to_vec();
        Ok(records::Activation {
            scope: self.scope(old.scope, plan, &Border { entries, exits })?,
            mode: match old.mode {
                layout::Mode::Transduce => records::Mode::Transduce,
                layout::Mode::Induce => records::Mode::Induce,
                layout::Mode::Reduce => records::Mode::Reduce,
                layout::Mode::Whole => records::Mode::Whole,
                layout::Mode::Trial => records::Mode::Trial,
                layout::Mode::Fragmented(most) => records::Mode::Fragmented(most),
            },
            input: old.input,
            kept: old.kept,
            has_sent: old.has_sent,
            has_sent_all: old.has_sent_all,
            fault: old.fault,
            has_endless_branch: old.has_endless_branch,
            time_left: old.deadline.map(nanoseconds),
        })
    }
}

fn router(joint: Joint, old_end: Option<layout::End>) -> records::Router {
    let piece = |layout::Stretch { batch, would_leave }| records::Piece { batch, would_leave };
    records::Router {
        reads_input: joint.input.is_some() && !joint.reads_exit,
        pending: joint.in_hand.into_iter().map(piece).collect(),
        end: old_end.map(end),
    }
}

fn limit(layout::Ration { portion, left }: layout::Ration) -> records::InputLimit {
    records::InputLimit { portion, left }
}
