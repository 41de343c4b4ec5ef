//! Schema names as Rust names.

use heck::{ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

use super::diagnostic::{Checked, Mistake};
use super::model::Name;
use super::source::Span;

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
                        extern false final fn for gen if impl in let loop macro match mod move \
                        mut override priv pub ref return static struct trait true try type typeof \
                        unsafe unsized use virtual where while yield";

/// Keywords that not even `r#` makes into names.
const PATH_KEYWORDS: &str = "crate self Self super";

/// What generated code, and the macros that it calls, name without a path.
const RESERVED_TYPES: &str = "AsMut AsRef Box Clone Copy Debug Default Drop Eq Err Fn FnMut \
                              FnOnce From Hash Into IntoIterator Iterator None Ok Option Ord \
                              PartialEq PartialOrd Result Self Send Sized Some String Sync \
                              TryFrom TryInto Vec";

/// The methods that every record has, which its own must not hide.
const RECORD_METHODS: &str = "check check_followed_by clone default dump from_bytes \
                                  from_prefix to_bytes update_checksums write_prefix";

fn is_listed(list: &str, name: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == name)
}

pub fn of_type(written: &str, span: Span) -> Checked<Name> {
    let name = convert(written, span, upper_camel)?;
    let reserved = name.rust.strip_suffix('_').unwrap_or(&name.rust);
    if is_listed(RESERVED_TYPES, reserved) {
        let message = format!("`{reserved}` would collide with Rust's own in generated code");
        return Err(Mistake::new(span, message).help(format!("call it `{reserved}Record`")));
    }
    Ok(name)
}

pub fn of_field(written: &str, span: Span) -> Checked<Name> {
    convert(written, span, str::to_snake_case)
}

/// The name of a value, a link or the getter of some bits.
pub fn of_method(written: &str, span: Span) -> Checked<Name> {
    let name = of_field(written, span)?;
    if is_listed(RECORD_METHODS, &name.rust) {
        let message = format!("`{}` would collide with a method of every record", name.rust);
        return Err(Mistake::new(span, message).help("choose another label"));
    }
    Ok(name)
}

/// A format's type, which is no name in Rust.
pub fn of_format(written: &str, span: Span) -> Checked<Name> {
    if !written.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-') {
        return Err(Mistake::new(span, format!("`{written}` is not a valid type for a format"))
            .help("it starts dump paths, so it has only letters, digits, `_` and `-`"));
    }
    Ok(Name { written: written.to_owned(), rust: String::new(), span })
}

pub fn of_case(written: &str, span: Span) -> Checked<Name> {
    convert(written, span, upper_camel)
}

pub fn of_member(written: &str, span: Span) -> Checked<Name> {
    convert(written, span, |written| {
        // heck would split `FAT32LBA` and `X86_64` where the author did not.
        if written.contains(|c: char| c.is_ascii_lowercase()) || written.starts_with('_') {
            written.to_shouty_snake_case()
        } else {
            written.to_owned()
        }
    })
}

/// The name of the struct that a file of bare lines makes. Any file name gives a valid one.
pub fn of_file(stem: &str) -> String {
    let name = upper_camel(&stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        format!("Record{name}")
    } else if is_listed(RESERVED_TYPES, &name) || is_listed("B H I L Q", &name) {
        format!("{name}Record")
    } else {
        name
    }
}

/// The name without its `r#`, to build other names from.
pub fn bare(rust: &str) -> &str {
    rust.trim_start_matches("r#")
}

/// Leaves alone a name that Rust already accepts, such as `BPB` or `FSInfo`.
fn upper_camel(written: &str) -> String {
    if written.starts_with(|c: char| c.is_ascii_uppercase()) && !written.contains('_') {
        written.to_owned()
    } else {
        written.to_upper_camel_case()
    }
}

fn convert(written: &str, span: Span, case: fn(&str) -> String) -> Checked<Name> {
    let mut rust = case(written);
    let plain = written.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !plain || !rust.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Err(Mistake::new(span, format!("`{written}` is not a valid name"))
            .help("a name starts with a letter, and goes on with letters, digits and `_`"));
    }
    if is_listed(KEYWORDS, &rust) {
        rust.insert_str(0, "r#");
    } else if is_listed(PATH_KEYWORDS, &rust) {
        rust.push('_');
    }
    Ok(Name { written: written.to_owned(), rust, span })
}
