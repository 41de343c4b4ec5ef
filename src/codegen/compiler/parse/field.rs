//! A field's line: type, label, then clauses.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::limits;
use super::super::model::ByteOrder;
use super::super::source::{Span, Spanned};
use super::super::syntax::{By, Clauses, Field, Over, Pattern, Word};
use super::cursor::Cursor;
use super::expression::expression;
use super::patterns::{patterns, too_many};

const CLAUSES: [&str; 18] = [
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
    "low",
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
        lengths.push(cursor.count("a length").map_err(|it| counted_by_field(it, cursor, ty))?);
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
        "over" => {
            let mut earlier = (!clauses.over.is_empty()).then_some(());
            clauses.over = parts(cursor)?;
            once(&mut earlier, (), span, "`over`")
        }
        "low" => once(&mut clauses.low, span, span, "`low`"),
        "of" => once(&mut clauses.of, cursor.word("`u8`, `u16` or `u32`")?, span, "`of`"),
        "init" => once(&mut clauses.init, expression(cursor)?, span, "`init`"),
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

/// A length that is a name is meant to come from the disk.
fn counted_by_field(mistake: Box<Mistake>, cursor: &Cursor<'_, '_>, ty: Word<'_>) -> Box<Mistake> {
    match cursor.piece().filter(|piece| piece.starts_with(|c: char| c.is_ascii_alphabetic())) {
        Some(count) => mistake.help(format!(
            "a record has a fixed size; for data whose length a field gives, write `link {}[{count}] \
             data at here + N`, where N is its offset from the record's start",
            ty.value
        )),
        None => mistake,
    }
}

fn parts<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Vec<Over<'a>>> {
    let mut parts = vec![part(cursor)?];
    while cursor.eat(",") {
        if parts.len() == limits::CHOICES {
            return Err(too_many(cursor.last, "values in a clause"));
        }
        parts.push(part(cursor)?);
    }
    Ok(parts)
}

fn part<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Over<'a>> {
    // A label may be any word, so only what follows it shows that it starts an expression.
    let goes_on = match cursor.later().next() {
        Some(Token::Word(word)) => *word == "as" || word.starts_with(['-', '<', '>', '!']),
        Some(Token::Mark(mark)) => ![",", "@", "=", "{", "..", "..="].contains(mark),
        Some(Token::Text(_)) | None => false,
    };
    let Some(first) = cursor.word_if(|word| !goes_on && !word.contains('.')) else {
        let value = expression(cursor)?;
        let ty = cursor.keyword("as").then(|| cursor.word("a type, such as `u32`")).transpose()?;
        return Ok(Over::Value(value, ty));
    };
    if cursor.peek() == Some(&Token::Mark("..")) {
        return Err(cursor
            .expected("`..=`")
            .help("a checksum names the last field that it covers"));
    }
    if !cursor.eat("..=") {
        return Ok(Over::Label(first));
    }
    Ok(Over::Fields { first, last: cursor.word("a label")? })
}
