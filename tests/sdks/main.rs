//! The SDKs: their linters, their builds, and their boxes under the real host.

mod each_language;
mod first_steps;
mod go;
mod js;
mod parity;
mod promises;
mod python;
mod support;
