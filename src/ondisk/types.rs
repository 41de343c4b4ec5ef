//! The records, bit groups and enums that `build.rs` generates from `schema/`.
//!
//! Any bytes of the right length decode as a record, and encode back unchanged. Build a new one
//! from `Default`: a schema may gain fields, so no record can be written as a struct literal.

crate::include_schemas!("schema");
