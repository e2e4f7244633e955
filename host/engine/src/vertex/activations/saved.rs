//! A pure net or a morphism, to and from its record.

use std::sync::Arc;

use ak_lang::Category;

use super::activation::{Activation, Mode};
use super::lists::{List, ListEnd};
use super::{Activations, NetBlueprint, Protocol, Work};
use crate::ports::{Context, End, Feed, Saver, deadline_in, time_left};
use crate::records::{self, Mismatch, ensure};
use crate::vertex::order::Order;
use crate::vertex::reductor::Starts;

impl Activations {
    pub(super) fn record(&self, saver: &dyn Saver) -> records::Activations {
        let save = |work: &Work| records::ActivationWork {
            activation: work
                .activation
                .as_ref()
                .map(|it| save_activation(it, saver)),
            list: work.list.as_ref().map(save_list),
        };
        records::Activations {
            slots: self.order.save(save),
            after_message: self.after_message,
            intake: records::ListIntake {
                in_list: self.lists.in_list,
                lists_ended: self.lists.have_ended,
                empty_segment: self.lists.starts.as_ref().and_then(Starts::save),
            },
            end: self.end.as_ref().map(End::save),
        }
    }

    pub(super) fn restore_record(
        &mut self,
        record: records::Activations,
        cx: &mut Context<'_>,
    ) -> Result<(), Mismatch> {
        let (blueprint, sets_aside) = (self.blueprint.clone(), cx.ports().sets_aside());
        let has_lists = !matches!(
            blueprint.category(),
            Category::Transductor | Category::Inductor
        );
        let mut has_open_list = false;
        let restore = |work: records::ActivationWork| {
            let list = work.list.map(restore_list).transpose()?;
            // Only the last list can be open, and only a list that has begun has an activation.
            ensure(!has_open_list && (has_lists || list.is_none()))?;
            ensure(
                !has_lists
                    || work.activation.is_none()
                    || list.as_ref().is_some_and(|it| it.has_begun),
            )?;
            has_open_list = list.as_ref().is_some_and(|list| !list.has_ended());
            let (mut activation, mut list_feed) = (None, Feed::default());
            if let Some(record) = work.activation {
                let (restored, feed) =
                    restore_activation(record, &blueprint, self.exit_blocks.len(), cx)?;
                self.exit_blocks.push(true);
                (activation, list_feed) = (Some(restored), feed);
            }
            match has_open_list {
                true => cx.scopes.attach(list_feed, cx.node, blueprint.outputs),
                false => ensure(list_feed.0.is_empty())?,
            }
            Ok(Work { activation, list })
        };
        self.order = Order::restore(record.slots, blueprint.outputs, sets_aside, restore)?;
        let intake = record.intake;
        ensure(intake.in_list == has_open_list || self.order.is_cut())?;
        self.lists.starts = Starts::restore(intake.empty_segment, blueprint.category())?;
        (self.lists.in_list, self.lists.have_ended) = (intake.in_list, intake.lists_ended);
        (self.after_message, self.end) = (record.after_message, record.end.map(End::restore));
        Ok(())
    }
}

fn save_activation(activation: &Activation, saver: &dyn Saver) -> records::Activation {
    records::Activation {
        scope: saver.save_scope(activation.scope),
        mode: match activation.mode {
            Mode::Transduce => records::Mode::Transduce,
            Mode::Induce => records::Mode::Induce,
            Mode::Reduce => records::Mode::Reduce,
            Mode::Whole => records::Mode::Whole,
            Mode::Trial => records::Mode::Trial,
            Mode::Fragmented(most) => records::Mode::Fragmented(most),
        },
        input: activation.input.clone(),
        kept: activation.kept.clone(),
        has_sent: activation.has_sent,
        has_sent_all: activation.has_sent_all,
        fault: activation.fault.as_deref().cloned(),
        has_endless_branch: activation.has_endless_branch,
        time_left: activation.deadline.map(time_left),
    }
}

/// Also gives the last entry, through which a reductor is fed its list.
fn restore_activation(
    record: records::Activation,
    blueprint: &NetBlueprint,
    exit_block: usize,
    cx: &mut Context<'_>,
) -> Result<(Activation, Feed), Mismatch> {
    let mode = match record.mode {
        records::Mode::Transduce => Mode::Transduce,
        records::Mode::Induce => Mode::Induce,
        records::Mode::Reduce => Mode::Reduce,
        records::Mode::Whole => Mode::Whole,
        records::Mode::Trial => Mode::Trial,
        records::Mode::Fragmented(most) => Mode::Fragmented(most),
    };
    let is_possible = match blueprint.protocol {
        Protocol::Pure(Category::Transductor, _) => mode == Mode::Transduce,
        Protocol::Pure(Category::Inductor, _) => mode == Mode::Induce,
        Protocol::Pure(..) => mode == Mode::Reduce,
        Protocol::Separate(_) => mode == Mode::Whole,
        Protocol::Morphism(_) => matches!(mode, Mode::Whole | Mode::Trial | Mode::Fragmented(_)),
    };
    ensure(
        is_possible && record.kept.len() == blueprint.outputs && record.input.message_count() > 0,
    )?;
    records::stream(vec![record.input.clone()])?;
    let kept = record
        .kept
        .into_iter()
        .map(|it| it.map(records::one_message).transpose());

    let (scope, exits) = (
        cx.scopes.open_activation(cx.node, mode.policy()),
        blueprint.exits(exit_block),
    );
    cx.scopes.add_inputs(cx.node, exits.end);
    let readers = Vec::from_iter(exits.clone().map(|input| Some((cx.node, input))));
    let feeders = vec![cx.node; blueprint.category().inputs()];
    let mut feeds = cx.scopes.restore_scope(
        scope,
        blueprint.plan(mode),
        &feeders,
        &readers,
        record.scope,
    )?;
    let last_feed = feeds.pop().unwrap_or_default();
    ensure(feeds.iter().all(|feed| feed.0.is_empty()))?;
    let activation = Activation {
        scope,
        exit_block,
        mode,
        input: record.input,
        exits,
        kept: kept.collect::<Result<_, _>>()?,
        has_sent: record.has_sent,
        has_sent_all: record.has_sent_all,
        fault: record.fault.map(Arc::new),
        has_endless_branch: record.has_endless_branch,
        deadline: record.time_left.map(deadline_in),
        retry: None,
    };
    Ok((activation, last_feed))
}

fn save_list(list: &List) -> records::PureList {
    records::PureList {
        held: list.held.clone(),
        has_begun: list.has_begun,
        end: list.end.as_ref().map(|end| match end {
            ListEnd::Mark(depth) => records::ListEnd::Mark(*depth),
            ListEnd::Cut => records::ListEnd::Cut,
        }),
    }
}

fn restore_list(record: records::PureList) -> Result<List, Mismatch> {
    Ok(List {
        held: record.held.map(records::one_message).transpose()?,
        has_begun: record.has_begun,
        end: record.end.map(|end| match end {
            records::ListEnd::Mark(depth) => ListEnd::Mark(depth),
            records::ListEnd::Cut => ListEnd::Cut,
        }),
    })
}
