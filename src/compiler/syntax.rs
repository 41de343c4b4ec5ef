//! A schema as it was written, before any name or size is checked.

use super::lex::Text;
use super::model::ByteOrder;
use super::source::{Span, Spanned};

pub type Word<'a> = Spanned<&'a str>;

/// A declaration, or the struct that a file's bare field lines make.
pub struct Item<'a> {
    pub name: Spanned<String>,
    pub doc: Vec<&'a str>,
    pub size: Option<Spanned<usize>>,
    pub order: Option<ByteOrder>,
    pub body: Body<'a>,
}

pub enum Body<'a> {
    Struct(Vec<Option<Field<'a>>>),
    Bits(Vec<Option<Field<'a>>>),
    Enum {
        base: Word<'a>,
        members: Vec<Member<'a>>,
    },
    /// The first line was unreadable. The name stays known, so its uses raise nothing more.
    Unreadable,
}

/// A line of a struct, of a bit group or of a variant. In a list, `None` is an unreadable line.
pub struct Field<'a> {
    pub doc: Vec<&'a str>,
    /// The type, the `struct` code or the width in bits.
    pub ty: Word<'a>,
    /// The numbers in brackets after it.
    pub lengths: Vec<Spanned<usize>>,
    pub label: Option<Word<'a>>,
    pub clauses: Clauses<'a>,
    /// The block of a variant.
    pub cases: Option<Vec<Option<Field<'a>>>>,
}

#[derive(Default)]
pub struct Clauses<'a> {
    pub offset: Option<Spanned<usize>>,
    pub order: Option<Spanned<ByteOrder>>,
    pub hex: Option<Span>,
    pub default: Option<Spanned<Literal<'a>>>,
    /// From `=` or from `in`.
    pub allowed: Option<Spanned<Vec<Pattern<'a>>>>,
    pub checksum: Option<Word<'a>>,
    pub over: Option<Over<'a>>,
    /// The type of a checksum's words.
    pub of: Option<Word<'a>>,
    pub init: Option<Word<'a>>,
    pub except: Option<Spanned<Vec<Pattern<'a>>>>,
    pub inverted: Option<Span>,
    pub negated: Option<Span>,
    pub advisory: Option<Span>,
    pub by: Option<Spanned<By<'a>>>,
    /// From `when`, or empty from `otherwise`.
    pub when: Option<Spanned<Vec<Pattern<'a>>>>,
}

#[derive(Clone)]
pub enum Literal<'a> {
    Word(&'a str),
    Text(Text),
}

pub enum Pattern<'a> {
    One(Spanned<Literal<'a>>),
    Range { first: Option<Word<'a>>, last: Option<Word<'a>>, inclusive: bool, span: Span },
}

/// What chooses a variant's case.
#[derive(Clone, Copy)]
pub enum By<'a> {
    Path(&'a str),
    /// The byte at this offset in the cases.
    Byte(usize),
}

/// What a checksum covers.
pub enum Over<'a> {
    /// As many bytes from the record's start as this field says.
    Length(Word<'a>),
    Fields {
        first: Word<'a>,
        last: Word<'a>,
    },
}

pub struct Member<'a> {
    pub doc: Vec<&'a str>,
    pub value: Word<'a>,
    pub name: Word<'a>,
    /// The display name, then any others that it is known by.
    pub titles: Vec<Spanned<Text>>,
}

/// Reads a decimal, `0x`, `0o` or `0b` integer, with a sign and with `_` between digits.
pub fn integer(word: &str) -> Option<i128> {
    let (sign, digits) = word.strip_prefix('-').map_or((1, word), |digits| (-1, digits));
    let (radix, digits) = match digits.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0o", digits)) => (8, digits),
        Some(("0b", digits)) => (2, digits),
        _ => (10, digits),
    };
    if !digits.starts_with(|c: char| c.is_digit(radix)) {
        return None;
    }
    // Saturating keeps "too large for its field" as the message for any long number.
    digits
        .chars()
        .filter(|&c| c != '_')
        .try_fold(0_i128, |value, c| {
            Some(value.saturating_mul(radix.into()).saturating_add(c.to_digit(radix)?.into()))
        })
        .map(|value| sign * value)
}
