//! Whatever a file holds, its reader neither panics nor hangs, lets out only sound messages, and
//! gives the same for the same bytes however they arrive.

#![no_main]

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::sync::LazyLock;
use std::thread;

use ak_engine::{Outlet, Pool, Run, Settings, Spawner, wait_for};
use ak_lang::{BoxSignature, Network, Start, check_text};
use ak_message::{Batch, Bounds, Encoding};
use ak_streams::{Chunks, Dialect, FileChoices, Format, InputSpec, Quote};
use libfuzzer_sys::fuzz_target;

const FORMATS: [Format; 8] = [
    Format::Csv,
    Format::Csv,
    Format::Tsv,
    Format::Jsonl,
    Format::Json,
    Format::Cbor,
    Format::Parquet,
    Format::Ods,
];
const QUOTES: [Option<Quote>; 4] = [None, None, Some(Quote::Backslash), Some(Quote::None)];
const BOUNDS: Bounds = Bounds {
    bytes: 1 << 20,
    nesting: 100,
};
/// A few bytes of a sheet or of Parquet can stand for millions of rows.
const MOST_MESSAGES: usize = 20_000;

static NETWORK: LazyLock<Network> = LazyLock::new(|| {
    let (text, boxes) = (
        "net main (a:1 | b) connect <a|~|b> end",
        BTreeMap::<String, BoxSignature>::new(),
    );
    let checked = check_text("app.ak", text, &boxes, &Start::default());
    checked.network.expect(text)
});
static POOL: LazyLock<Pool> = LazyLock::new(|| Pool::new(NonZeroUsize::MIN).unwrap());

struct Pieces<'a>(std::slice::Chunks<'a, u8>);

impl Chunks for Pieces<'_> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        Ok(self.0.next().unwrap_or_default())
    }
}

fuzz_target!(|bytes: &[u8]| {
    // The first byte picks the format and the settings.
    let Some((choice, file)) = bytes.split_first() else {
        return;
    };
    let (choice, format) = (usize::from(*choice), FORMATS[usize::from(*choice) % 8]);
    let spec = InputSpec {
        channel: "a".to_owned(),
        depth: 1,
        format,
        dialect: Dialect {
            quote: QUOTES[choice / 8 % 4],
            header: (choice & 32 != 0).then_some(2),
            ..Dialect::default()
        },
        bounds: BOUNDS,
        meta: (choice & 64 != 0).then(|| "at".to_owned()),
        files: FileChoices::default(),
        columns: Default::default(),
    };
    let zipped = (format == Format::Ods).then(|| as_workbook(file).unwrap());
    let file = zipped.as_deref().unwrap_or(file);
    let whole = read(file, usize::MAX, &spec);
    // A character set, and lines that end in a carriage return, are told from the first chunk.
    let is_plain = |byte: &u8| matches!(byte, b'\t' | b'\n' | b' '..=b'~');
    if format.streams() && file.iter().all(is_plain) && !file.starts_with(b"BZh") {
        assert_eq!(read(file, 1 + choice % 5, &spec), whole);
    }
});

fn as_workbook(content: &[u8]) -> io::Result<Vec<u8>> {
    let mut archive = zip::ZipWriter::new(io::Cursor::new(Vec::new()));
    let options =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    archive.start_file("content.xml", options)?;
    archive.write_all(content)?;
    Ok(archive.finish()?.into_inner())
}

/// The messages, how many dead letters there are, and whether the run has failed.
fn read(file: &[u8], piece: usize, spec: &InputSpec) -> (Vec<String>, usize, bool) {
    let settings = Settings {
        dead_letters: true,
        ..Settings::default()
    };
    let mut started = Run::start(&NETWORK, |_| unreachable!("it has no box"), settings, &POOL);
    let (inlet, outlet) = (started.inlets.remove(0), started.outlets.remove(0));
    let (messages, letters) = thread::scope(|scope| {
        let messages = scope.spawn(|| drain(outlet));
        let letters = scope.spawn(|| drain(started.dead_letters.unwrap()).len());
        wait_for(ak_streams::feed(
            "a",
            Pieces(file.chunks(piece)),
            spec,
            inlet,
            Spawner::none(),
        ));
        (messages.join().unwrap(), letters.join().unwrap())
    });
    (messages, letters, !started.run.wait().faults.is_empty())
}

fn drain(outlet: Outlet) -> Vec<String> {
    let show = |batch: &Batch, index| {
        Encoding::Json
            .check(batch.message(index), Bounds::WIDEST)
            .unwrap();
        assert!(!batch.message(index).trim_ascii_end().contains(&b'\n'));
        Encoding::Json.show(batch.message(index))
    };
    let mut messages = Vec::new();
    while let Some(batches) = outlet
        .wait_for_next()
        .filter(|_| messages.len() < MOST_MESSAGES)
    {
        for batch in &batches {
            messages.extend((0..batch.message_count()).map(|index| show(batch, index)));
        }
    }
    messages
}
