//! Drives the engine with native boxes, under a scheduler that a seed controls.

mod behaviour;
mod boxes;
mod contract;
mod generate;
mod harness;
mod lock;
mod loops;
mod machines;
mod model;
mod morphisms;
mod properties;
mod pure_nets;
mod series;
mod sharing;
mod snapshots;
mod statelessness;
mod step_model;
mod steps;
mod stream;
mod synchronisers;
mod tables;
