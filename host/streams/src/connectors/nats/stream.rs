//! What the server says of a stream, and what follows from that.

use std::collections::HashMap;
use std::time::Duration;

use async_nats::jetstream::stream::{DiscardPolicy, RetentionPolicy};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::address::covers;

#[derive(Clone, Default, Deserialize)]
pub(super) struct Stream {
    pub config: Config,
    pub state: State,
}

/// A limit that is not above 0 is none.
#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct Config {
    pub name: String,
    subjects: Vec<String>,
    /// Other streams that it copies from.
    sources: Option<Vec<IgnoredAny>>,
    pub retention: RetentionPolicy,
    discard: DiscardPolicy,
    discard_new_per_subject: bool,
    max_msgs: i64,
    max_bytes: i64,
    max_age: i64,
    pub max_msgs_per_subject: i64,
    max_msg_size: i64,
    pub num_replicas: usize,
    pub allow_direct: bool,
    pub no_ack: bool,
    consumer_limits: Option<ConsumerLimits>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
struct ConsumerLimits {
    inactive_threshold: u64,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct State {
    messages: u64,
    bytes: u64,
    pub first_seq: u64,
    pub last_seq: u64,
    /// How many messages between those two are gone.
    pub num_deleted: u64,
    /// How many messages each subject has, if that was asked.
    pub subjects: Option<HashMap<String, u64>>,
}

fn limit(amount: i64) -> Option<u64> {
    u64::try_from(amount).ok().filter(|amount| *amount > 0)
}

impl Stream {
    /// Whether messages stay once they have been read.
    pub fn keeps_messages(&self) -> bool {
        self.config.retention == RetentionPolicy::Limits
    }

    /// Whether each of its sequence numbers belongs to `subject`.
    pub fn has_only(&self, subject: &str) -> bool {
        let Config {
            subjects, sources, ..
        } = &self.config;
        sources.as_ref().is_none_or(Vec::is_empty) && subjects.iter().all(|it| covers(subject, it))
    }

    /// Whether a limit makes it remove messages, read or not.
    pub fn can_drop(&self) -> bool {
        let config = &self.config;
        let is_bounded = config.max_msgs > 0 || config.max_bytes > 0;
        config.max_age > 0
            || is_bounded && !self.can_refuse()
            || config.max_msgs_per_subject > 0 && !config.discard_new_per_subject
    }

    /// Whether it refuses new messages when it is full.
    pub fn can_refuse(&self) -> bool {
        self.config.discard == DiscardPolicy::New
    }

    /// How many more messages, and bytes, it is sure to take before it refuses one.
    pub fn room(&self) -> (u64, u64) {
        let Self { config, state } = self;
        let left = |most, used: u64| limit(most).map_or(u64::MAX, |most| most.saturating_sub(used));
        let of_subject = if config.discard_new_per_subject {
            config.max_msgs_per_subject
        } else {
            0
        };
        (
            left(config.max_msgs, state.messages).min(left(of_subject, state.messages)),
            left(config.max_bytes, state.bytes),
        )
    }

    pub fn most_bytes(&self) -> Option<u64> {
        limit(self.config.max_bytes)
    }

    /// The most bytes that a message may take, with its headers.
    pub fn largest_message(&self) -> Option<u64> {
        let limits = [self.config.max_msg_size, self.config.max_bytes];
        limits.into_iter().filter_map(limit).min()
    }

    /// How long it lets a consumer go unused.
    pub fn longest_idle(&self) -> Option<Duration> {
        let nanoseconds = self.config.consumer_limits.as_ref()?.inactive_threshold;
        (nanoseconds > 0).then(|| Duration::from_nanos(nanoseconds))
    }
}
