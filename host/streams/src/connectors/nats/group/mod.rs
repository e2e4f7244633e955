//! One of many hosts that share an input through a durable consumer.
//!
//! The network is one that follows each message's results with a mark.
//! One thread pulls and acknowledges ([`member`]), and another stores results ([`results`]).
//! A message is acknowledged when all that it has caused is stored. Until then the server may
//! give it to another host, whose results have the same ids.

mod backlog;
mod member;
mod results;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use async_nats::jetstream::consumer::{self, AckPolicy, DeliverPolicy};
use parking_lot::Mutex;
use tokio::sync::Notify;

use super::Link;
use super::gaps::{Gap, Gaps};
use super::provision::wait_until_served;
use super::pull::{consumer_info, create_consumer};
use super::session::{Failure, Status};
use crate::connector::{Group, GroupOutputs};

/// What the two threads of a member share.
pub(super) struct Membership {
    name: String,
    /// What the ids of its results start with.
    prefix: String,
    in_flight: Mutex<InFlight>,
    progress: Notify,
    is_leaving: AtomicBool,
    status: Arc<Status>,
}

#[derive(Default)]
struct InFlight {
    /// The messages that the network has been given, in order, from number `stored` on.
    in_hand: VecDeque<Taken>,
    /// How many have had all their results stored.
    stored: u64,
    /// The reply subjects of those, until they are acknowledged.
    to_acknowledge: Vec<async_nats::Subject>,
    /// What names the input's end, once all the hosts have got to it.
    end: Option<String>,
    /// Whether results are no longer being stored.
    is_abandoned: bool,
}

struct Taken {
    reply: async_nats::Subject,
    /// Its sequence number, with its time, since a stream that is made again uses its numbers again.
    cause: String,
    bytes: usize,
}

impl Membership {
    /// Creates the consumer if this is the first member. `program` tells one program from another.
    pub fn join(link: &mut Link, name: &str, program: &str) -> Result<Self, String> {
        let config = consumer::Config {
            name: Some(name.to_owned()),
            durable_name: Some(name.to_owned()),
            deliver_policy: match link.address.from {
                None | Some(1) => DeliverPolicy::All,
                Some(start_sequence) => DeliverPolicy::ByStartSequence { start_sequence },
            },
            ack_policy: AckPolicy::Explicit,
            ack_wait: link.address.ack_wait,
            // Each member limits what it takes.
            max_ack_pending: -1,
            max_waiting: 4096,
            ..consumer::Config::default()
        };
        let (from, stream, mut gaps) = (
            link.address.from,
            link.stream.clone(),
            Gaps::new(link, true),
        );
        let longest_idle = link.at_the_start(async |session| {
            let info = match consumer_info(session, name).await {
                Err(Failure::Refusal(_)) => {
                    gaps.pass(from.and_then(|from| Gap::at_front(&stream, &session.subject, from..u64::MAX)))?;
                    create_consumer(session, config.clone()).await?
                }
                found => found?,
            };
            let consumer::Config { filter_subject, ack_policy, deliver_subject, max_deliver, .. } = info.config;
            let is_fit = filter_subject == session.subject && ack_policy == AckPolicy::Explicit && deliver_subject.is_none() && max_deliver <= 0;
            if !is_fit {
                return Err(Failure::Fatal(format!("its stream has a consumer `{name}` for another subject or of another kind; name the group otherwise")));
            }
            if info.delivered.consumer_sequence == 0 {
                wait_until_served(session, &format!("CONSUMER.MSG.NEXT.{}.{name}", session.stream)).await?;
            }
            Ok(info.config.inactive_threshold)
        })?;
        if !longest_idle.is_zero() {
            (link.notice)(&format!(
                "{}: the server forgets the group's place once it has had no member for {}, and the next member then starts again; see inactive_threshold",
                link.address,
                humantime::format_duration(longest_idle)
            ));
        }
        let origin = blake3::hash(format!("{name} {} {program}", stream.config.name).as_bytes());
        Ok(Self {
            name: name.to_owned(),
            prefix: format!("{:.16}", origin.to_hex()),
            in_flight: Mutex::default(),
            progress: Notify::new(),
            is_leaving: AtomicBool::new(false),
            status: link.status.clone(),
        })
    }
}

impl Group for Membership {
    fn store(&self, outputs: GroupOutputs) -> bool {
        let is_whole = self.store_results(outputs);
        self.in_flight.lock().is_abandoned = true;
        self.progress.notify_one();
        is_whole
    }

    fn is_stalled(&self) -> bool {
        self.status.is_stalled.load(Relaxed)
    }

    fn leave(&self) {
        self.is_leaving.store(true, Relaxed);
        self.progress.notify_one();
    }
}
