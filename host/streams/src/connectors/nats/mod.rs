//! Subjects of NATS JetStream as inputs and outputs. `docs/nats.md` has the guarantees.
//!
//! Each has a thread and a connection of its own. Whatever goes wrong, the connection is dropped
//! and the work begun again from what is known to be done, so there is one way to recover.

mod address;
mod appender;
mod ending;
mod gaps;
mod group;
mod link;
mod outbox;
mod provision;
mod publisher;
mod pull;
mod reader;
mod session;
mod sink;
mod source;
mod stream;
mod wire;

use std::any::Any;

use super::Connector;
use crate::connector::{
    Address, Notice, OpenError, Sink, SinkContext, Source, SourceContext, Team,
};
use crate::spec::FileType;
use address::SubjectAddress;
use link::Link;

pub(super) const CONNECTOR: Connector = Connector {
    schemes: &["nats", "tls"],
    noun: "a subject",
    example: super::SHAREABLE_EXAMPLE,
    parse: |text| Ok(Box::new(SubjectAddress::parse(text)?)),
};

impl Address for SubjectAddress {
    fn refuses_format(&self, file_type: FileType) -> Option<&'static str> {
        (!file_type.is_plain_lines())
            .then_some("a subject has a message at a time, in jsonl or text")
    }

    fn clash(&self, inputs: &[&dyn Address], others: &[&dyn Address]) -> Option<&'static str> {
        let takes_it_in = |other: &&dyn Address| {
            let other = (*other as &dyn Any).downcast_ref::<Self>();
            other.is_some_and(|other| other.takes_in(self))
        };
        if self.has_wildcard() {
            Some("it has a wildcard")
        } else if inputs.iter().any(takes_it_in) {
            Some("it is also an input")
        } else {
            (others.iter().any(takes_it_in)).then_some("it is also another output")
        }
    }

    fn is_shareable(&self) -> bool {
        true
    }

    fn sink_identity(&self) -> String {
        self.identity()
    }

    fn open_source(&self, context: SourceContext<'_>) -> Result<Box<dyn Source>, OpenError> {
        Ok(Box::new(source::SubjectSource::open(self, context)?))
    }

    fn open_sink(&self, context: SinkContext<'_>) -> Result<Box<dyn Sink>, OpenError> {
        Ok(Box::new(sink::SubjectSink::open(self, context)?))
    }
}
