//! A schema as it was written, before any name or size is checked.

use super::lex::Text;
use super::model::ByteOrder;
use super::program::{Operator, Usage};
use super::source::{Span, Spanned};

pub type Word<'a> = Spanned<&'a str>;

/// A declaration, or the struct that a file's bare field lines make.
pub struct Item<'a> {
    pub name: Spanned<String>,
    pub doc: Vec<&'a str>,
    pub size: Option<Spanned<usize>>,
    pub order: Option<ByteOrder>,
    pub body: Body<'a>,
    pub logic: Logic<'a>,
}

/// A `format` block, but for its values, links and requirements. The item's name is its type.
pub struct Format<'a> {
    /// Its name, and perhaps that of its family.
    pub names: Vec<Spanned<Text>>,
    pub usage: Usage,
    pub signatures: Vec<Expr<'a>>,
    pub erased: Vec<Expr<'a>>,
    /// A constant of `GptType`, and one of `MbrType`.
    pub partition_types: Option<[Word<'a>; 2]>,
    pub partitions: Vec<Partitions<'a>>,
}

/// A `partitions` block of a format.
pub struct Partitions<'a> {
    pub list: Expr<'a>,
    /// From `where`.
    pub condition: Option<Expr<'a>>,
    /// One for each of [`PARTITION_LINES`].
    pub lines: [Option<Expr<'a>>; 5],
}

pub const PARTITION_LINES: [&str; 5] = ["start", "size", "number", "type", "name"];

/// The lines of a record that take no bytes.
#[derive(Default)]
pub struct Logic<'a> {
    pub values: Vec<Let<'a>>,
    pub links: Vec<Link<'a>>,
    pub requirements: Vec<Require<'a>>,
    /// The labels of the `values` that are `given`, in the order of their slots.
    pub given: Vec<Word<'a>>,
    pub big_if: Option<Expr<'a>>,
    /// Whether one was unreadable, so that its label is not known.
    pub incomplete: bool,
}

pub struct Let<'a> {
    pub doc: Vec<&'a str>,
    pub label: Word<'a>,
    pub value: Expr<'a>,
    /// The further parts of a format's label or UUID.
    pub more: Vec<Expr<'a>>,
    /// From `as`.
    pub spelling: Option<Spanned<Literal<'a>>>,
}

pub struct Link<'a> {
    pub doc: Vec<&'a str>,
    pub ty: Word<'a>,
    pub count: Option<Expr<'a>>,
    pub label: Word<'a>,
    pub at: Expr<'a>,
    pub stride: Option<Expr<'a>>,
    pub condition: Option<Expr<'a>>,
    pub alias: Option<Word<'a>>,
    pub copy: Option<Span>,
    pub order: Option<Spanned<ByteOrder>>,
    pub hex: Option<Span>,
    pub until: Option<Expr<'a>>,
    pub with: Vec<(Word<'a>, Expr<'a>)>,
    pub undumped: Option<Span>,
}

pub struct Require<'a> {
    pub test: Expr<'a>,
    pub condition: Option<Expr<'a>>,
    pub advisory: bool,
}

pub struct Expr<'a> {
    pub form: Box<Form<'a>>,
    pub span: Span,
    pub depth: usize,
}

pub enum Form<'a> {
    /// A name, a number, a GUID or a string.
    Literal(Literal<'a>),
    Member(Expr<'a>, Word<'a>),
    Index(Expr<'a>, Expr<'a>),
    Not(Expr<'a>),
    Negate(Expr<'a>),
    Has(Expr<'a>),
    Binary(Spanned<Operator>, Expr<'a>, Expr<'a>),
    In(Expr<'a>, Vec<Pattern<'a>>),
    If(Expr<'a>, Expr<'a>, Option<Expr<'a>>),
    First(Expr<'a>, Expr<'a>),
    Length(Expr<'a>),
    /// What a `given` line stands for: the slot with this index.
    Given(usize),
}

/// Each operator, and how tightly it binds.
pub const OPERATORS: [(&str, Operator, u8); 18] = [
    ("*", Operator::Mul, 9),
    ("/", Operator::Div, 9),
    ("%", Operator::Rem, 9),
    ("+", Operator::Add, 8),
    ("-", Operator::Sub, 8),
    ("<<", Operator::Shl, 7),
    (">>", Operator::Shr, 7),
    ("&", Operator::BitAnd, 6),
    ("^", Operator::BitXor, 5),
    ("|", Operator::BitOr, 4),
    ("==", Operator::Eq, COMPARISON),
    ("!=", Operator::Ne, COMPARISON),
    ("<", Operator::Lt, COMPARISON),
    ("<=", Operator::Le, COMPARISON),
    (">", Operator::Gt, COMPARISON),
    (">=", Operator::Ge, COMPARISON),
    ("&&", Operator::And, 2),
    ("||", Operator::Or, 1),
];

/// How tightly a comparison binds, and `in`.
pub const COMPARISON: u8 = 3;

pub fn symbol(operator: Operator) -> &'static str {
    OPERATORS.iter().find(|(_, known, _)| *known == operator).map_or("", |(symbol, ..)| symbol)
}

pub fn is_guid(word: &str) -> bool {
    word.split('-').map(str::len).eq([8, 4, 4, 4, 12])
        && word.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
}

pub enum Body<'a> {
    Struct(Vec<Option<Field<'a>>>),
    Bits(Vec<Option<Field<'a>>>),
    Enum {
        base: Word<'a>,
        members: Vec<Member<'a>>,
        sets: Vec<Set<'a>>,
    },
    Format(Box<Format<'a>>),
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
    /// Empty without an `over`.
    pub over: Vec<Over<'a>>,
    /// The type of a checksum's words.
    pub of: Option<Word<'a>>,
    pub init: Option<Expr<'a>>,
    pub low: Option<Span>,
    pub except: Option<Spanned<Vec<Pattern<'a>>>>,
    pub inverted: Option<Span>,
    pub negated: Option<Span>,
    pub advisory: Option<Span>,
    /// From `if`.
    pub condition: Option<Expr<'a>>,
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

/// A part of what a checksum covers.
pub enum Over<'a> {
    /// A link, `self`, or a field that counts bytes from the record's start.
    Label(Word<'a>),
    Fields {
        first: Word<'a>,
        last: Word<'a>,
    },
    /// Bytes, or with the type after `as`, a number.
    Value(Expr<'a>, Option<Word<'a>>),
}

/// A `set` block of an enum, and the names of its members.
pub struct Set<'a> {
    pub name: Word<'a>,
    pub members: Vec<Word<'a>>,
}

impl<'a> Expr<'a> {
    /// One that has no operands.
    pub fn leaf(form: Form<'a>, span: Span) -> Self {
        Self { form: Box::new(form), span, depth: 1 }
    }

    pub fn of_label(label: Word<'a>) -> Self {
        Self::leaf(Form::Literal(Literal::Word(label.value)), label.span)
    }

    /// Its value, if it is a plain number.
    pub fn number(&self) -> Option<i128> {
        match *self.form {
            Form::Literal(Literal::Word(word)) => integer(word),
            _ => None,
        }
    }
}

pub struct Member<'a> {
    pub doc: Vec<&'a str>,
    pub value: Word<'a>,
    pub name: Word<'a>,
    /// The display name, then any others that it is known by.
    pub titles: Vec<Spanned<Text>>,
    pub is_dumped: bool,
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
