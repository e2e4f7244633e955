//! Drives the engine with native boxes, under a scheduler that a seed controls.

mod behaviour;
mod boxes;
mod contract;
mod generate;
mod harness;
mod model;
mod properties;
mod stream;
