//! How C spells values, types and text.

use heck::ToSnakeCase;

use crate::codegen::compiler::model::{ByteOrder, Name, Ty};

pub fn label(name: &Name) -> String {
    name.written.to_snake_case()
}

pub fn order(order: ByteOrder) -> &'static str {
    match order {
        ByteOrder::Little => "DS_LITTLE",
        ByteOrder::Big => "DS_BIG",
        ByteOrder::Chosen => "DS_CHOSEN",
    }
}

pub fn unsigned(value: impl TryInto<u64>) -> String {
    format!("UINT64_C({})", value.try_into().unwrap_or(0))
}

pub fn signed(value: i128) -> String {
    match i64::try_from(value).unwrap_or(0) {
        i64::MIN => "INT64_MIN".into(),
        value @ ..0 => format!("(-INT64_C({}))", -value),
        value => format!("INT64_C({value})"),
    }
}

pub fn guid(value: u128) -> String {
    format!("diskschema_guid_of({:#018x}u, {:#018x}u)", value >> 64, value as u64)
}

/// The type that an expression has while it is computed.
pub fn ty(ty: &Ty) -> &'static str {
    match ty {
        Ty::Unsigned(..) => "uint64_t",
        Ty::Signed => "int64_t",
        Ty::Bool => "bool",
        Ty::Guid => "diskschema_guid",
        Ty::Stored(..) | Ty::Linked(..) | Ty::Chain(..) => "ds_ref",
    }
}

/// In octal, since a hex escape goes on for as long as there are digits.
pub fn string(bytes: &[u8]) -> String {
    let spelled = |&byte: &u8| match byte {
        b' ' | b'-' | b'_' | b'.' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
            char::from(byte).to_string()
        }
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", bytes.iter().map(spelled).collect::<String>())
}

/// With nothing that ends or starts a comment, no trigraph, and no control character.
pub fn comment(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if matches!(
            (safe.chars().next_back(), c),
            (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')
        ) {
            safe.push(' ');
        }
        match c {
            '"' | '\'' | '\\' => safe.push(c),
            _ => safe.extend(c.escape_debug()),
        }
    }
    // A backslash at the end would join the next line to this one.
    if safe.trim_end().ends_with('\\') { safe + "." } else { safe }
}
