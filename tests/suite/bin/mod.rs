//! The command itself.

mod commands;
