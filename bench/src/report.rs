//! Prints figures, and keeps count of targets.

use crate::measure::Usage;

/// The most memory that a run in any benchmark may take.
const MOST_MEGABYTES: f64 = 200.0;

#[derive(Default)]
pub struct Targets {
    missed: usize,
}

impl Targets {
    pub fn at_most(&mut self, what: &str, measured: f64, most: f64, unit: &str) {
        let verdict = self.verdict(measured <= most);
        println!("  {what:<36}{measured:>8.2} {unit:<4} at most {most}: {verdict}");
    }

    pub fn at_least(&mut self, what: &str, measured: f64, least: f64, unit: &str) {
        let verdict = self.verdict(measured >= least);
        println!("  {what:<36}{measured:>8.2} {unit:<4} at least {least}: {verdict}");
    }

    fn verdict(&mut self, is_met: bool) -> &'static str {
        self.missed += usize::from(!is_met);
        if is_met { "met" } else { "MISSED" }
    }

    pub fn memory(&mut self, what: &str, usage: Usage) {
        self.at_most(what, usage.peak_megabytes, MOST_MEGABYTES, "MB");
    }

    pub fn missed_any(&self) -> bool {
        self.missed > 0
    }
}

pub fn print_usages(rows: &[(&str, Usage)]) {
    println!("  {:<12}{:>10}{:>10}{:>12}", "", "wall", "CPU", "memory");
    for (name, usage) in rows {
        let (wall, cpu) = (usage.wall.as_secs_f64(), usage.cpu.as_secs_f64());
        let memory = usage.peak_megabytes;
        println!("  {name:<12}{wall:>8.3} s{cpu:>8.3} s{memory:>9.1} MB");
    }
}
