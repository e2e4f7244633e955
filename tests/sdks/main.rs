//! The SDKs: their linters, their builds, and their boxes under the real host.

mod each_language;
mod first_steps;
mod parity;
mod promises;
mod python;
mod support;
