//! Feeds an input from a subject, in order, up to the first end.
//!
//! The subject is read as a file is. The reader keeps its own place, in a checkpoint if there
//! is one, and so acknowledges nothing.

use std::sync::Arc;
use std::time::Duration;

use ak_engine::{Fault, Inlet};
use ak_message::{BatchBuilder, Encoding, Origin};

use super::link::{Attempt, Session, Trouble};
use super::pull::{Delivery, MOST_MESSAGES, Puller};
use super::{Link, wire};
use crate::{Bookmark, Position, Source};

const WAIT: Duration = Duration::from_secs(5);

pub struct SubjectReader {
    link: Link,
    bookmark: Bookmark,
}

impl SubjectReader {
    /// Makes sure that the stream is the one that `bookmark` is in.
    pub fn new(mut link: Link, bookmark: Bookmark) -> Result<Self, String> {
        if !link.keeps_messages() {
            let Link {
                address, stream, ..
            } = &link;
            return Err(format!(
                "{address} is in the stream {stream}, which drops what has been read, so it can be read only with --group"
            ));
        }
        let (position, notice, name) = (
            bookmark.hold().clone(),
            link.notice.clone(),
            link.address.to_string(),
        );
        link.at_the_start(async |session| {
            if lacks_what_followed(session, &position).await? {
                notice(&format!(
                    "{name}: its stream has dropped messages that came after the checkpoint"
                ));
            }
            Ok(())
        })?;
        Ok(Self { link, bookmark })
    }

    /// Reads until the end, a fault, or the network wants no more. Faults go to the run.
    pub fn read(self, source: &Source, inlet: Inlet) {
        let Self { mut link, bookmark } = self;
        let (name, first) = (Arc::from(link.address.to_string()), link.address.from);
        let read = link.persevere(async |session| {
            let position = bookmark.hold().clone();
            lacks_what_followed(session, &position).await?;
            let mut puller =
                Puller::after(session, position.sequence.max(first - 1), false).await?;
            while inlet.room().await.is_ok() {
                puller.request(MOST_MESSAGES, WAIT).await?;
                if !feed(&puller.next().await?, &name, source, &inlet, &bookmark) {
                    break;
                }
            }
            puller.delete().await;
            Ok(())
        });
        match read {
            Ok(()) => inlet.close(),
            Err(why) => inlet
                .reject(Fault::of_run(format!("cannot read {name}"), why))
                .unwrap_or_default(),
        }
    }
}

/// It fails if the stream is no longer the one that `position` is in.
async fn lacks_what_followed(session: &Session, position: &Position) -> Attempt<bool> {
    if position.sequence == 0 {
        return Ok(false);
    }
    let state = session.stream_info(&session.stream).await?.state;
    let last_read = session
        .look_up(&session.stream, Ok(position.sequence))
        .await?;
    let is_another = last_read
        .is_some_and(|message| message.time.unix_timestamp_nanos() != position.stamp.into());
    if is_another || state.last_sequence < position.sequence {
        return Err(Trouble::Refusal(
            "its stream has been replaced, or has lost messages that were read".to_owned(),
        ));
    }
    Ok(state.first_sequence > position.sequence + 1)
}

/// Returns whether the input goes on. The bookmark stays in front of an end.
fn feed(
    deliveries: &[Delivery],
    name: &Arc<str>,
    source: &Source,
    inlet: &Inlet,
    bookmark: &Bookmark,
) -> bool {
    let (mut position, mut batch) = (bookmark.hold(), BatchBuilder::new(Encoding::Json));
    let mut goes_on = true;
    for Delivery {
        message,
        sequence,
        stamp,
        ..
    } in deliveries
    {
        goes_on &= !wire::is_end(message.headers.as_ref());
        if !goes_on {
            break;
        }
        (position.sequence, position.stamp) = (*sequence, *stamp);
        let origin = Origin {
            source: name.clone(),
            line: *sequence,
        };
        if let Err(fault) = wire::read(message, source, origin, &mut batch) {
            inlet.push(std::mem::replace(&mut batch, BatchBuilder::new(Encoding::Json)).finish());
            goes_on = inlet.reject(*fault).is_ok();
        }
    }
    inlet.push(batch.finish());
    goes_on
}
