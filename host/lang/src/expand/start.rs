//! Which net is started, and with what values.

use super::values::{Argument, Value};
use crate::diagnostic::Report;
use crate::prelude::Totals;
use crate::resolve::{Found, Scopes};
use crate::source::ROOT;
use crate::syntax::tree::{Inside, NetId, Program};
use crate::wording::{listed, suggestion_or_list};
use crate::{Diagnostic, did_you_mean, limits};

/// What the command line says about starting a program.
#[derive(Clone, Debug, Default)]
pub struct Start {
    /// `--net`. Without it, `main` or the only net of the file is started.
    pub net: Option<String>,
    /// `--set`. Of two values for one name, the later wins.
    pub parameters: Vec<(String, serde_json::Value)>,
    pub totals: Totals,
}

impl Start {
    pub(super) fn choose_net(
        &self,
        program: &Program,
        scopes: &Scopes,
        report: &mut Report,
    ) -> Option<NetId> {
        let root = program.files.get(ROOT)?;
        let chosen = match &self.net {
            Some(name) => named_net(name, program, scopes),
            None => default_net(program),
        };
        let is_explained = root.garbled
            || match &self.net {
                Some(name) => scopes.may_be_lost(ROOT, name),
                None => root.incomplete,
            };
        match chosen {
            // The only net that is left may not be the one that was meant.
            Ok(net)
                if self.net.is_none() && root.garbled && program.nets[net].name.text != "main" =>
            {
                None
            }
            Ok(net) => Some(net),
            Err(_) if is_explained => None,
            Err(diagnostic) => {
                report.add(diagnostic);
                None
            }
        }
    }

    /// An argument for each parameter of `net`.
    pub(super) fn arguments(
        &self,
        id: NetId,
        program: &Program,
        scopes: &Scopes,
        report: &mut Report,
    ) -> Vec<Argument> {
        let net = &program.nets[id];
        let Some(header) = &net.header else {
            return Vec::new();
        };
        let names: Vec<_> = header
            .parameters
            .iter()
            .map(|it| it.name.text.as_str())
            .collect();
        let mut arguments: Vec<_> = names.iter().map(|_| Argument::Default).collect();
        let mut all_placed = true;
        for (name, json) in &self.parameters {
            let Some(index) = scopes.own_parameter(id, name) else {
                all_placed = false;
                report.add(
                    Diagnostic::error(format!(
                        "net `{}` has no parameter `{name}` to set",
                        net.name.text
                    ))
                    .with_label(net.name.span, "")
                    .with_optional_hint(suggestion_or_list(name, &names, "it takes")),
                );
                continue;
            };
            arguments[index] = Value::from_outside(json).into();
            if let Argument::Unknown = arguments[index] {
                let most = limits::NESTING;
                let title = format!("the value set for `{name}` is nested more than {most} deep");
                report.add(Diagnostic::error(title));
            }
        }
        for (index, parameter) in header.parameters.iter().enumerate() {
            let name = &parameter.name.text;
            let is_missing = matches!(arguments[index], Argument::Default)
                && parameter.default.is_none()
                && scopes.own_parameter(id, name) == Some(index);
            // A value that fits no parameter was probably meant for the one that is missing.
            if is_missing && all_placed {
                report.add(
                    Diagnostic::error(format!(
                        "net `{}` needs a value for `{name}`",
                        net.name.text
                    ))
                    .with_label(parameter.name.span, "this has no default")
                    .with_hint(format!("add `--set {name}=VALUE`")),
                );
            }
        }
        arguments
    }
}

fn named_net(name: &str, program: &Program, scopes: &Scopes) -> Result<NetId, Diagnostic> {
    match scopes.top_level_net(ROOT, name) {
        Found::Net(net) if program.nets[net].synchroniser().is_some() => Err(Diagnostic::error(
            format!("{} cannot be started by itself", program.describe(net)),
        )
        .with_label(program.nets[net].name.span, "")
        .with_hint(format!(
            "write `net main (inputs | outputs) connect {name} end`"
        ))),
        Found::Net(net) => Ok(net),
        Found::Ambiguous(one, other) => Err(scopes.ambiguity(None, [one, other])),
        Found::Nothing => {
            let hint = suggestion_or_list(name, &scopes.visible_nets(ROOT, None), "there are");
            let title = format!("there is no top-level net `{name}` to start");
            Err(Diagnostic::error(title).with_optional_hint(hint))
        }
    }
}

fn default_net(program: &Program) -> Result<NetId, Diagnostic> {
    let nets = program.nets.iter().enumerate();
    let (ids, mut names): (Vec<_>, Vec<_>) = nets
        .filter(|(_, net)| net.parent.is_none() && net.name.span.file() == ROOT)
        .filter(|(_, net)| matches!(net.inside, Inside::Wiring(_)))
        .map(|(id, net)| (id, net.name.text.as_str()))
        .unzip();
    if let Some(position) = names.iter().position(|&name| name == "main") {
        return Ok(ids[position]);
    }
    // A net that is declared twice has its own error.
    names.dedup();
    match names[..] {
        [_] => Ok(ids[0]),
        [] => Err(Diagnostic::error("the program has no net to start")
            .with_hint("write `net main (inputs | outputs) connect … end`")),
        _ => {
            let mut declared = ids.iter().map(|&id| &program.nets[id].name);
            let near_miss = declared.find(|name| did_you_mean(&name.text, ["main"]).is_some());
            Err(
                Diagnostic::error("there are several nets, and none is named `main`")
                    .with_optional_label(near_miss.map(|name| name.span), "did you mean `main`?")
                    .with_hint(format!("choose among {} with `--net NAME`", listed(&names))),
            )
        }
    }
}
