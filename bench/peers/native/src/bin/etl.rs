//! `etl EVENTS` prints a record of each failed request.

use std::env;
use std::error::Error;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};

const BUFFER: usize = 1 << 16;

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("usage: etl EVENTS")?;
    let mut input = BufReader::with_capacity(BUFFER, File::open(path)?);
    let mut output = BufWriter::with_capacity(BUFFER, io::stdout().lock());
    let mut line = String::new();
    while input.read_line(&mut line)? > 0 {
        if let Some(failure) = native::failure(serde_json::from_str(&line)?) {
            serde_json::to_writer(&mut output, &failure)?;
            output.write_all(b"\n")?;
        }
        line.clear();
    }
    Ok(output.flush()?)
}
