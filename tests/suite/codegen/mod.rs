//! The compiler: its diagnostics, and the Rust and C that it writes.

mod c_headers;
mod diagnostics;
mod generated_code;
mod schema_edit;
