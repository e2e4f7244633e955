//! Parquet: a record for each row.
//!
//! ```text
//! footer ─► row groups ─► columns ─► records        records ─► rows ─► row groups ─► footer
//! reader    jobs                     jobs           jobs               jobs          writer
//! ```

mod assemble;
mod columns;
mod decode;
mod encode;
mod errors;
mod fold;
mod footer;
mod frame;
mod pages;
mod restore;
mod row_groups;
mod shred;
mod unpack;
mod values;

use std::fs::File;
use std::sync::Arc;

use ak_message::ProjectedSource;

pub(super) use encode::RowEncoder;
pub(super) use row_groups::RowGroups;

use crate::codec::{DecodeContext, Decoding, Unreadable};
use crate::fingerprint::Fingerprint;
use decode::RowDecoder;
use errors::reading;
use footer::{Footer, Selection};
use frame::GroupFramer;
use restore::{Cursors, Reopen, Restorer};

const MAGIC: &[u8] = b"PAR1";

/// Fails as [`read`] would before its first row.
pub(super) fn check_start(file: Arc<File>) -> Result<(), Unreadable> {
    Ok(reading(|| Footer::read(file)).map(drop)?)
}

pub(super) async fn read(file: Arc<File>, decoding: &mut Decoding) -> Result<(), Unreadable> {
    let (context, footer) = (
        decoding.context(),
        Arc::new(reading(|| Footer::read(file.clone()))?),
    );
    context.spec.tell_columns(&footer.names);
    let cursors = decoding.shared::<Cursors>();
    let (selection, opening) = project(&context, &footer, file, cursors).unzip();
    let selection = Arc::new(selection.unwrap_or_else(|| footer.select(|_| true)));
    let framer = GroupFramer::new(footer, selection.clone(), context.spawner.clone());
    decoding
        .run(framer, RowDecoder { selection, opening })
        .await;
    Ok(())
}

/// The columns that the network reads and what each message starts with, if others can be left out.
fn project(
    DecodeContext {
        projection,
        part,
        spec,
        ..
    }: &DecodeContext,
    footer: &Arc<Footer>,
    file: Arc<File>,
    cursors: Arc<Cursors>,
) -> Option<(Selection, Arc<str>)> {
    let projection = projection.as_ref()?;
    let selection = footer.select(|name| projection.fields.contains(name));
    let mut obstacles = projection.obstacles.iter().chain(&spec.meta);
    let saves_nothing =
        selection.fields.len() == footer.names.len() && projection.folding.is_none();
    if saves_nothing || obstacles.any(|it| footer.names.contains(it)) {
        return None;
    }
    let restorer = Restorer {
        index: part.index,
        file: match part.is_one_of_many {
            true => Reopen::Path(
                part.name.as_ref().into(),
                Fingerprint::without_hash(&file).ok()?,
            ),
            false => Reopen::Kept(file),
        },
        footer: Arc::downgrade(footer),
        cursors,
    };
    let opening = projection.begin(ProjectedSource {
        key: part.index,
        kept: selection.fields.len(),
        held_bytes: 256 + part.name.len(),
        restore: move |row: &[u8]| restorer.restore(row),
    })?;
    Some((selection, opening.into()))
}
