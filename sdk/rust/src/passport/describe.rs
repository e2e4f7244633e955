//! The trait by which a type tells its term, and what the standard types tell.

use std::any::type_name;
use std::borrow::Cow;
use std::cell::{Cell, RefCell};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet, LinkedList, VecDeque};
use std::marker::PhantomData;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::{NonZero, Saturating, Wrapping};
use std::ops::{Range, RangeInclusive};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use serde::de::IgnoredAny;
use serde_json::value::RawValue;
use serde_json::{Map, Number, Value};

use super::parts::{Fields, choice};
use super::{Rest, Term};
use crate::Bytes;

/// Which way a message goes. serde can treat a type differently in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// It is read from an input, by `Deserialize`.
    Read,
    /// It is written to an output, by `Serialize`.
    Write,
}

/// A type that can say which messages it stands for, so that boxes get a passport from it.
///
/// [Derive it](macro@crate::Describe) beside serde's traits, and write it where you write those.
///
/// ```
/// use astrakahn::{Describe, Direction, Rest, Term};
///
/// struct Celsius(f64);
///
/// impl Describe for Celsius {
///     fn term(_: Direction) -> Term {
///         Term::record([("degrees", Term::Float)], Rest::Absent)
///     }
/// }
///
/// assert_eq!(Vec::<Celsius>::term(Direction::Read).to_string(), "(array {degrees: float})");
/// ```
pub trait Describe {
    /// A term that fits every message that the type is read from, or written as.
    fn term(direction: Direction) -> Term;
}

macro_rules! always {
    ($term:ident: $($type:ty),*) => {$(
        impl Describe for $type {
            fn term(_: Direction) -> Term {
                Term::$term
            }
        }
    )*};
}

always!(Int: i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
always!(Int: NonZero<i8>, NonZero<i16>, NonZero<i32>, NonZero<i64>, NonZero<isize>);
always!(Int: NonZero<u8>, NonZero<u16>, NonZero<u32>, NonZero<u64>, NonZero<usize>);
always!(Float: f32, f64);
always!(Bool: bool);
always!(String: char, str, String, Path, PathBuf);
always!(String: IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6);
always!(Bytes: Bytes);
always!(Any: (), Value, RawValue, IgnoredAny);

macro_rules! each_way {
    ($($type:ty: $read:ident, $write:ident;)*) => {$(
        impl Describe for $type {
            fn term(direction: Direction) -> Term {
                match direction {
                    Direction::Read => Term::$read,
                    Direction::Write => Term::$write,
                }
            }
        }
    )*};
}

each_way! {
    // These read integers that are wider than an `int`, and cannot send them.
    i128: Any, Int;
    u128: Any, Int;
    // What it sends may always be an integer, which `float` would deny.
    Number: Float, Any;
}

macro_rules! of_one_type {
    ($make:expr; $([$($generics:tt)*] $type:ty),* $(,)?) => {$(
        impl<T: Describe + $($generics)*> Describe for $type {
            fn term(direction: Direction) -> Term {
                $make(T::term(direction))
            }
        }
    )*};
}

fn array(element: Term) -> Term {
    Term::Array(Box::new(element))
}

of_one_type!(Term::optional; [] Option<T>);
of_one_type! {
    std::convert::identity;
    [?Sized] &T, [?Sized] &mut T, [?Sized] Box<T>, [?Sized] Rc<T>, [?Sized] Arc<T>,
    [?Sized + ToOwned] Cow<'_, T>, [] Cell<T>, [] RefCell<T>,
    [] Wrapping<T>, [] Saturating<T>, [] Reverse<T>,
}
of_one_type! {
    array;
    [] [T], [, const N: usize] [T; N], [] Vec<T>, [] VecDeque<T>, [] LinkedList<T>,
    [] BinaryHeap<T>, [] BTreeSet<T>, [, S] HashSet<T, S>,
}

impl<T: ?Sized> Describe for PhantomData<T> {
    fn term(_: Direction) -> Term {
        Term::Any
    }
}

macro_rules! tuples {
    () => {};
    ($head:ident $($tail:ident)*) => {
        impl<$head: Describe, $($tail: Describe),*> Describe for ($head, $($tail),*) {
            fn term(direction: Direction) -> Term {
                Term::List(vec![$head::term(direction), $($tail::term(direction)),*])
            }
        }
        tuples!($($tail)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P);

/// A map keeps the fields that it reads, unless its values may come out changed.
fn map<V: Describe>(direction: Direction) -> Term {
    let is_exact = [
        type_name::<Value>(),
        type_name::<&RawValue>(),
        type_name::<Box<RawValue>>(),
    ]
    .contains(&type_name::<V>())
        || matches!(V::term(direction), Term::Int | Term::Bool | Term::String);
    Term::Record(
        Vec::new(),
        if is_exact { Rest::Kept } else { Rest::Unknown },
    )
}

impl<K, V: Describe> Describe for BTreeMap<K, V> {
    fn term(direction: Direction) -> Term {
        map::<V>(direction)
    }
}

impl<K, V: Describe, S> Describe for HashMap<K, V, S> {
    fn term(direction: Direction) -> Term {
        map::<V>(direction)
    }
}

impl Describe for Map<String, Value> {
    fn term(direction: Direction) -> Term {
        map::<Value>(direction)
    }
}

impl<T: Describe, E: Describe> Describe for Result<T, E> {
    fn term(direction: Direction) -> Term {
        choice(&["Ok"], T::term(direction)).or(choice(&["Err"], E::term(direction)))
    }
}

impl<T: Describe> Describe for Range<T> {
    fn term(direction: Direction) -> Term {
        Fields::new(direction)
            .field(&["start"], T::term(direction))
            .field(&["end"], T::term(direction))
            .finish()
    }
}

impl<T: Describe> Describe for RangeInclusive<T> {
    fn term(direction: Direction) -> Term {
        Range::<T>::term(direction)
    }
}

impl Describe for Duration {
    fn term(_: Direction) -> Term {
        Term::record([("secs", Term::Int), ("nanos", Term::Int)], Rest::Absent)
    }
}
