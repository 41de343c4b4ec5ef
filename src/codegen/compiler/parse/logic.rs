//! The lines that take no bytes: `let`, `link` and `require`.

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::ByteOrder;
use super::super::source::Spanned;
use super::super::syntax::{Expr, Form, Let, Link, Logic, Require, Word};
use super::cursor::Cursor;
use super::expression::{expression, list};
use super::field::once;

pub const KEYWORDS: [&str; 5] = ["let", "link", "require", "given", "big"];

const LINK_CLAUSES: [&str; 11] =
    ["at", "stride", "if", "until", "with", "as", "copy", "undumped", "big", "little", "hex"];

/// Reads a line that starts with one of [`KEYWORDS`] into `logic`.
pub fn line<'a>(
    cursor: &mut Cursor<'_, 'a>,
    doc: Vec<&'a str>,
    logic: &mut Logic<'a>,
) -> Checked<()> {
    match cursor.word("a keyword")?.value {
        "let" => {
            let help =
                |mistake: Box<Mistake>| mistake.help("a value reads `let bytes = sectors * 512`");
            let label = cursor.word("a label").map_err(help)?;
            cursor.mark("=").map_err(help)?;
            let value = expression(cursor)?;
            let more = if cursor.eat(",") { list(cursor)? } else { Vec::new() };
            let spelling = cursor.keyword("as").then(|| cursor.literal()).transpose()?;
            cursor.end().map_err(help)?;
            logic.values.push(Let { doc, label, value, more, spelling });
        }
        "link" => logic.links.push(link(cursor, doc)?),
        "given" => {
            let help = |mistake: Box<Mistake>| mistake.help("write `given unit`, one to a line");
            let label = cursor.word("a label").map_err(help)?;
            cursor.end().map_err(help)?;
            let value = Expr::leaf(Form::Given(logic.given.len()), label.span);
            logic.given.push(label);
            logic.values.push(Let { doc, label, value, more: Vec::new(), spelling: None });
        }
        "big" => {
            let span = cursor.last;
            if !cursor.keyword("if") {
                return Err(cursor.expected("`if`").help(
                    "write `big if order == 2`; a record that is always big-endian says `big` on \
                     its first line",
                ));
            }
            let test = expression(cursor)?;
            cursor.end()?;
            if logic.big_if.replace(test).is_some() {
                let mistake = Mistake::new(span, "this record already has a `big if`");
                return Err(mistake.help("join the two with `||`"));
            }
        }
        _ => logic.requirements.push(require(cursor)?),
    }
    Ok(())
}

fn link<'a>(cursor: &mut Cursor<'_, 'a>, doc: Vec<&'a str>) -> Checked<Link<'a>> {
    let help = |mistake: Box<Mistake>| {
        mistake.help("a link reads `link Entry[count] table at sector * 512`")
    };
    let ty = cursor.word("a type").map_err(help)?;
    let count = cursor.eat("[").then(|| expression(cursor)).transpose()?;
    if count.is_some() {
        cursor.mark("]").map_err(help)?;
    }
    let label = cursor.word("a label").map_err(help)?;
    let (mut at, mut stride, mut condition, mut alias, mut copy, mut order, mut hex) =
        Default::default();
    let (mut until, mut with, mut undumped) = (None, Vec::new(), None);
    while let Some(Spanned { value: name, span }) = cursor.word_if(|_| true) {
        match name {
            "at" => once(&mut at, expression(cursor)?, span, "an address"),
            "stride" => once(&mut stride, expression(cursor)?, span, "a stride"),
            "if" => once(&mut condition, expression(cursor)?, span, "`if`"),
            "as" => once(&mut alias, cursor.word("a name").map_err(help)?, span, "`as`"),
            "copy" => once(&mut copy, span, span, "`copy`"),
            "big" => {
                once(&mut order, Spanned { value: ByteOrder::Big, span }, span, "a byte order")
            }
            "little" => {
                once(&mut order, Spanned { value: ByteOrder::Little, span }, span, "a byte order")
            }
            "until" => once(&mut until, expression(cursor)?, span, "`until`"),
            "with" => supplied(cursor, &mut with),
            "undumped" => once(&mut undumped, span, span, "`undumped`"),
            "hex" => once(&mut hex, span, span, "`hex`"),
            _ => Err(Mistake::new(span, format!("unknown clause `{name}`"))
                .help(format!("the clauses of a link are {}", LINK_CLAUSES.join(", ")))
                .suggest(name, LINK_CLAUSES)),
        }?;
    }
    cursor.end().map_err(help)?;
    let at = at.ok_or_else(|| help(Mistake::new(label.span, "this link has no address")))?;
    Ok(Link {
        doc,
        ty,
        count,
        label,
        at,
        stride,
        condition,
        alias,
        copy,
        order,
        hex,
        until,
        with,
        undumped,
    })
}

/// `NAME = E` or `NAME`, and more of those after commas.
fn supplied<'a>(cursor: &mut Cursor<'_, 'a>, with: &mut Vec<(Word<'a>, Expr<'a>)>) -> Checked<()> {
    loop {
        let name = cursor.word("a label").map_err(|it| it.help("write `with unit = 512`"))?;
        with.push((name, if cursor.eat("=") { expression(cursor)? } else { Expr::of_label(name) }));
        if !cursor.eat(",") {
            return Ok(());
        }
    }
}

fn require<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Require<'a>> {
    let test = expression(cursor)?;
    let mut advisory = cursor.keyword("advisory");
    let condition = cursor.keyword("if").then(|| expression(cursor)).transpose()?;
    advisory = advisory || cursor.keyword("advisory");
    cursor.end().map_err(|mistake| {
        mistake.help("a rule reads `require a < b`, then perhaps `if` and `advisory`")
    })?;
    Ok(Require { test, condition, advisory })
}
