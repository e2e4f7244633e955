//! `extism-host LIBEXTISM PLUGIN EVENTS` calls the plug-in's `failures` on each line.

mod plugin;

use std::env;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};

use plugin::Plugin;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const BUFFER: usize = 1 << 16;

fn main() -> Result<()> {
    let [_, library, wasm, events] = &env::args_os().collect::<Vec<_>>()[..] else {
        return Err("usage: extism-host LIBEXTISM PLUGIN EVENTS".into());
    };
    let mut plugin = Plugin::new(library, &fs::read(wasm)?)?;
    let mut input = BufReader::with_capacity(BUFFER, File::open(events)?);
    let mut output = BufWriter::with_capacity(BUFFER, io::stdout().lock());
    let mut line = Vec::new();
    while input.read_until(b'\n', &mut line)? > 0 {
        let record = plugin.call(c"failures", &line)?;
        if !record.is_empty() {
            output.write_all(record)?;
            output.write_all(b"\n")?;
        }
        line.clear();
    }
    Ok(output.flush()?)
}
