//! One sheet of an xlsx or ods workbook. It is spelt as a table, a line to a row, so that the rules
//! for titles, headers and types are those of CSV.

mod ods;
mod sheet;
mod xlsx;

use std::fs::File;
use std::io::{self, BufReader};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, mpsc};
use std::thread;

use ak_message::excerpt;
use zip::ZipArchive;

use super::foreign::contained;
use super::reader_at::ReaderAt;
use crate::bytes::Chunks;
use crate::spec::InputSpec;
use sheet::Sheet;

/// A million rows of fifty columns take 2 GiB.
const MOST_UNPACKED_BYTES: u64 = 8 << 30;
/// The sheets of real workbooks pack to a hundredth at best.
const MOST_RATIO: u64 = 500;
const HARMLESS_BYTES: u64 = 64 << 20;

type Archive = ZipArchive<BufReader<ReaderAt>>;

/// The text of a sheet, as a thread of its own reads it.
pub(super) struct SheetChunks {
    chunks: mpsc::Receiver<io::Result<Vec<u8>>>,
    chunk: Vec<u8>,
}

impl Chunks for SheetChunks {
    async fn next(&mut self) -> io::Result<&[u8]> {
        self.chunk = self.chunks.recv().unwrap_or(Ok(Vec::new()))?;
        Ok(&self.chunk)
    }
}

/// Gives the sheet, and what has been assumed in choosing it.
pub(super) fn open(file: Arc<File>, spec: &InputSpec) -> io::Result<(SheetChunks, Option<String>)> {
    let ((sender, chunks), (chosen, choice)) = (mpsc::sync_channel(4), mpsc::channel());
    let (wanted, bounds) = (spec.dialect.sheet.clone(), spec.bounds);
    thread::Builder::new()
        .name("workbook".into())
        .spawn(move || {
            let mut sheet = Sheet::new(sender.clone(), bounds.bytes);
            let choose = |sheets: &[(String, bool)]| {
                let (index, assumption) = choose(sheets, wanted.as_deref())?;
                let _ = chosen.send(assumption);
                Ok(index)
            };
            let read = contained(|| {
                let archive = checked_archive(&file)?;
                // Either is often given the other's name.
                match archive.index_for_name("content.xml").is_some() {
                    true => ods::read(archive, choose, &mut sheet),
                    false => xlsx::read(archive, choose, &mut sheet),
                }
            });
            let read = read.unwrap_or_else(|| Err(damaged("its parts contradict each other")));
            if let Err(error) = read.and_then(|()| sheet.finish()) {
                let _ = sender.send(Err(error));
            }
        })?;
    let chunk = Vec::new();
    Ok((SheetChunks { chunks, chunk }, choice.recv().ok().flatten()))
}

fn damaged(why: impl ToString) -> io::Error {
    io::Error::other(format!(
        "its workbook is damaged: {}",
        excerpt(&why.to_string(), 200)
    ))
}

/// Refuses one that claims too much. The crate fails on a part that is larger than it claims.
fn checked_archive(file: &Arc<File>) -> io::Result<Archive> {
    let mut start = [0; 4];
    let _ = file.read_at(&mut start, 0);
    match start {
        [b'P', b'K', ..] => {}
        [0xD0, 0xCF, 0x11, 0xE0] => {
            return Err(io::Error::other(
                "it is an xls workbook or one with a password; save it as plain xlsx or CSV",
            ));
        }
        _ => {
            return Err(io::Error::other(
                "it is no workbook; --format says what it is",
            ));
        }
    }
    let own = ReaderAt::new(file.clone(), 0);
    let mut archive = ZipArchive::new(BufReader::new(own)).map_err(damaged)?;
    let mut unpacked = 0_u64;
    for index in 0..archive.len() {
        unpacked = unpacked.saturating_add(archive.by_index_raw(index).map_err(damaged)?.size());
    }
    let most = (MOST_RATIO * file.metadata()?.len()).clamp(HARMLESS_BYTES, MOST_UNPACKED_BYTES);
    if unpacked > most {
        return Err(io::Error::other(format!(
            "it unpacks to {}, and a workbook may unpack to {MOST_RATIO} times its size, up to 8 GiB",
            bytesize::ByteSize(unpacked)
        )));
    }
    Ok(archive)
}

/// Each sheet comes with whether it is visible. Gives the index of the one to read.
fn choose(sheets: &[(String, bool)], wanted: Option<&str>) -> io::Result<(usize, Option<String>)> {
    let names = Vec::from_iter(sheets.iter().map(|it| &*it.0));
    let listed = excerpt(&names.join("`, `"), 300);
    let Some(wanted) = wanted else {
        let index = sheets.iter().position(|it| it.1).unwrap_or(0);
        let name = excerpt(
            names.get(index).ok_or_else(|| damaged("it has no sheet"))?,
            80,
        );
        let assumption =
            format!("of its sheets `{listed}`, only `{name}` has been read; --sheet decides that");
        return Ok((index, (sheets.len() > 1).then_some(assumption)));
    };
    let by_number = || {
        wanted
            .parse::<usize>()
            .ok()?
            .checked_sub(1)
            .filter(|it| *it < names.len())
    };
    let index = (names.iter().position(|it| *it == wanted))
        .or_else(|| {
            names
                .iter()
                .position(|it| it.to_lowercase() == wanted.to_lowercase())
        })
        .or_else(by_number);
    let lacking = || {
        io::Error::other(format!(
            "it has no sheet `{}`, but `{listed}`",
            excerpt(wanted, 80)
        ))
    };
    Ok((index.ok_or_else(lacking)?, None))
}
