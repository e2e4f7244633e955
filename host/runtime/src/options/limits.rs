//! The limits that flags or a settings file choose.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use ak_sandbox::{Limit, Limits, Unit};
use serde::de::value::{MapAccessDeserializer, StrDeserializer};
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, MapAccess, Visitor};

use super::streams::{self, StreamOptions};
use super::{parse_count, parse_duration, parse_size};

/// The one limit here that is a whole run's, and cannot be set for a box.
pub(super) const DISK: &str = "disk";

/// Amounts by the limit's key. Those that are left out take their defaults.
#[derive(Clone, Debug, Default)]
pub struct ChosenLimits {
    amounts: BTreeMap<&'static str, u64>,
    /// They are here because `Options` can have no more fields.
    pub(super) streams: StreamOptions,
}

impl ChosenLimits {
    /// `amount` is in the limit's unit, as [`parse_limit`] gives it.
    pub fn choose(&mut self, limit: &Limit, amount: u64) {
        self.amounts.insert(limit.key, amount);
    }

    /// Sets the most bytes of keyed state that a run keeps on disk.
    pub fn choose_disk(&mut self, bytes: u64) {
        self.amounts.insert(DISK, bytes);
    }

    pub(super) fn disk(&self) -> Option<u64> {
        self.amounts.get(DISK).copied()
    }

    pub(super) fn over(&self, other: &Self) -> Self {
        let both = other.amounts.iter().chain(&self.amounts);
        Self {
            amounts: both.map(|(key, amount)| (*key, *amount)).collect(),
            streams: self.streams.after(&other.streams),
        }
    }

    pub(super) fn yield_to(&mut self, other: &Self) {
        self.amounts
            .retain(|key, _| !other.amounts.contains_key(key));
    }

    /// Lowers the memory of an instance to `most`, if it is above that.
    pub(super) fn cap_memory(&mut self, most: usize) {
        self.amounts
            .insert("memory", self.resolve().memory.min(most) as u64);
    }

    /// The keys of those above their defaults.
    pub(super) fn raised(&self) -> impl Iterator<Item = &'static str> {
        self.amounts()
            .filter(|(limit, amount)| *amount > limit.default_amount())
            .map(|(limit, _)| limit.key)
    }

    pub(crate) fn resolve(&self) -> Limits {
        let mut limits = Limits::default();
        self.amounts()
            .for_each(|(limit, amount)| limit.set(&mut limits, amount));
        limits
    }

    fn amounts(&self) -> impl Iterator<Item = (&'static Limit, u64)> {
        (Limit::ALL.iter()).filter_map(|limit| Some((limit, *self.amounts.get(limit.key)?)))
    }
}

/// An amount in the unit of `limit`. An error says what to write.
pub fn parse_limit(limit: &Limit, text: &str) -> Result<u64, String> {
    let amount = match limit.unit {
        Unit::Bytes => parse_size(text)? as u64,
        Unit::Count => parse_count(text)?.get() as u64,
        Unit::Nanoseconds => (parse_duration(text)?.as_nanos().try_into()).unwrap_or(u64::MAX),
    };
    if amount > limit.most {
        return Err(format!("it can be at most {}", limit.show(limit.most)));
    }
    Ok(amount)
}

/// A map of settings, with all that goes into [`ChosenLimits`] sifted out of it. serde's `flatten` would do that, but
/// it loses line numbers and lets unknown keys pass.
#[derive(Default)]
pub(super) struct WithLimits<T>(pub T, pub ChosenLimits, pub Vec<&'static str>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for WithLimits<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_map(Settings(PhantomData))
    }
}

struct Settings<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Settings<T> {
    type Value = WithLimits<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("settings, as `name: value` lines")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        let (mut limits, mut keys) = (ChosenLimits::default(), Vec::new());
        let rest = T::deserialize(MapAccessDeserializer::new(Sieve(
            map,
            &mut limits,
            &mut keys,
        )))?;
        Ok(WithLimits(rest, limits, keys))
    }
}

/// Keeps those entries and notes their keys, and passes on the others.
struct Sieve<'a, A>(A, &'a mut ChosenLimits, &'a mut Vec<&'static str>);

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Sieve<'_, A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        mut seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        loop {
            match self.0.next_key_seed(KeySeed(seed))? {
                None => return Ok(None),
                Some(Key::Other(key)) => return Ok(Some(key)),
                Some(Key::Sifted(key, _)) if self.2.contains(&key) => {
                    return Err(de::Error::duplicate_field(key));
                }
                Some(Key::Sifted(key, unused)) => {
                    self.2.push(key);
                    match streams::KEYS.contains(&key) {
                        true => self.1.streams.read(key, &mut self.0)?,
                        false => {
                            _ = (self.1.amounts)
                                .insert(key, self.0.next_value_seed(AmountSeed(key))?)
                        }
                    }
                    seed = unused;
                }
            }
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.0.next_value_seed(seed)
    }
}

enum Key<K, V> {
    Sifted(&'static str, K),
    Other(V),
}

struct KeySeed<K>(K);

impl<'de, K: DeserializeSeed<'de>> DeserializeSeed<'de> for KeySeed<K> {
    type Value = Key<K, K::Value>;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<Self::Value, D::Error> {
        from.deserialize_str(self)
    }
}

impl<'de, K: DeserializeSeed<'de>> Visitor<'de> for KeySeed<K> {
    type Value = Key<K, K::Value>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the name of a setting")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<Self::Value, E> {
        match keys().find(|known| *known == key) {
            Some(key) => Ok(Key::Sifted(key, self.0)),
            None => (self.0.deserialize(StrDeserializer::new(key))).map(Key::Other),
        }
    }
}

pub(super) fn keys() -> impl Iterator<Item = &'static str> {
    Limit::ALL
        .iter()
        .map(|limit| limit.key)
        .chain([DISK])
        .chain(streams::KEYS)
}

/// It has the key of the limit.
struct AmountSeed(&'static str);

impl<'de> DeserializeSeed<'de> for AmountSeed {
    type Value = u64;

    fn deserialize<D: Deserializer<'de>>(self, from: D) -> Result<u64, D::Error> {
        let parse = |text: &str| match Limit::ALL.iter().find(|limit| limit.key == self.0) {
            Some(limit) => parse_limit(limit, text),
            None => Ok(parse_size(text)? as u64),
        };
        from.deserialize_str(super::file::Scalar(parse))
    }
}
