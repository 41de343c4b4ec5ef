//! The claims of the test suite, for the fuzzer to try.

#![allow(dead_code, reason = "the test suite uses the rest")]

#[path = "../../tests/suite/support/choices.rs"]
mod choices;
#[path = "../../tests/suite/support/claims.rs"]
pub mod claims;
#[path = "../../tests/suite/support/containers.rs"]
pub mod containers;
#[path = "../../tests/suite/support/devices.rs"]
mod devices;
#[path = "../../tests/suite/support/images.rs"]
mod images;
#[path = "../../tests/suite/support/marked.rs"]
pub mod marked;
#[path = "../../tests/suite/support/schemas.rs"]
mod schemas;
#[path = "../../tests/suite/support/volumes.rs"]
pub mod volumes;
