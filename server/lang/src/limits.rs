//! How large a model may be. `docs/language.md` states these.

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Of statements, and of expressions or types. A chain of `else if` or of operators is not nesting.
pub const MAX_NESTING: u32 = 256;

/// The values in a type, and the cells in an array.
pub const MAX_VALUES: usize = 65_536;

/// The cells of all the variables in a model.
pub const MAX_CELLS: u64 = 1_000_000;

/// The stack that the deepest nesting needs, in a build without optimisation.
pub const STACK_BYTES: usize = 8 << 20;
