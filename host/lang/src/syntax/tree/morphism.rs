//! A `morph` declaration as it is written, with its three forms brought to one.

use super::{Name, VertexUse};
use crate::{Category, Span};

#[derive(Debug)]
pub struct Morphism {
    pub size: Name,
    pub splits: Vec<VertexUse>,
    pub joins: Vec<Join>,
    pub maps: Vec<Map>,
    pub overrides: Vec<Override>,
}

impl Morphism {
    /// The name of every vertex that the morphism declares something about.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        let joins = self.joins.iter().map(|it| &it.vertex);
        let overrides = self.overrides.iter().map(|it| &it.synchroniser);
        let spares = self.splits.iter().chain(joins).chain(overrides);
        let maps = self.maps.iter().map(|it| &it.name);
        spares.map(|it| &it.name).chain(maps)
    }
}

#[derive(Debug)]
pub struct Map {
    /// The digits of `2:parity`.
    pub count: Option<Name>,
    pub name: Name,
    /// Indices into the splits and the joins.
    pub split: usize,
    pub join: usize,
}

#[derive(Debug)]
pub struct Join {
    /// `None` after an error.
    pub prime: Option<Prime>,
    pub vertex: VertexUse,
}

/// `O'`, `S'` or `U'`.
#[derive(Debug)]
pub struct Prime {
    pub span: Span,
    pub category: Category,
}

/// `S'join .. split = synchroniser`.
#[derive(Debug)]
pub struct Override {
    pub prime: Option<Prime>,
    pub join: Name,
    pub split: Name,
    pub synchroniser: VertexUse,
}
