//! The SDKs: their linters, their builds, and their boxes under the real host.

mod c;
mod derived;
mod each_language;
mod first_steps;
mod go;
mod js;
mod manual;
mod parity;
mod promises;
mod python;
mod support;
