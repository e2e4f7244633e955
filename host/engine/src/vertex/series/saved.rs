//! A series, to and from its record.
//!
//! What its routers wait for is not saved. Each is settled on resumption, and finds that out again.

use super::Chain;
use super::bypass::InputLimit;
use super::classify::Piece;
use super::distributing::Distributor;
use super::positions::{Index, Position, Positions, Replica};
use super::review::router_at;
use super::router::{Role, Router};
use crate::ports::{End, NodeKey, Saver, Scopes};
use crate::queue::Queue;
use crate::records::{self, Mismatch, ensure};

/// No run gets this far, and the indices after it must not overflow.
const LAST_INDEX: Index = Index::MAX / 2;

impl Chain {
    pub(super) fn save(&self, saver: &dyn Saver) -> records::Series {
        let positions = self.positions.present.iter().map(|(at, position)| {
            let routers = position.routers.iter().zip(&position.ends);
            records::Position {
                index: *at,
                routers: routers
                    .map(|(node, end)| save_router(*node, end, saver))
                    .collect(),
                replica: (position.replica.as_ref()).map(|it| self.save_replica(*at, it, saver)),
            }
        });
        let distributors = self.distributors.iter().map(|it| records::Distributor {
            at: it.at,
            end: it.end.as_ref().map(End::save),
            look_ahead: it.look_ahead,
        });
        records::Series {
            positions: positions.collect(),
            skipped: self.positions.skipped.clone().into_iter().collect(),
            has_skipped: self.positions.has_skipped,
            distributors: distributors.collect(),
            leaving: self.leaving.iter().map(Queue::to_batches).collect(),
            first_limit: save_limit(self.first_limit),
            fault: self.fault.clone(),
        }
    }

    fn save_replica(&self, at: Index, replica: &Replica, saver: &dyn Saver) -> records::Replica {
        let lists = replica.lists.iter().zip(&self.distributors);
        records::Replica {
            scope: saver.save_scope(replica.scope),
            carried_open: replica.is_fed.clone(),
            lists_open: lists
                .map(|(feed, it)| feed.is_some() || it.at == at && it.is_attached)
                .collect(),
            bypassed: replica.bypassed.clone(),
            limit: save_limit(replica.limit),
        }
    }

    /// Fills a new chain: first its routers, and then the replicas between them.
    pub(super) fn restore(
        &mut self,
        record: records::Series,
        scopes: &mut dyn Scopes,
    ) -> Result<(), Mismatch> {
        let blueprint = self.blueprint.clone();
        ensure(
            has_sound_indices(&record)
                && record.leaving.len() == self.leaving.len()
                && record.distributors.len() == blueprint.channels.lists.len(),
        )?;
        self.positions.skipped = record.skipped.into_iter().collect();
        self.positions.has_skipped = record.has_skipped;
        self.leaving = record
            .leaving
            .into_iter()
            .map(records::stream)
            .collect::<Result<_, _>>()?;
        (self.first_limit, self.fault) = (restore_limit(record.first_limit)?, record.fault);
        for (list, saved) in record.distributors.into_iter().enumerate() {
            let node = self.add_router(Role::Lists(list), saved.at, scopes);
            scopes.move_input((self.node, blueprint.channels.lists[list].port), node);
            ensure(saved.end.is_none() || scopes.ports(node).end(0).is_some())?;
            self.distributors.push(Distributor {
                node,
                at: saved.at,
                end: saved.end.map(End::restore),
                is_attached: false,
                look_ahead: saved.look_ahead,
            });
        }
        let mut replicas = Vec::new();
        for position in record.positions {
            self.restore_routers(position.index, position.routers, scopes)?;
            replicas.extend(position.replica.map(|replica| (position.index, replica)));
        }
        let ports = scopes.ports(self.node);
        ensure((0..ports.inputs()).all(|input| !ports.has_input(input)))?;
        for (at, replica) in replicas {
            self.restore_replica(at, replica, scopes)?;
        }
        for at in self.positions.indices() {
            self.ask_for_review(at, scopes);
        }
        Ok(())
    }

    fn restore_routers(
        &mut self,
        at: Index,
        records: Vec<records::Router>,
        scopes: &mut dyn Scopes,
    ) -> Result<(), Mismatch> {
        let (blueprint, series, is_first) =
            (self.blueprint.clone(), self.node, self.positions.is_empty());
        ensure(records.len() == blueprint.channels.carried.len())?;
        let Position { routers, ends, .. } = self.position(at, scopes);
        for (channel, record) in records.into_iter().enumerate() {
            ends[channel] = record.end.map(End::restore);
            if record.reads_input {
                ensure(is_first)?;
                scopes.move_input(
                    (series, blueprint.channels.carried[channel].input),
                    routers[channel],
                );
            }
            let router = router_at(routers[channel], scopes).expect("it has just been made");
            for records::Piece { batch, would_leave } in record.pending {
                ensure(!records::stream(vec![batch.clone()])?.is_empty())?;
                router.pending.push_back(Piece { batch, would_leave });
            }
        }
        Ok(())
    }

    fn restore_replica(
        &mut self,
        at: Index,
        record: records::Replica,
        scopes: &mut dyn Scopes,
    ) -> Result<(), Mismatch> {
        let blueprint = self.blueprint.clone();
        let carried = blueprint.channels.carried.len();
        ensure(
            record.carried_open.len() == carried
                && record.lists_open.len() == self.distributors.len()
                && record.bypassed.iter().all(|it| it.len() == carried),
        )?;
        let results = 0..blueprint.channels.results.len();
        let results =
            Vec::from_iter(results.map(|it| self.add_router(Role::Results(it), at, scopes)));
        // The next position has gone if it has finished with all that this replica sends.
        let next = self.positions.get(self.positions.after(at));
        let next = (0..carried).map(|channel| next.map(|it| it.routers[channel]));
        let readers = next.chain(results.iter().copied().map(Some));
        let exits = Vec::from_iter(readers.map(|reader| Some((reader?, 0))));
        let routers = self.position(at, scopes).routers.clone();
        let distributors = self.distributors.iter().map(|it| it.node);
        let feeders = Vec::from_iter(routers.iter().copied().chain(distributors));

        let scope = scopes.open_scope(self.node, Some(self.scope), at);
        let mut feeds =
            scopes.restore_scope(scope, blueprint.inside, &feeders, &exits, record.scope)?;
        let mut is_open = record.carried_open.iter().chain(&record.lists_open);
        ensure(
            feeds
                .iter()
                .all(|feed| is_open.next() == Some(&true) || feed.0.is_empty()),
        )?;
        let lists = feeds.split_off(carried).into_iter().zip(record.lists_open);
        let lists = lists
            .map(|(feed, is_open)| is_open.then_some(feed))
            .collect();
        for (feed, router) in feeds.into_iter().zip(routers) {
            scopes.attach(feed, router, 0);
        }
        self.position(at, scopes).replica = Some(Replica {
            scope,
            is_fed: record.carried_open,
            lists,
            results,
            bypassed: record.bypassed,
            limit: restore_limit(record.limit)?,
        });
        self.replicas += 1;
        Ok(())
    }
}

fn save_router(node: NodeKey, end: &Option<End>, saver: &dyn Saver) -> records::Router {
    let router = saver.vertex(node).and_then(|it| it.downcast::<Router>());
    let pending = router.into_iter().flat_map(|router| &router.pending);
    let save = |piece: &Piece| records::Piece {
        batch: piece.batch.clone(),
        would_leave: piece.would_leave,
    };
    records::Router {
        reads_input: saver.reads_owners_input(node),
        pending: pending.map(save).collect(),
        end: end.as_ref().map(End::save),
    }
}

fn save_limit(InputLimit { portion, left }: InputLimit) -> records::InputLimit {
    records::InputLimit { portion, left }
}

fn restore_limit(
    records::InputLimit { portion, left }: records::InputLimit,
) -> Result<InputLimit, Mismatch> {
    ensure(portion > 0).map(|()| InputLimit { portion, left })
}

/// True if the positions and the skipped stretches are in order and apart, and each list that is
/// still to come has its position.
fn has_sound_indices(record: &records::Series) -> bool {
    let is_index = |at: &Index| (Positions::FIRST..=LAST_INDEX).contains(at);
    let present = Vec::from_iter(record.positions.iter().map(|position| position.index));
    let bounds = Vec::from_iter(
        record
            .skipped
            .iter()
            .flat_map(|(first, end)| [*first, *end]),
    );
    let is_skipped = |at: &Index| bounds.partition_point(|bound| bound <= at) % 2 == 1;
    [&present, &bounds]
        .iter()
        .all(|indices| indices.is_sorted_by(|a, b| a < b) && indices.iter().all(is_index))
        && !present.iter().any(is_skipped)
        && record.distributors.iter().all(|it| {
            is_index(&it.at) && (it.end.is_some() || present.binary_search(&it.at).is_ok())
        })
}
