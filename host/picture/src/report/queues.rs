//! A small chart for each of the channels that held most.

use std::cmp::Reverse;
use std::fmt::Write;

use super::Account;
use super::numbers::{count, time};
use crate::markup::escaped;

const MAX_CHARTS: usize = 12;
const WIDTH: f64 = 300.0;
const HEIGHT: f64 = 70.0;

pub(super) fn charts(Account { stats, history, .. }: &Account) -> String {
    let samples = &history.samples;
    let peak = |id: usize| {
        samples
            .iter()
            .filter_map(|(_, lengths)| lengths.get(id).copied())
            .max()
            .unwrap_or(0)
    };
    let mut busiest: Vec<_> = (0..stats.channels.len())
        .map(|id| (id, peak(id)))
        .filter(|(_, peak)| *peak > 0)
        .collect();
    busiest.sort_by_key(|&(_, peak)| Reverse(peak));
    busiest.truncate(MAX_CHARTS);
    busiest.sort();
    let ([_, .., (end, _)], false) = (&samples[..], busiest.is_empty()) else {
        return "<p>No queue held anything when it was sampled.</p>".to_owned();
    };
    let mut html = "<div class=\"charts\">".to_owned();
    for (id, peak) in busiest {
        let mut area = format!("M0 {HEIGHT}");
        for (when, lengths) in samples {
            let height = lengths
                .get(id)
                .map_or(0.0, |length| *length as f64 / peak as f64);
            _ = write!(
                area,
                "L{:.1} {:.1}",
                WIDTH * when.div_duration_f64(*end),
                HEIGHT * (1.0 - height)
            );
        }
        let channel = &stats.channels[id];
        let (name, peak) = (
            escaped(&format!("{} → {}", channel.from, channel.to)),
            count(peak as u64),
        );
        _ = write!(
            html,
            "<figure><figcaption><code>{name}</code><span>up to {peak}</span></figcaption>\
             <svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=\"img\" aria-label=\"{name}\"><path d=\"{area}V{HEIGHT}z\"/></svg>\
             <div><span>0</span><span>{}</span></div></figure>",
            time(end.as_secs_f64())
        );
    }
    html + "</div>"
}
