//! Which inputs `--follow` and `--file-lists` are for, and which outputs `--split-by` is.
//!
//! Without a channel, each is for those that can take it, so a table beside a stream needs no more words.

use ak_lang::steps::Step;
use ak_lang::{Diagnostic, Network, VertexId, VertexKind};

use super::{Binding, Side};
use crate::options::StreamOptions;

pub(super) fn choose_for_inputs(
    network: &Network,
    (side, bindings): (&Side<'_>, &mut [Binding]),
    options: &StreamOptions,
    errors: &mut Vec<Diagnostic>,
) {
    let inputs = Vec::from_iter(network.inputs());
    let has_files = |it: &Binding| {
        it.address
            .has_files()
            .then_some(())
            .ok_or("it is no file".to_owned())
    };
    let can_follow = |index: usize, it: &Binding| match is_whole_table(network, inputs[index].0) {
        true => Err("it is the table of a `lookup`, which waits for its end".to_owned()),
        false => has_files(it),
    };
    for index in chosen(
        "follow",
        &options.follow,
        (side, bindings),
        can_follow,
        errors,
    ) {
        bindings[index].files.are_followed = true;
    }
    let can_be_lists = |index: usize, it: &Binding| match inputs[index].1.kind {
        VertexKind::Input { depth: 0 } => Err(format!(
            "it has no lists; write `{}:1` in the net's header",
            it.format.channel
        )),
        _ if it.files.are_followed => Err("a followed file has no end".to_owned()),
        _ => has_files(it),
    };
    for index in chosen(
        "file-lists",
        &options.file_lists,
        (side, bindings),
        can_be_lists,
        errors,
    ) {
        bindings[index].files.are_lists = true;
    }
}

/// The indices of the inputs that `names` are for. An error of `can_be` is a clause.
fn chosen(
    flag: &str,
    names: &[String],
    (side, bindings): (&Side<'_>, &[Binding]),
    can_be: impl Fn(usize, &Binding) -> Result<(), String>,
    errors: &mut Vec<Diagnostic>,
) -> Vec<usize> {
    let mut chosen = Vec::new();
    for name in names {
        let named = (0..bindings.len()).filter(|it| name.is_empty() || side.channels[*it] == name);
        let (able, unable): (Vec<_>, Vec<_>) = named
            .map(|it| (it, can_be(it, &bindings[it])))
            .partition(|it| it.1.is_ok());
        match (&able[..], &unable[..]) {
            ([], [(index, Err(why)), ..]) => {
                let channel = side.channels[*index];
                errors.push(Diagnostic::error(format!(
                    "--{flag} cannot be for `{channel}`, since {why}"
                )));
            }
            ([], _) => errors.push(side.unknown(name)),
            _ => chosen.extend(able.into_iter().map(|it| it.0)),
        }
    }
    chosen
}

/// Whether the input leads only to the table of a `lookup` that is not live.
fn is_whole_table(network: &Network, mut vertex: VertexId) -> bool {
    for _ in 0..network.vertices.len() {
        let Some(&[channel]) = network.vertices[vertex].outputs.first().map(Vec::as_slice) else {
            break;
        };
        let port = network.channels[channel].consumer;
        if let VertexKind::Step(used) = &network.vertices[port.vertex].kind
            && let Step::Lookup(lookup) = &used.step
        {
            return port.index == 1 && !lookup.is_live;
        }
        vertex = port.vertex;
    }
    false
}

/// Leaves `split_by` only to the outputs with a `{}` in their paths.
pub(super) fn choose_for_outputs(
    bindings: &mut [Binding],
    options: &StreamOptions,
    errors: &mut Vec<Diagnostic>,
) {
    let has_any =
        (bindings.iter()).any(|it| it.format.split_by.is_some() && it.address.is_template());
    for Binding {
        address, format, ..
    } in bindings.iter_mut().filter(|it| !it.address.is_template())
    {
        let channel = &format.channel;
        let is_named = |name: &str| name.trim_start_matches("out:") == channel;
        let is_meant = !has_any
            || (options.split_by.iter()).any(|it| it.channel.as_deref().is_some_and(is_named));
        if format.split_by.take().is_some() && is_meant {
            let error = Diagnostic::error(format!(
                "--split-by needs a path with `{{}}` in it, and `{channel}` goes to {address}"
            ));
            errors.push(error.with_hint(format!("write --out '{channel}=by-{{}}.csv'")));
        }
    }
}
