//! What keeps checking quick and its stack shallow, whatever the text. Passing a limit is an error.

/// Bytes in one file, before decoding. It keeps offsets within 32 bits.
pub const FILE_BYTES: usize = 4 << 20;
/// Bytes in all the files of a program.
pub const PROGRAM_BYTES: usize = 16 << 20;
/// Files in a program. Finding which of them each one sees is quadratic.
pub const FILES: usize = 1_000;
/// Characters in a name, since every use of a net copies the names in its header.
pub const NAME_LENGTH: usize = 128;
/// Levels of brackets, of nets declared in nets, of nets used in nets, of series and pure nets
/// inside each other, and of a value. Every recursion in this crate follows one of these,
/// or an expression.
pub const NESTING: usize = 64;
/// Operators in one integer expression. Even a flat chain is a deep tree to evaluate.
pub const OPERATORS: usize = 256;
/// Store variables in one synchroniser. Each takes a search to see where it is empty.
pub const STORES: usize = 256;
/// The count in a category prefix.
pub const PREFIX_COUNT: usize = 256;
/// The depth of a channel. Marks stay far from overflow.
pub const DEPTH: i64 = 1_000_000;
/// Uses of boxes, nets and `~`, with their inputs, outputs and parameters.
/// It applies to the text, and again once the nets are expanded.
pub const PARTS: usize = 500_000;
/// Bytes of parameter values, paths and compiled synchronisers in the expansion,
/// which can grow with few parts.
pub const EXPANDED_BYTES: usize = 64 << 20;
/// Connections and transitions looked at in the search for fixed points, which starts afresh
/// for each channel of each series.
pub const SEARCH_STEPS: usize = 10_000_000;
/// Errors, and likewise warnings, in one report. A suggestion costs a search.
pub const DIAGNOSTICS: usize = 200;
