//! End-to-end tests, a topic to a file. `ak_tests` is their support.

mod cache;
mod categories;
mod checking;
mod components;
mod contract;
mod dead_letters;
mod encodings;
mod faults;
mod files;
mod grants;
mod inspect;
mod limits;
mod lines;
mod manual;
mod nesting;
mod pressure;
mod programs;
mod random_chains;
mod samples;
mod sandbox;
mod settings;
mod state;
mod stats;
mod synchronisers;
mod testing;
mod text;
