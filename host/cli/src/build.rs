//! `ak-host build`.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use ak_runtime::{Host, Refused, io_reason, printable};
use ak_toolchain::{Builder, Built, Progress, Project, Tools};
use clap::Args;

use crate::{Exit, terminal};

#[derive(Args, Default)]
pub struct BuildArguments {
    /// The folder of the source, in Rust, Python, JavaScript, TypeScript, C or Go, or a folder of such folders
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Where to put the components [default: DIR/boxes]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Where cargo keeps its work, so that several crates can share it
    #[arg(long, value_name = "DIR")]
    target_dir: Option<PathBuf>,
}

struct Terminal;

impl Progress for Terminal {
    fn say(&self, news: &str) {
        terminal::say(news);
    }

    fn begin(&self, doing: &str) -> Box<dyn Send> {
        terminal::begin(doing)
    }
}

pub fn build(arguments: &BuildArguments) -> Result<Exit, Refused> {
    let projects = ak_toolchain::find_projects(&arguments.folder).map_err(Refused::because)?;
    if projects.is_empty() {
        return Err(Refused::because(format!(
            "{} has no boxes to build: no Cargo.toml, and no .py, .js, .ts, .c or .go file that \
             uses astrakahn; `ak-host new DIR --lang LANG` starts some",
            printable(&arguments.folder.to_string_lossy())
        )));
    }
    build_all(&projects, arguments)
}

/// Builds what has changed in a folder into its `boxes`, if it has any source.
pub fn refresh(folder: &Path) -> Result<Exit, Refused> {
    let projects = ak_toolchain::find_projects(folder).map_err(Refused::because)?;
    let arguments = BuildArguments {
        folder: folder.to_owned(),
        ..BuildArguments::default()
    };
    build_all(&projects, &arguments)
}

fn build_all(projects: &[Project], arguments: &BuildArguments) -> Result<Exit, Refused> {
    let tools = ak_runtime::default_tools().ok_or_else(|| {
        Refused::because("there is no folder for toolchains; set HOME or AK_TOOLS_DIR")
    })?;
    let builder = Builder {
        tools: Tools::new(&tools),
        target_dir: arguments.target_dir.clone(),
        progress: &Terminal,
    };
    let host = terminal::host();
    let out = (arguments.out.clone()).unwrap_or_else(|| arguments.folder.join("boxes"));
    let mut exit = Exit::Finished;
    let mut names = Vec::new();
    for project in projects {
        let saved = match builder.build(project) {
            Err(error) => Err(error.to_string()),
            Ok(built) if names.contains(&built.name) => Err(format!(
                "two components would be called {}.wasm; rename a crate or a folder",
                printable(&built.name)
            )),
            Ok(built) => {
                names.push(built.name.clone());
                save(&built, &out, &host)
            }
        };
        if let Err(reason) = saved {
            // A tool's complaint may have many lines.
            terminal::error(reason.lines().map(printable).collect::<Vec<_>>().join("\n"));
            exit = Exit::Failed;
        }
    }
    Ok(exit)
}

/// Asking a component for its boxes compiles it, so the first run finds it in the cache.
fn save(built: &Built, folder: &Path, host: &Host) -> Result<(), String> {
    let path = folder.join(format!("{}.wasm", built.name));
    let shown = printable(&path.to_string_lossy());
    let description = host
        .describe(&shown, &built.component)
        .map_err(|why| format!("{shown} {why}"))?;
    for each in &description.boxes {
        each.check_passport().map_err(|error| error.title)?;
    }
    let component = ak_toolchain::with_description(&built.component, &description.text);
    // It would hold a second box of each name.
    if let Some(former) = built
        .former_name
        .as_ref()
        .map(|name| folder.join(format!("{name}.wasm")))
        && fs::remove_file(&former).is_ok()
    {
        let former = printable(&former.to_string_lossy());
        terminal::say(format_args!(
            "removed {former}, which was built under the folder's old name"
        ));
    }
    if fs::read(&path).is_ok_and(|old| old == component) {
        terminal::say(format_args!("{shown} is up to date"));
        return Ok(());
    }
    replace(&path, &component)
        .map_err(|error| format!("cannot write {shown}: {}", io_reason(&error)))?;
    let names: Vec<_> = description.boxes.iter().map(|each| &*each.name).collect();
    terminal::say(format_args!("built {shown}: {}", names.join(", ")));
    Ok(())
}

/// A run that starts meanwhile sees the old component or the new one, never half of one.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    fs::create_dir_all(path.with_file_name(""))?;
    fs::write(&draft, bytes)
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}
