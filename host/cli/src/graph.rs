//! `ak-host graph`.

use std::io::{self, Write};
use std::path::PathBuf;

use ak_picture::Drawing;
use ak_runtime::{Refused, io_reason, printable};
use clap::{Args, ValueEnum};

use crate::arguments::ProgramArguments;
use crate::{Exit, run, terminal};

#[derive(Args)]
pub struct GraphArguments {
    #[command(flatten)]
    program: ProgramArguments,
    /// [default: by the extension of --out, or else svg]
    #[arg(long)]
    format: Option<Notation>,
    /// [default: stdout]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Notation {
    Svg,
    Dot,
    Mermaid,
}

pub fn graph(
    GraphArguments {
        program,
        format,
        out,
    }: GraphArguments,
) -> Result<Exit, Refused> {
    let out = out.filter(|path| path != "-");
    let extension = out
        .as_ref()
        .and_then(|path| path.extension())
        .map(|it| it.to_string_lossy().to_lowercase());
    let notation = match (format, extension.as_deref()) {
        (_, Some("ak" | "wasm" | "wat" | "yaml")) => {
            return Err(Refused::because("--out must not be a file of a program"));
        }
        (Some(notation), _) => notation,
        (_, None | Some("svg")) => Notation::Svg,
        (_, Some("dot" | "gv")) => Notation::Dot,
        (_, Some("mmd" | "mermaid")) => Notation::Mermaid,
        _ => {
            return Err(Refused::because(
                "name a file that ends in .svg, .dot or .mmd, or add --format",
            ));
        }
    };
    let program = run::load(
        crate::terminal::host().compiling_lazily(),
        &program.text()?,
        program.into(),
    )?;
    let drawing = Drawing::of(program.network());
    let text = match notation {
        Notation::Svg => drawing.svg().map_err(Refused::because)?,
        Notation::Dot => drawing.dot(),
        Notation::Mermaid => drawing.mermaid(),
    };
    let written = match &out {
        Some(path) => std::fs::write(path, text),
        None => io::stdout().write_all(text.as_bytes()),
    };
    Ok(match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let name = out.map_or("stdout".to_owned(), |path| {
                printable(&path.to_string_lossy())
            });
            terminal::error(format_args!("cannot write {name}: {}", io_reason(&error)));
            Exit::Failed
        }
        _ => Exit::Finished,
    })
}
