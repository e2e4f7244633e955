//! Runs commands in turns, and checks what they print.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::Bench;
use super::row::{Side, Unit};
use crate::Result;
use crate::measure::{Measured, Usage};
use crate::report::print_usages;

/// How one command did.
pub struct Finisher {
    name: String,
    pub usage: Usage,
    /// What its last run printed.
    pub output: PathBuf,
}

impl Bench<'_> {
    pub(super) fn race<const N: usize>(
        &self,
        commands: [(&str, Command); N],
    ) -> Result<[Finisher; N]> {
        self.race_for(self.options.runs, commands)
    }

    /// Taking turns spreads the machine's other load over all the commands.
    pub(super) fn race_for<const N: usize>(
        &self,
        rounds: u32,
        mut commands: [(&str, Command); N],
    ) -> Result<[Finisher; N]> {
        let output = |index: usize| self.path(&format!("output-{index}"));
        let mut runs = [(); N].map(|()| Vec::new());
        for round in 0..rounds as usize {
            // None always goes first.
            for index in (0..N).map(|turn| (round + turn) % N) {
                let command = commands[index].1.stdin(Stdio::null());
                // Some file systems flush a file that was truncated, as it is closed.
                let _ = fs::remove_file(output(index));
                command.stdout(File::create(output(index))?);
                runs[index].push(Measured::start(command)?.finish()?);
            }
        }
        let finishers: [_; N] = std::array::from_fn(|index| Finisher {
            name: commands[index].0.to_owned(),
            usage: Usage::summarise(&runs[index]),
            output: output(index),
        });
        print_usages(&finishers.each_ref().map(|one| (&*one.name, one.usage)));
        Ok(finishers)
    }
}

impl Finisher {
    pub fn wall_time(&self) -> Side {
        self.side(self.usage.wall.as_secs_f64(), Unit::Seconds)
    }

    /// The wall time beyond that of a baseline, for each of some steps.
    pub fn time_beyond(&self, baseline: &Self, steps: u64) -> Side {
        let extra = self.usage.wall.as_secs_f64() - baseline.usage.wall.as_secs_f64();
        self.side(extra / steps as f64, Unit::Seconds)
    }

    pub fn memory(&self) -> Side {
        self.side(self.usage.peak_megabytes, Unit::Megabytes)
    }

    fn side(&self, figure: f64, unit: Unit) -> Side {
        Side::new(figure, unit, self.usage)
    }

    /// Both must have printed the same JSON values in the same order, and at least one.
    pub fn agrees_with(&self, other: &Self) -> Result<()> {
        match self.compare(other.records()?, &other.name)? {
            0 => Err(format!("{} and {} printed nothing", self.name, other.name).into()),
            _ => Ok(()),
        }
    }

    /// Both must have printed the same records, to two decimal places, and at least one. Their order
    /// may differ, but not that of the values of the field `order`.
    pub fn has_the_records_of(&self, other: &Self, order: Option<&str>) -> Result<()> {
        match [self.digest(order)?, other.digest(order)?] {
            [ours, theirs] if ours == theirs && ours.0 > 0 => Ok(()),
            [(ours, ..), (theirs, ..)] => Err(format!(
                "the {ours} records of {} are not the {theirs} of {}",
                self.name, other.name
            )
            .into()),
        }
    }

    /// How many records there are, the sum of their hashes, and a hash of one field of them all.
    fn digest(&self, order: Option<&str>) -> Result<(u64, u128, blake3::Hash)> {
        let rounded = |value: &Value| {
            value.as_f64().map_or(value.to_string(), |it| {
                format!("{it:.2}").replace("-0.00", "0.00")
            })
        };
        let (mut count, mut sum, mut in_order) = (0, 0_u128, blake3::Hasher::new());
        for record in self.records()? {
            let record = record?;
            let fields = record
                .as_object()
                .ok_or("it printed what is no record")?
                .iter();
            let text =
                String::from_iter(fields.map(|(name, it)| format!("{name}={},", rounded(it))));
            let hash = *blake3::hash(text.as_bytes())
                .as_bytes()
                .first_chunk()
                .expect("it is long");
            (count, sum) = (count + 1, sum.wrapping_add(u128::from_le_bytes(hash)));
            in_order.update(
                order
                    .map(|it| rounded(&record[it]) + ",")
                    .unwrap_or_default()
                    .as_bytes(),
            );
        }
        Ok((count, sum, in_order.finalize()))
    }

    pub fn printed(&self, lines: impl IntoIterator<Item = String>) -> Result<()> {
        let records = lines.into_iter().map(|line| Ok(line.parse()?));
        self.compare(records, "the known answer").map(drop)
    }

    pub fn printed_as_many_as(&self, expected: u64) -> Result<()> {
        let count_one = |count, record: Result<Value>| record.map(|_| count + 1);
        match self.records()?.try_fold(0, count_one)? {
            count if count == expected => Ok(()),
            count => Err(format!("{} printed {count} records of {expected}", self.name).into()),
        }
    }

    fn compare(&self, mut theirs: impl Iterator<Item = Result<Value>>, whose: &str) -> Result<u64> {
        let (mut ours, mut count) = (self.records()?, 0);
        loop {
            match [ours.next().transpose()?, theirs.next().transpose()?] {
                [None, None] => return Ok(count),
                [we, they] if we == they => count += 1,
                pair => {
                    let [we, they] =
                        pair.map(|one| one.map_or("nothing".into(), |v| v.to_string()));
                    let (place, name) = (count + 1, &self.name);
                    let reason = format!("record {place} is {we} from {name}, not {they}");
                    return Err(format!("{reason} as from {whose}").into());
                }
            }
        }
    }

    fn records(&self) -> Result<impl Iterator<Item = Result<Value>>> {
        let lines = BufReader::new(File::open(&self.output)?).lines();
        Ok(lines.map(|line| Ok(line?.parse()?)))
    }
}

/// Writes an input through to the disk, so that this does not happen during a timed run.
pub fn write_lines(path: &Path, lines: impl IntoIterator<Item = String>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for line in lines {
        writeln!(file, "{line}")?;
    }
    Ok(file.into_inner()?.sync_all()?)
}

/// Runs a command that is not measured, and returns what it printed.
pub fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command.output();
    let output = output.map_err(|error| format!("cannot start {name}: {error}"))?;
    if !output.status.success() {
        let said = String::from_utf8_lossy(&output.stderr);
        return Err(format!("{name} failed ({})\n{}", output.status, said.trim()).into());
    }
    Ok(String::from_utf8(output.stdout)?.trim().to_owned())
}
