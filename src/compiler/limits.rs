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
