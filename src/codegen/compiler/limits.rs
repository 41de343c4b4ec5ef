//! Bounds on a schema, far above real use. `docs/schema-language.md` states them.

/// Bytes in one schema file.
pub const FILE_SIZE: usize = 4 << 20;
/// Bytes in one record.
pub const RECORD_SIZE: usize = 1 << 20;
/// Levels of records, arrays and variants inside one another.
pub const DEPTH: usize = 32;
/// Bytes in one bit group.
pub const BIT_GROUP_SIZE: usize = 16;
/// Checksums in one record.
pub const CHECKSUMS: usize = 8;
/// Characters in a name, a label or a number.
pub const WORD: usize = 200;
/// Mistakes shown in one run.
pub const DIAGNOSTICS: usize = 200;
/// Fields, members and braces in one file.
pub const STATEMENTS: usize = 200_000;
/// Values and ranges in one clause, and cases in one variant. Each is tried in turn on every read.
pub const CHOICES: usize = 256;
/// Levels of an expression, with those of the values and links that it uses.
pub const EXPRESSION_DEPTH: usize = 64;
/// Operands and operators in it, counted the same way.
pub const EXPRESSION_SIZE: u64 = 4096;
/// Steps to compute it, where each `first` searches all that it may.
pub const EXPRESSION_COST: u64 = 1 << 28;
/// Elements that `first` searches on a device. This is the library's `MAX_CHAIN`.
pub const SEARCH: u64 = 65_536;
/// Lines of a format, times the values of its `for`.
pub const REPEATED_LINES: usize = 512;
/// Parts of a `big if`, which is computed again wherever its record is used.
pub const ORDER_TEST_SIZE: u64 = 32;
