//! One sentence on what held a run back.

use ak_engine::{ChannelStats, VertexStats};
use ak_lang::{Network, VertexKind};

use super::Account;
use super::numbers::{percent, time};

/// A vertex that is busy for less of the run than this is not what the run waits for.
const BUSY_SHARE: f64 = 0.3;
const BLOCKED_SHARE: f64 = 0.5;

pub(super) fn bottleneck(network: &Network, Account { stats, workers, .. }: &Account) -> String {
    let share = |seconds: f64| seconds / stats.seconds.max(f64::MIN_POSITIVE);
    let is_output = |id: usize| matches!(network.vertices[id].kind, VertexKind::Output);
    let outputs = network
        .channels
        .iter()
        .zip(&stats.channels)
        .filter(|(channel, _)| is_output(channel.consumer.vertex));
    let full = |channel: &ChannelStats| share(channel.positive_pressure_seconds);
    let fullest = outputs
        .map(|(_, channel)| channel)
        .max_by(|one, other| full(one).total_cmp(&full(other)));
    let working = stats.vertices.iter().filter(|it| {
        !matches!(
            network.vertices[it.id].kind,
            VertexKind::Series(_) | VertexKind::Pure(_)
        )
    });
    let all_work: f64 = working.clone().map(|it| it.busy_seconds).sum();
    let busiest = working.max_by(|one, other| one.busy_seconds.total_cmp(&other.busy_seconds));
    let named = |vertex: &VertexStats| format!("`{}` ({})", vertex.name, vertex.place);
    match (fullest, busiest) {
        _ if stats.channels.iter().all(|channel| channel.messages == 0) => {
            "No message flowed, so there is no bottleneck.".to_owned()
        }
        (Some(output), _) if full(output) >= BLOCKED_SHARE => {
            format!(
                "The bottleneck is the output `{}`: its channel was full for {} of the run.",
                output.to,
                percent(full(output))
            )
        }
        (_, Some(vertex)) if share(all_work) >= BUSY_SHARE => {
            let spread = match vertex.peak_instances {
                0 | 1 if *workers > 1 => ", on one worker at a time".to_owned(),
                0 | 1 => String::new(),
                instances => format!(", in up to {instances} instances"),
            };
            let (busy, part) = (
                time(vertex.busy_seconds),
                percent(vertex.busy_seconds / all_work),
            );
            format!(
                "The bottleneck is {}: it worked for {busy}, which is {part} of all work{spread}.",
                named(vertex)
            )
        }
        (_, vertex) => {
            let busiest = vertex.map(|it| {
                format!(
                    " The busiest vertex was {}, at {}.",
                    named(it),
                    time(it.busy_seconds)
                )
            });
            let (part, busiest) = (percent(share(all_work)), busiest.unwrap_or_default());
            format!(
                "The bottleneck is the input, or starting up: the network worked for only {part} of the run.{busiest}"
            )
        }
    }
}
