//! A comparison, its verdicts, and how it is printed.

use std::fmt;
use std::time::Duration;

use crate::measure::Usage;

const HEADER: &str = "\
| Work | Against | Ours | Theirs | Ratio | Must reach | Aim | CPU time, ours / theirs | Memory, ours / theirs |
|---|---|---|---|---|---|---|---|---|";

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Megabytes,
}

/// The figure that is compared, and the whole usage of the run that it comes from.
#[derive(Clone, Copy)]
pub struct Side {
    figure: f64,
    unit: Unit,
    pub usage: Option<Usage>,
}

impl Side {
    pub fn new(figure: f64, unit: Unit, usage: Usage) -> Self {
        Self {
            figure,
            unit,
            usage: Some(usage),
        }
    }

    pub fn without_a_run(time: Duration) -> Self {
        Self {
            figure: time.as_secs_f64(),
            unit: Unit::Seconds,
            usage: None,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unit {
            Unit::Seconds => formatter.write_str(&time(self.figure)),
            Unit::Megabytes => write!(formatter, "{:.1} MB", self.figure),
        }
    }
}

/// Two bounds on a ratio: the one that must be reached, and the aim.
#[derive(Clone, Copy)]
pub enum Goal {
    /// Ours over theirs.
    AtMost(f64, f64),
    /// Theirs over ours.
    AsFast(f64, f64),
}

pub struct Row {
    pub work: String,
    pub against: String,
    pub ours: Side,
    pub theirs: Side,
    pub goal: Goal,
}

impl Row {
    /// Noise can make a difference of two short times negative, and then there is no ratio.
    fn ratio(&self) -> Option<f64> {
        let (ours, theirs) = (self.ours.figure, self.theirs.figure);
        (ours >= 0.0 && theirs > 0.0).then(|| match self.goal {
            Goal::AtMost(..) => ours / theirs,
            Goal::AsFast(..) => theirs / ours,
        })
    }

    fn reaches(&self, bound: f64) -> bool {
        self.ratio().is_some_and(|ratio| match self.goal {
            Goal::AtMost(..) => ratio <= bound,
            Goal::AsFast(..) => ratio >= bound,
        })
    }

    pub fn is_met(&self) -> bool {
        let (Goal::AtMost(must, _) | Goal::AsFast(must, _)) = self.goal;
        self.reaches(must)
    }

    /// The ratio, and the verdicts on it.
    fn findings(&self) -> [String; 3] {
        let (sign, suffix, must, aim) = match self.goal {
            Goal::AtMost(must, aim) => ('≤', "", must, aim),
            Goal::AsFast(must, aim) => ('≥', " as fast", must, aim),
        };
        let verdict = |bound| {
            let word = if self.reaches(bound) { "met" } else { "missed" };
            format!("{sign} {bound}×: {word}")
        };
        let ratio = self
            .ratio()
            .map(|ratio| format!("{}×{suffix}", round(ratio)));
        let ratio = ratio.unwrap_or_else(|| "lost in noise".into());
        [ratio, verdict(must), verdict(aim)]
    }

    fn markdown(&self) -> String {
        let (work, against, ours, theirs) = (&self.work, &self.against, self.ours, self.theirs);
        let findings = self.findings().join(" | ");
        let both = |show: fn(&Usage) -> String| {
            Vec::from_iter(ours.usage.iter().chain(&theirs.usage).map(show)).join(" / ")
        };
        let cpu = both(|usage| time(usage.cpu.as_secs_f64()));
        let memory = both(|usage| format!("{:.0}", usage.peak_megabytes));
        format!("| {work} | {against} | {ours} | {theirs} | {findings} | {cpu} | {memory} MB |")
    }
}

impl fmt::Display for Row {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (work, against, ours, theirs) = (&self.work, &self.against, self.ours, self.theirs);
        let [ratio, must, aim] = self.findings();
        writeln!(formatter, "  {work}: {ours}; {against}: {theirs}")?;
        write!(formatter, "    {ratio}; must {must}; aim {aim}")
    }
}

pub fn markdown(rows: &[Row]) -> String {
    let lines = Vec::from_iter(rows.iter().map(Row::markdown));
    format!("{HEADER}\n{}", lines.join("\n"))
}

pub fn time(seconds: f64) -> String {
    let (unit, size) = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)]
        .into_iter()
        .find(|(_, size)| seconds.abs() >= *size)
        .unwrap_or(("ns", 1e-9));
    format!("{} {unit}", round(seconds / size))
}

fn round(number: f64) -> String {
    match number.abs() {
        100.0.. => format!("{number:.0}"),
        10.0.. => format!("{number:.1}"),
        0.0 => "0".into(),
        ..0.01 => format!("{number:.5}"),
        _ => format!("{number:.2}"),
    }
}
