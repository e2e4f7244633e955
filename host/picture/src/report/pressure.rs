//! The network, coloured by where time went and where messages waited.

use std::collections::HashMap;

use ak_engine::Stats;
use ak_lang::Network;

use super::numbers::{count, percent, time};
use crate::drawing::{Drawing, NodeShape};
use crate::markup::escaped;
use crate::svg::Highlights;

type Colour = [f64; 3];

const NEITHER: Colour = [160.0, 167.0, 180.0];
const FULL: Colour = [208.0, 52.0, 44.0];
const STARVED: Colour = [37.0, 99.0, 235.0];
const IDLE: Colour = [255.0, 255.0, 255.0];
const BUSY: Colour = [255.0, 190.0, 92.0];

pub(super) fn picture(network: &Network, stats: &Stats) -> String {
    let (mut drawing, mut highlights) = (Drawing::of(network), Highlights::default());
    let share = |seconds: f64| seconds / stats.seconds.max(f64::MIN_POSITIVE);
    let by_vertex: HashMap<_, _> = stats.vertices.iter().map(|it| (it.id, it)).collect();
    for (id, node) in drawing
        .nodes
        .iter_mut()
        .enumerate()
        .filter(|(_, node)| node.shape != NodeShape::Border)
    {
        if let Some(vertex) = by_vertex.get(&node.vertex) {
            node.lines
                .push(format!("busy for {}", time(vertex.busy_seconds)));
            highlights
                .fills
                .insert(id, blend(IDLE, BUSY, share(vertex.busy_seconds)));
        }
    }
    for (id, edge) in drawing.edges.iter_mut().enumerate() {
        if let Some(channel) = edge.channel.and_then(|it| stats.channels.get(it)) {
            let (full, starved) = (
                share(channel.positive_pressure_seconds),
                share(channel.negative_pressure_seconds),
            );
            let (word, colour, part) = if full > starved {
                ("full", FULL, full)
            } else {
                ("starved", STARVED, starved)
            };
            edge.lines.push(format!(
                "{} sent, {word} {}",
                count(channel.messages),
                percent(part)
            ));
            highlights.strokes.insert(
                id,
                (blend(NEITHER, colour, part), 1.5 + 2.0 * part.min(1.0)),
            );
        }
    }
    let key = |colour, meaning| {
        format!(
            "<span><i style=\"background:{}\"></i>{meaning}</span>",
            blend(colour, colour, 0.0)
        )
    };
    let keys = [
        key(FULL, "full: its sender waits"),
        key(STARVED, "starved: its receiver waits"),
        key(BUSY, "busy"),
    ]
    .concat();
    match drawing.highlighted_svg(&highlights) {
        Ok(svg) => {
            format!("<p class=\"key\">{keys}</p>\n<div class=\"scrolls picture\">{svg}</div>")
        }
        Err(why) => format!("<p>No picture: {}.</p>", escaped(&why.to_string())),
    }
}

fn blend(from: Colour, to: Colour, part: f64) -> String {
    let [red, green, blue] =
        [0, 1, 2].map(|it| (from[it] + (to[it] - from[it]) * part.clamp(0.0, 1.0)) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
