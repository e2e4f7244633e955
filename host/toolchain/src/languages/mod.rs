//! How each language is built, and which compiler it takes.

pub mod c;
pub mod go;
pub mod js;
pub mod python;
pub(crate) mod rust;
