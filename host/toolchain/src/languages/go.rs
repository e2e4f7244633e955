//! Builds boxes in this language.

use crate::Error;
use crate::job::Job;

// To fill in: return the component. See job.rs (sdk, wit, work, entry_files, hash_of_sources,
// unless_unchanged, progress.begin), tools.rs (pypi, npm, pip_install), process.rs (output_of,
// find_on_path) and component::embed_and_wrap. Make `pub` what tests need, such as the compiler.
// Error::Source { .. } carries a complaint about the author's code.
pub(crate) fn build(job: &Job<'_>) -> Result<Vec<u8>, Error> {
    Err(job.did_not_compile())
}
