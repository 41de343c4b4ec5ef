//! The names that C's standard headers have, of those that a generated one could have too.

use std::collections::HashSet;
use std::sync::LazyLock;

/// Those of C23, and those that POSIX and common C libraries add to the same headers.
static MACROS: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("standard_macros.txt").split_ascii_whitespace().collect());

/// Whether a header that the user may include defines it, as <stdio.h> does `SEEK_SET`.
pub fn may_be_defined(name: &str) -> bool {
    MACROS.contains(name)
}

/// Whether there is no way around it: it is a function's, or it is like `SIZE_MAX` or `UINT8_C`,
/// which every generated header gets from <stdint.h>.
pub fn is_taken(name: &str) -> bool {
    let Some((ty, "MIN" | "MAX" | "C" | "WIDTH")) = name.rsplit_once('_') else {
        return name == "atomic_flag_test_and_set_explicit";
    };
    let width = ty.strip_prefix('U').unwrap_or(ty).strip_prefix("INT");
    let width = width.map(|rest| rest.trim_start_matches("_LEAST").trim_start_matches("_FAST"));
    matches!(width, Some("8" | "16" | "32" | "64" | "PTR" | "MAX"))
        || matches!(ty, "SIZE" | "PTRDIFF" | "SIG_ATOMIC" | "WCHAR" | "WINT")
}
