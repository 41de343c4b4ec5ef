//! Our disks as other tools judge them, and theirs as we do. Each test fails without its tool.

mod containers;
mod everyday;
mod examples;
mod files;
mod firmware;
mod formats;
mod inner;
mod others;
mod tables;
mod volumes;
