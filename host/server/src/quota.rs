//! What one tenant may use. Flags, storage and errors all go by this one list.

use std::time::Duration;

use ak_runtime::{parse_count, parse_duration, parse_size};
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Quota {
    Memory,
    Cpu,
    Runs,
    Rate,
    Upload,
    Storage,
    Buffer,
}

/// With less memory, even the smallest component cannot be compiled.
const MIN_MEMORY: u64 = 32 << 20;
/// The largest amount of any quota. It keeps sums of amounts within what SQLite stores.
const MAX_AMOUNT: u64 = 1 << 60;

impl Quota {
    pub const ALL: [Self; 7] = [
        Self::Memory,
        Self::Cpu,
        Self::Runs,
        Self::Rate,
        Self::Upload,
        Self::Storage,
        Self::Buffer,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Memory => "memory",
            Self::Cpu => "cpu",
            Self::Runs => "runs",
            Self::Rate => "rate",
            Self::Upload => "upload",
            Self::Storage => "storage",
            Self::Buffer => "buffer",
        }
    }

    pub fn help(self) -> &'static str {
        match self {
            Self::Memory => "The memory of all its runs together, and that of checking a deploy",
            Self::Cpu => "Processor time in an hour, for runs and deploys",
            Self::Runs => "Runs at once",
            Self::Rate => "Requests in a second",
            Self::Upload => "One archive, both packed and unpacked",
            Self::Storage => {
                "All its apps with their compiled code, and the state that its runs keep on disk"
            }
            Self::Buffer => "The input that is kept for a client that is not reading its answer",
        }
    }

    pub fn placeholder(self) -> &'static str {
        match self {
            Self::Cpu => "DURATION",
            Self::Runs | Self::Rate => "N",
            _ => "SIZE",
        }
    }

    /// The amount that a new tenant gets, in bytes, milliseconds or as a count.
    pub fn default_amount(self) -> u64 {
        match self {
            // Compiling an interpreter takes most of this.
            Self::Memory => 1 << 30,
            // One core, for ever.
            Self::Cpu => 3_600_000,
            Self::Runs => 32,
            Self::Rate => 1000,
            // The most that one component may be.
            Self::Upload => 256 << 20,
            Self::Storage => 2 << 30,
            Self::Buffer => 64 << 20,
        }
    }

    pub fn parse(self, text: &str) -> Result<u64, String> {
        let amount = match self {
            Self::Cpu => parse_duration(text)?.as_millis().max(1),
            Self::Runs | Self::Rate => parse_count(text)?.get() as u128,
            _ => parse_size(text)? as u128,
        };
        if self == Self::Memory && amount < MIN_MEMORY.into() {
            return Err(format!("it must be at least {}", self.show(MIN_MEMORY)));
        }
        Ok(amount.min(MAX_AMOUNT.into()) as u64)
    }

    /// An amount as an operator would write it.
    pub fn show(self, amount: u64) -> String {
        match self {
            Self::Cpu => humantime::format_duration(Duration::from_millis(amount)).to_string(),
            Self::Runs | Self::Rate => amount.to_string(),
            _ => ByteSize(amount)
                .to_string()
                .replace(".0 ", "")
                .replace(' ', ""),
        }
    }
}

/// An amount of each quota.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quotas([u64; Quota::ALL.len()]);

impl Default for Quotas {
    fn default() -> Self {
        Self(Quota::ALL.map(Quota::default_amount))
    }
}

impl Quotas {
    pub fn get(&self, quota: Quota) -> u64 {
        self.0[quota as usize]
    }

    pub fn set(&mut self, quota: Quota, amount: u64) {
        self.0[quota as usize] = amount;
    }
}
