//! Why a Parquet file cannot be read.

use std::io;

use ak_message::excerpt;
use parquet::errors::{ParquetError, Result};

use crate::formats::foreign::contained;

/// A whole clause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Refusal(&'static str);

pub(super) fn damaged(why: &str) -> ParquetError {
    ParquetError::General(why.to_owned())
}

/// For a file that may be sound.
pub(super) fn refused(why: &'static str) -> ParquetError {
    ParquetError::External(Box::new(Refusal(why)))
}

/// Calls into the crate, which panics on some damage. The error is a clause.
pub(super) fn reading<T>(read: impl FnOnce() -> Result<T>) -> io::Result<T> {
    let why = match contained(read) {
        Some(Ok(value)) => return Ok(value),
        None => "its pages contradict its footer".to_owned(),
        Some(Err(ParquetError::External(error))) if error.is::<Refusal>() => {
            return Err(io::Error::other(error));
        }
        Some(Err(ParquetError::External(error))) => match error.downcast::<io::Error>() {
            Ok(error) if error.raw_os_error().is_some() => return Err(*error),
            Ok(error) => error.to_string(),
            Err(error) => error.to_string(),
        },
        Some(Err(ParquetError::NYI(what))) => {
            return Err(io::Error::other(format!(
                "it uses a part of Parquet that this host lacks: {what}"
            )));
        }
        Some(Err(ParquetError::General(why) | ParquetError::EOF(why))) => why,
        Some(Err(other)) => other.to_string(),
    };
    let why = excerpt(&why, 200);
    Err(io::Error::other(format!("its Parquet is damaged: {why}")))
}
