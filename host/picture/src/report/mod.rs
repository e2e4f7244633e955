//! The page that `--report` writes. It has no script, and fetches nothing.

mod bottleneck;
mod history;
mod numbers;
mod pressure;
mod queues;

use ak_engine::{Fault, Stats};
use ak_lang::Network;

pub use history::History;

use crate::drawing::describe;
use crate::markup::escaped;
use numbers::{count, percent, time};

const MAX_PROBLEMS: usize = 20;

/// What is known of a run at its end.
pub struct Account<'a> {
    pub stats: &'a Stats,
    pub history: &'a History,
    pub faults: &'a [Fault],
    pub warnings: &'a [String],
    pub workers: usize,
}

pub fn report(network: &Network, account: &Account) -> String {
    let Account {
        stats,
        faults,
        workers,
        ..
    } = account;
    let ending = if faults.is_empty() {
        "Ran for"
    } else {
        "Failed after"
    };
    let plural = if *workers == 1 { "" } else { "s" };
    let set_aside = (stats.dead_letters > 0)
        .then(|| format!(" Messages set aside: {}.", count(stats.dead_letters)));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>A run of {name}</title>\n<style>\n{style}</style>\n\
         <h1>A run of <code>{name}</code></h1>\n<p>{ending} {seconds} on {workers} worker{plural}.{set_aside}</p>\n\
         <p id=\"bottleneck\">{bottleneck}</p>\n{problems}\
         <h2>Pressure</h2>\n{picture}\n<h2>Vertices</h2>\n{vertices}\n<h2>Queues over time</h2>\n{charts}\n<h2>Channels</h2>\n{channels}\n</html>\n",
        name = escaped(&network.name),
        style = include_str!("style.css"),
        seconds = time(stats.seconds),
        set_aside = set_aside.unwrap_or_default(),
        bottleneck = with_code(&bottleneck::bottleneck(network, account)),
        problems = problems(account),
        picture = pressure::picture(network, stats),
        vertices = vertices(network, stats),
        charts = queues::charts(account),
        channels = channels(stats),
    )
}

/// Escapes a sentence, and turns each part between backticks into a `code` element.
fn with_code(sentence: &str) -> String {
    let parts = sentence.split('`').map(escaped).enumerate();
    parts
        .map(|(place, part)| {
            if place % 2 == 1 {
                format!("<code>{part}</code>")
            } else {
                part
            }
        })
        .collect()
}

fn problems(
    Account {
        faults, warnings, ..
    }: &Account,
) -> String {
    let faults = faults.iter().map(|fault| ("error", fault.to_string()));
    let all = faults.chain(warnings.iter().map(|warning| ("warning", warning.clone())));
    let block = |(kind, text): (&str, String)| {
        format!(
            "<pre class=\"{kind}\">{kind}: {}</pre>\n",
            Vec::from_iter(text.lines().map(escaped)).join("\n")
        )
    };
    all.take(MAX_PROBLEMS).map(block).collect()
}

fn vertices(network: &Network, stats: &Stats) -> String {
    let rows = stats.vertices.iter().map(|it| {
        let kind = describe(&network.vertices[it.id])
            .map(|(_, kind)| kind)
            .unwrap_or_default();
        let [instances, calls, continuations, taken, sent] = [
            it.peak_instances as u64,
            it.calls,
            it.continuations,
            it.messages_in,
            it.messages_out,
        ]
        .map(count);
        [
            it.name.clone(),
            kind,
            it.place.clone(),
            time(it.busy_seconds),
            instances,
            calls,
            continuations,
            taken,
            sent,
        ]
    });
    table(
        "vertices",
        [
            "Vertex",
            "Kind",
            "Place",
            "Time",
            "Instances",
            "Calls",
            "Continuations",
            "In",
            "Out",
        ],
        rows,
    )
}

fn channels(stats: &Stats) -> String {
    let share = |seconds: f64| percent(seconds / stats.seconds.max(f64::MIN_POSITIVE));
    let rows = stats.channels.iter().map(|it| {
        let [depth, messages, peak] =
            [it.depth.into(), it.messages, it.peak_length as u64].map(count);
        let [full, starved] =
            [it.positive_pressure_seconds, it.negative_pressure_seconds].map(share);
        [
            it.name.clone(),
            it.from.clone(),
            it.to.clone(),
            depth,
            messages,
            peak,
            full,
            starved,
        ]
    });
    table(
        "channels",
        [
            "Channel",
            "From",
            "To",
            "Depth",
            "Messages",
            "Longest queue",
            "Full",
            "Starved",
        ],
        rows,
    )
}

fn table<const N: usize>(
    id: &str,
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let head = headings
        .map(|heading| format!("<th>{heading}</th>"))
        .concat();
    let body: String = rows
        .map(|row| {
            format!(
                "<tr>{}</tr>\n",
                row.map(|cell| format!("<td>{}</td>", escaped(&cell)))
                    .concat()
            )
        })
        .collect();
    format!(
        "<div class=\"scrolls\"><table id=\"{id}\"><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>"
    )
}
