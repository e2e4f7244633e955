//! A few lines can ask for an exponential expansion, so all its work is counted as it is done.

use crate::syntax::tree::Name;
use crate::{Diagnostic, Span, limits};

#[derive(Default)]
pub struct Budget {
    parts: usize,
    bytes: usize,
}

/// The limit that stopped an expansion.
pub enum Exhausted {
    Parts,
    Bytes,
    NetNesting(Span),
    PatternNesting(Span),
    ValueNesting(Span),
}

impl Budget {
    pub fn spend_parts(&mut self, parts: usize) -> Result<(), Exhausted> {
        self.parts += parts;
        if self.parts > limits::PARTS {
            Err(Exhausted::Parts)
        } else {
            Ok(())
        }
    }

    pub fn spend_bytes(&mut self, bytes: usize) -> Result<(), Exhausted> {
        self.bytes += bytes;
        if self.bytes > limits::EXPANDED_BYTES {
            Err(Exhausted::Bytes)
        } else {
            Ok(())
        }
    }

    /// The parts and the bytes that have been spent, on one scale.
    pub fn spent_in_parts(&self) -> usize {
        self.parts + self.bytes / (limits::EXPANDED_BYTES / limits::PARTS)
    }
}

impl Exhausted {
    pub fn explain(&self, net: &Name) -> Diagnostic {
        let too_large = |amount: String| {
            Diagnostic::error(format!("net `{}` is too large", net.text))
                .with_label(net.span, format!("it expands to more than {amount}"))
                .with_hint("each use of a net makes a copy of all that is in it")
        };
        let too_deep = |what: &str, span| {
            Diagnostic::error(format!("{what} more than {} deep", limits::NESTING))
                .with_label(span, "the limit is passed here")
        };
        match *self {
            Self::Parts => too_large(format!("{} parts", limits::PARTS)),
            Self::Bytes => too_large(format!(
                "{} MiB of values, names and synchronisers",
                limits::EXPANDED_BYTES >> 20
            )),
            Self::NetNesting(span) => too_deep("nets are used inside each other", span),
            Self::PatternNesting(span) => too_deep("series and pure nets are nested", span),
            Self::ValueNesting(span) => too_deep("a value is nested", span),
        }
    }
}
