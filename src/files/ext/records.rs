//! The records that `build.rs` generates from ext's two schemas.

#![allow(dead_code, reason = "not every generated method is needed")]

include!(concat!(env!("OUT_DIR"), "/ext.no_alloc.rs"));
