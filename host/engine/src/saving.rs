//! What lets the state of a run go into a checkpoint.
//!
//! The names of all that derives `Serialize` here are part of a stored format. A field that is
//! added needs a default, and one that is renamed an alias.

use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A snapshot that was taken of some other network.
#[derive(Debug, thiserror::Error)]
#[error("it does not fit the program")]
pub struct Mismatch;

/// Gives a vertex a struct `Saved` of its state, with `save` and `restore`. The other fields,
/// which come from its plan or only affect speed, are named so that none is forgotten.
macro_rules! saved_state {
    ($vertex:ident { $($field:ident: $type:ty),+ $(,)? } except $($other:ident),+) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub(crate) struct Saved {
            $($field: $type),+
        }

        impl $vertex {
            pub fn save(&self) -> Saved {
                let Self { $($field,)+ $($other: _),+ } = self;
                Saved { $($field: Clone::clone($field)),+ }
            }

            pub fn restore(&mut self, saved: Saved) {
                $(self.$field = saved.$field;)+
            }
        }
    };
}
pub(crate) use saved_state;

/// For an `Arc`, which comes back as a copy.
pub(crate) mod shared {
    use super::*;

    pub fn serialize<T: Serialize + ?Sized, S: Serializer>(
        value: &Arc<T>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        T::serialize(value, to)
    }

    pub fn deserialize<'de, T: ?Sized, D: Deserializer<'de>>(from: D) -> Result<Arc<T>, D::Error>
    where
        Box<T>: Deserialize<'de>,
    {
        Box::deserialize(from).map(Arc::from)
    }
}

pub(crate) mod maybe_shared {
    use super::*;

    pub fn serialize<T: Serialize, S: Serializer>(
        value: &Option<Arc<T>>,
        to: S,
    ) -> Result<S::Ok, S::Error> {
        value.as_deref().serialize(to)
    }

    pub fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>>(
        from: D,
    ) -> Result<Option<Arc<T>>, D::Error> {
        Ok(Option::deserialize(from)?.map(Arc::new))
    }
}

/// For a deadline, which is saved as the time that is left.
pub(crate) mod time_left {
    use super::*;

    pub fn serialize<S: Serializer>(time: &Instant, to: S) -> Result<S::Ok, S::Error> {
        time.saturating_duration_since(Instant::now()).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Instant, D::Error> {
        Ok(Instant::now() + Duration::deserialize(from)?)
    }
}

pub(crate) mod maybe_time_left {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Deadline(#[serde(with = "time_left")] Instant);

    pub fn serialize<S: Serializer>(time: &Option<Instant>, to: S) -> Result<S::Ok, S::Error> {
        time.map(Deadline).serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Instant>, D::Error> {
        Ok(Option::deserialize(from)?.map(|Deadline(time)| time))
    }
}
