//! A field's line: type, label, then clauses.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::model::ByteOrder;
use super::super::source::{Span, Spanned};
use super::super::syntax::{By, Clauses, Field, Over, Pattern};
use super::cursor::Cursor;
use super::expression::expression;
use super::patterns::patterns;

const CLAUSES: [&str; 17] = [
    "advisory",
    "big",
    "by",
    "checksum",
    "default",
    "except",
    "hex",
    "if",
    "in",
    "init",
    "inverted",
    "little",
    "negated",
    "of",
    "otherwise",
    "over",
    "when",
];

/// Reads as far as a `{`, or to the end of the line.
pub fn field<'a>(cursor: &mut Cursor<'_, 'a>, doc: Vec<&'a str>) -> Checked<Field<'a>> {
    let ty = cursor.word("a type")?;
    let mut lengths = Vec::new();
    while cursor.eat("[") {
        lengths.push(cursor.count("a length")?);
        cursor.mark("]")?;
    }
    let label = cursor.word_if(|_| true);
    let mut clauses = Clauses::default();
    while cursor.peek().is_some_and(|token| *token != Token::Mark("{")) {
        clause(cursor, &mut clauses)?;
    }
    if cursor.piece() != Some("{") {
        cursor.end()?;
    }
    Ok(Field { doc, ty, lengths, label, clauses, cases: None })
}

fn clause<'a>(cursor: &mut Cursor<'_, 'a>, clauses: &mut Clauses<'a>) -> Checked<()> {
    let (name, span) = match cursor.peek() {
        Some(&(Token::Word(name) | Token::Mark(name @ ("@" | "=")))) => {
            cursor.advance();
            (name, cursor.last)
        }
        Some(Token::Mark("[")) => {
            return Err(cursor
                .expected("a clause")
                .help("the length follows the type: `u8[4] id`"));
        }
        _ => return Err(cursor.expected("a clause")),
    };
    let order = |value| Spanned { value, span };
    match name {
        "@" => once(&mut clauses.offset, cursor.count("an offset")?, span, "an offset"),
        "big" => once(&mut clauses.order, order(ByteOrder::Big), span, "a byte order"),
        "little" => once(&mut clauses.order, order(ByteOrder::Little), span, "a byte order"),
        "hex" => once(&mut clauses.hex, span, span, "`hex`"),
        "default" => once(&mut clauses.default, cursor.literal()?, span, "a default"),
        "=" => {
            let value = vec![Pattern::One(cursor.literal()?)];
            let constant = Spanned { value, span: span.to(cursor.last) };
            once(&mut clauses.allowed, constant, span, "a constant or a range")
        }
        "in" => once(&mut clauses.allowed, patterns(cursor)?, span, "a constant or a range"),
        "checksum" => once(&mut clauses.checksum, cursor.word("an algorithm")?, span, "a checksum"),
        "over" => once(&mut clauses.over, over(cursor)?, span, "`over`"),
        "of" => once(&mut clauses.of, cursor.word("`u8`, `u16` or `u32`")?, span, "`of`"),
        "init" => once(&mut clauses.init, cursor.word("a number")?, span, "`init`"),
        "except" => once(&mut clauses.except, patterns(cursor)?, span, "`except`"),
        "inverted" => once(&mut clauses.inverted, span, span, "`inverted`"),
        "negated" => once(&mut clauses.negated, span, span, "`negated`"),
        "if" => once(&mut clauses.condition, expression(cursor)?, span, "`if`"),
        "advisory" => once(&mut clauses.advisory, span, span, "`advisory`"),
        "by" => once(&mut clauses.by, by(cursor)?, span, "`by`"),
        "when" => once(&mut clauses.when, patterns(cursor)?, span, "a condition"),
        "otherwise" => {
            once(&mut clauses.when, Spanned { value: Vec::new(), span }, span, "a condition")
        }
        _ => Err(Mistake::new(span, format!("unknown clause `{name}`"))
            .help(format!("the clauses are @, =, {}", CLAUSES.join(", ")))
            .suggest(name, CLAUSES)),
    }
}

pub fn once<T>(slot: &mut Option<T>, value: T, span: Span, what: &str) -> Checked<()> {
    match slot.replace(value) {
        None => Ok(()),
        Some(_) => Err(Mistake::new(span, format!("this field already has {what}"))
            .help("keep one of the two")),
    }
}

fn by<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Spanned<By<'a>>> {
    let value = match cursor.eat("@") {
        true => By::Byte(cursor.count("an offset")?.value),
        false => By::Path(cursor.word("a label")?.value),
    };
    Ok(Spanned { value, span: cursor.last })
}

fn over<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Over<'a>> {
    let first = cursor.word("a label")?;
    if cursor.peek() == Some(&Token::Mark("..")) {
        return Err(cursor
            .expected("`..=`")
            .help("a checksum names the last field that it covers"));
    }
    if !cursor.eat("..=") {
        return Ok(Over::Length(first));
    }
    Ok(Over::Fields { first, last: cursor.word("a label")? })
}
