//! `ak-host run` and `ak-host check`.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use ak_runtime::{Controls, Ending, Host, Options, Program, Refused, printable, without_secrets};

use crate::arguments::{CheckArguments, ProgramText, RunArguments};
use crate::signals::Interruption;
use crate::{Exit, progress, terminal};

pub fn check(arguments: CheckArguments) -> Result<Exit, Refused> {
    let text = arguments.program.text()?;
    let program = load(terminal::host(), &text, arguments.program.into())?;
    program.check_sharing()?;
    if arguments.fixed_points {
        let series = program.fixed_points();
        if series.is_empty() {
            terminal::say("the program has no series");
        }
        // A reader that has left wants no more.
        let _ = series
            .iter()
            .try_for_each(|text| writeln!(io::stdout(), "{}", text.trim_end()));
    }
    if arguments.types {
        let types = program.types();
        let mut lines = types.lines();
        let _ = lines.try_for_each(|line| writeln!(io::stdout(), "{}", printable(line)));
    }
    terminal::say(match text {
        ProgramText::File(path) => format!("{}: no errors", shown(&path)),
        ProgramText::Wiring(_) => "no errors".to_owned(),
    });
    Ok(Exit::Finished)
}

pub fn run(arguments: RunArguments) -> Result<Exit, Refused> {
    let program = load(
        terminal::host().compiling_lazily(),
        &arguments.program.text()?,
        arguments.into(),
    )?;
    announce_typed_input(&program);
    let options = program.options();
    let (controls, display) = progress::show(Controls::new(|news| terminal::say(printable(news))));
    let has_to_write = [&options.checkpoint, &options.stats, &options.report]
        .iter()
        .any(|it| it.is_some());
    let stops_gently = has_to_write || options.group.is_some();
    let interruption = stops_gently
        .then(|| Interruption::watch(&controls))
        .transpose()?;
    let finished = program.run_with(&controls)?;
    drop(display);
    let folder = options.checkpoint.as_deref().map(shown).unwrap_or_default();
    if finished.ending == Ending::AlreadyFinished {
        terminal::say(format_args!(
            "this run has already finished, so there is nothing to do; remove {folder} to run it again"
        ));
        return Ok(Exit::Finished);
    }
    finished.warnings.iter().for_each(terminal::warning);
    for fault in &finished.faults {
        let hint = "\n  hint: --dead-letter FILE sets such messages aside and carries on";
        terminal::error(format_args!(
            "{fault}{}",
            if fault.of_one_message { hint } else { "" }
        ));
    }
    if let Some(file) = &program.options().dead_letter {
        let count = finished.stats.dead_letters;
        let noun = if count == 1 { "message" } else { "messages" };
        let file = if file == "-" {
            "stdout".to_owned()
        } else {
            shown(file)
        };
        terminal::say(match finished.lost_dead_letters {
            false => format!("{count} {noun} set aside in {file}"),
            true => format!("{count} {noun} set aside, but {file} is incomplete"),
        });
    }
    if let Some(interruption) = interruption.filter(|_| finished.ending == Ending::Stopped) {
        terminal::say(match options.group {
            Some(_) => "left the group".to_owned(),
            None if options.checkpoint.is_none() => "stopped".to_owned(),
            None => format!("stopped; the same command resumes from the checkpoint in {folder}"),
        });
        interruption.end_process();
    }
    Ok(if finished.faults.is_empty() {
        Exit::Finished
    } else {
        Exit::Failed
    })
}

/// A user who forgot `--in` would otherwise take the wait for a hang.
fn announce_typed_input(program: &Program) {
    let inputs: Vec<_> = program.network().inputs().collect();
    if let [(_, only)] = inputs[..]
        && program.options().inputs.is_empty()
        && io::stdin().is_terminal()
    {
        terminal::say(format_args!(
            "reading `{}` from the terminal, a message to a line; Ctrl-D ends it",
            only.name
        ));
    }
}

pub fn load(host: Host, text: &ProgramText, options: Options) -> Result<Program, Refused> {
    let program = match text {
        ProgramText::File(path) => host.load(path, options),
        ProgramText::Wiring(wiring) => host.load_wiring(wiring, options),
    }?;
    terminal::report(program.warnings());
    Ok(program)
}

fn shown(path: &Path) -> String {
    printable(&without_secrets(path))
}
