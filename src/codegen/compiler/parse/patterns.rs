//! Lists of values and ranges, as after `in` and `when`.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::limits;
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Literal, Pattern};
use super::cursor::Cursor;

pub fn patterns<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Spanned<Vec<Pattern<'a>>>> {
    let start = cursor.last;
    let mut value = vec![pattern(cursor)?];
    while cursor.eat(",") {
        if value.len() == limits::CHOICES {
            return Err(too_many(cursor.last, "values in a clause"));
        }
        value.push(pattern(cursor)?);
    }
    Ok(Spanned { value, span: start.to(cursor.last) })
}

pub fn too_many(span: Span, what: &str) -> Box<Mistake> {
    Mistake::new(span, format!("this is past the limit of {} {what}", limits::CHOICES))
        .help("join some into ranges")
}

fn pattern<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Pattern<'a>> {
    let at_range =
        |cursor: &Cursor<'_, '_>| matches!(cursor.peek(), Some(Token::Mark(".." | "..=")));
    let mut first = None;
    if !at_range(cursor) {
        let literal = cursor.literal()?;
        match literal.value {
            Literal::Word(value) if at_range(cursor) => {
                first = Some(Spanned { value, span: literal.span });
            }
            _ => return Ok(Pattern::One(literal)),
        }
    }
    let inclusive = cursor.advance().is_some_and(|mark| mark.value == Token::Mark("..="));
    let start = first.map_or(cursor.last, |first| first.span);
    let last = if inclusive {
        Some(cursor.word("the range's last value")?)
    } else {
        // What follows an open range is the next clause.
        cursor.word_if(|word| syntax::integer(word).is_some())
    };
    Ok(Pattern::Range { first, last, inclusive, span: start.to(cursor.last) })
}
