//! Rewrites the runtime's hints, which name command-line flags, into terms that a tenant can act
//! on.
//!
//! A box can forge these phrases in its own refusals, which misleads only its own tenant.

use ak_runtime::Limit;

use crate::Quota;
use crate::failure::{Code, Failure};

/// Hints of the runtime that show that the tenant has run out of memory.
const OUT_OF_MEMORY: [&str; 5] = [
    ", and --budget raises that",
    "; --budget raises that",
    "; --memory raises that",
    "; see `ulimit -v`, or use fewer --workers",
    "; see `ulimit -v`, or lower --stack",
];

pub(super) const OUT_OF_DISK: &str = "; --disk raises that";

const REWORDED: [(&str, &str); 3] = [
    (OUT_OF_DISK, ""),
    ("--format ", "?format="),
    (
        "add --boxes DIR, where DIR holds .wasm components",
        "put .wasm components in the archive's folder `boxes`",
    ),
];

/// Rewrites the hints in `text`. No tenant can raise a limit, so advice to do so is removed.
pub(super) fn reword(text: &str) -> String {
    let mut text = text.to_owned();
    if !text.contains("--") {
        return text;
    }
    for advice in OUT_OF_MEMORY {
        text = text.replace(advice, "");
    }
    for limit in Limit::ALL {
        text = text.replace(&format!("; --{} raises that", limit.key), "");
    }
    (REWORDED.iter()).fold(text, |text, (old, new)| text.replace(old, new))
}

/// A failure of the kind `code`, unless the tenant's `memory` quota is the cause.
pub(super) fn blame(code: Code, text: &str, memory: u64) -> Failure {
    if !OUT_OF_MEMORY.iter().any(|advice| text.contains(advice)) {
        return Failure::new(code, reword(text));
    }
    Failure::over(Quota::Memory, memory, reword(text))
}
