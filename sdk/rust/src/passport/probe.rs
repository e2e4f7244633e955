//! Asks a type for its term, whether or not it has one.
//!
//! As in [`shape`](crate::shape), an inherent method wins where its bounds are met, and a
//! trait's method serves for every other type.

use std::any::type_name;
use std::marker::PhantomData;

use super::{Describe, Direction, Port, Term};
use crate::Each;
use crate::shape::{End, List};

/// A type, with no value of it.
pub struct Probe<T: ?Sized>(PhantomData<T>);

impl<T: ?Sized> Probe<T> {
    pub const NEW: Self = Self(PhantomData);
}

impl<T> Probe<T> {
    /// Stands in for an argument of a step that is not run, and so learns its type.
    pub fn argument(&self) -> Option<T> {
        None
    }

    /// The type that a step gives. It is not run.
    pub fn returned_by(_step: impl FnOnce() -> Option<T>) -> Self {
        Self::NEW
    }
}

impl<T: List> Probe<T> {
    pub fn pop(self) -> (Probe<T::Head>, Probe<T::Tail>) {
        (Probe::NEW, Probe::NEW)
    }
}

impl<T: Describe + ?Sized> Probe<T> {
    pub fn term(self, direction: Direction) -> Term {
        T::term(direction)
    }

    pub fn port(self) -> Port {
        Port {
            type_name: type_name::<T>().trim_start_matches('&'),
            term: T::term,
        }
    }
}

impl<T> Probe<Option<T>> {
    pub fn outputs(self) -> (Probe<T>, usize) {
        (Probe::NEW, 1)
    }
}

impl<T, const N: usize> Probe<Each<T, N>> {
    pub fn outputs(self) -> (Probe<T>, usize) {
        (Probe::NEW, N)
    }
}

impl Probe<End> {
    pub fn outputs(self) -> (Self, usize) {
        (self, 0)
    }
}

/// The answers for a type that is special to none of the methods above.
pub trait Ordinary: Sized {
    fn term(self, _: Direction) -> Term {
        Term::Any
    }

    fn port(self) -> Port {
        Port {
            type_name: "",
            term: |_| Term::Any,
        }
    }

    /// The type of message that an element of a step's tuple sends, and on how many outputs.
    fn outputs(self) -> (Self, usize) {
        (self, 1)
    }
}

impl<T: ?Sized> Ordinary for Probe<T> {}

pub fn add_ports(ports: &mut Vec<Port>, port: Port, count: usize) {
    ports.resize(ports.len() + count, port);
}
