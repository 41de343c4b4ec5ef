//! Lines of tokens to syntax. After a mistake it goes on at the next line.

mod cursor;
mod expression;
mod field;
mod format;
mod logic;
mod patterns;

use std::iter::Peekable;
use std::vec;

use super::diagnostic::{Checked, Mistake, Sink};
use super::lex::{Line, Token};
use super::model::ByteOrder;
use super::source::{Source, Span, Spanned};
use super::syntax::{Body, Field, Item, Literal, Logic, Member, Set, Word};
use super::{limits, names};
use cursor::Cursor;
pub use expression::too_deep;

const KEYWORDS: [&str; 3] = ["struct", "bits", "enum"];

/// The items of files that are compiled together, each given with its lines.
pub fn items<'a>(files: Vec<(&Source, Vec<Line<'a>>)>, sink: &mut Sink<'_>) -> Vec<Item<'a>> {
    // A type may have any name, and then hides the keyword.
    let is_hidden = |keyword| {
        let names = |line: &Line<'_>| {
            line.declares()
                && line.tokens.get(1).is_some_and(|name| name.value == Token::Word(keyword))
        };
        files.iter().flat_map(|(_, lines)| lines).any(names)
    };
    let keywords: Vec<_> =
        logic::KEYWORDS.into_iter().filter(|&keyword| !is_hidden(keyword)).collect();
    files.into_iter().flat_map(|(source, lines)| file(source, lines, &keywords, sink)).collect()
}

fn file<'a>(
    source: &Source,
    lines: Vec<Line<'a>>,
    keywords: &[&str],
    sink: &mut Sink<'_>,
) -> Vec<Item<'a>> {
    let mut parser = Parser { lines: lines.into_iter().peekable(), keywords, sink };
    let mut items = Vec::new();
    let (mut bare, mut logic) = (Vec::new(), Logic::default());
    let mut first_bare = None;
    while let Some(line) = parser.lines.next().filter(|_| !parser.sink.is_full()) {
        let first = line.tokens.first().map(|token| token.span);
        if let (true, Some(span)) = (line.closes(), first) {
            parser.sink.push(Mistake::new(span, "this `}` closes nothing").help("remove it"));
        } else if line.declares_format() {
            items.extend(parser.format(line));
        } else if line.declares() || (line.opens() && !line.has_word("by")) {
            items.extend(parser.declaration(line));
        } else {
            first_bare = first_bare.or(first);
            parser.line(line, &mut bare, &mut logic);
        }
    }
    if let Some(span) = first_bare {
        let name = Spanned { value: names::of_file(source.stem()), span };
        let body = Body::Struct(bare);
        items.insert(0, Item { name, doc: Vec::new(), size: None, order: None, body, logic });
    }
    items
}

impl Line<'_> {
    fn declares(&self) -> bool {
        let first = self.tokens.first().map(|token| &token.value);
        matches!(first, Some(Token::Word(word)) if KEYWORDS.contains(word))
    }

    /// No field of a type that is called `format` has a string there, or a block but with `by`.
    fn declares_format(&self) -> bool {
        let token = |index: usize| self.tokens.get(index).map(|token| &token.value);
        token(0) == Some(&Token::Word("format"))
            && (matches!(token(2), Some(Token::Text(_))) || (self.opens() && !self.has_word("by")))
    }

    fn opens(&self) -> bool {
        self.tokens.last().is_some_and(|token| token.value == Token::Mark("{"))
    }

    fn closes(&self) -> bool {
        self.tokens.first().is_some_and(|token| token.value == Token::Mark("}"))
    }

    fn has_word(&self, word: &str) -> bool {
        self.tokens.iter().any(|token| token.value == Token::Word(word))
    }
}

struct Parser<'s, 'k, 'a> {
    lines: Peekable<vec::IntoIter<Line<'a>>>,
    /// The words that start a line that takes no bytes.
    keywords: &'s [&'s str],
    sink: &'s mut Sink<'k>,
}

impl<'a> Parser<'_, '_, 'a> {
    /// The brace may stand on a line of its own.
    fn with_brace(&mut self, mut line: Line<'a>) -> Line<'a> {
        if !line.opens() {
            let brace = self.lines.next_if(|next| next.opens() && next.tokens.len() == 1);
            line.tokens.extend(brace.into_iter().flat_map(|brace| brace.tokens));
        }
        line
    }

    fn format(&mut self, line: Line<'a>) -> Vec<Item<'a>> {
        let first = self.with_brace(line);
        let opening = first.tokens[0].span;
        let mut lines = Vec::new();
        while let Some(line) = self.inside(opening) {
            lines.push(self.with_block(line));
        }
        format::items(&first, &lines, self.sink)
    }

    /// The line, and those of the block that it opens, if it does.
    fn with_block(&mut self, line: Line<'a>) -> (Line<'a>, Vec<Line<'a>>) {
        let line = self.with_brace(line);
        let opening = line.tokens.first().map(|token| token.span).filter(|_| line.opens());
        let block = std::iter::from_fn(|| self.inside(opening?)).collect();
        (line, block)
    }

    fn declaration(&mut self, line: Line<'a>) -> Option<Item<'a>> {
        let line = self.with_brace(line);
        let mut cursor = Cursor::new(&line.tokens)?;
        let opening = cursor.last;
        let keyword = cursor.word("`struct`, `bits` or `enum`");
        let name = cursor.word("a name");
        let mut item = Item {
            name: Spanned {
                value: name.as_ref().map_or("", |name| name.value).to_owned(),
                span: cursor.last,
            },
            doc: line.doc.clone(),
            size: None,
            order: None,
            body: Body::Unreadable,
            logic: Logic::default(),
        };
        let header = keyword.and_then(|keyword| header(keyword, name, &mut cursor, &mut item));
        if line.damaged || self.sink.keep(header).is_none() {
            item.body = Body::Unreadable;
        }
        match &mut item.body {
            Body::Struct(fields) | Body::Bits(fields) => {
                while let Some(line) = self.inside(opening) {
                    self.line(line, fields, &mut item.logic);
                }
            }
            Body::Enum { members, sets, .. } => self.members(opening, members, sets),
            Body::Format(_) | Body::Unreadable => self.skip_block(),
        }
        (!item.name.value.is_empty()).then_some(item)
    }

    /// The next line of the block that `opening` began.
    fn inside(&mut self, opening: Span) -> Option<Line<'a>> {
        let line = self.lines.next_if(|line| !line.declares() && !line.declares_format());
        if line.is_none() {
            let mistake = Mistake::new(opening, "this block is never closed");
            self.sink.push(mistake.help("add a `}` after its last line"));
        }
        line.filter(|line| !line.closes() && !self.sink.is_full())
    }

    fn skip_block(&mut self) {
        let mut depth = 1;
        while let Some(line) = self.lines.next_if(|line| depth > 0 && !line.declares()) {
            depth += i32::from(line.opens()) - i32::from(line.closes());
        }
    }

    /// A line of a struct or a bit group.
    fn line(&mut self, line: Line<'a>, fields: &mut Vec<Option<Field<'a>>>, logic: &mut Logic<'a>) {
        let first = line.tokens.first().map(|token| &token.value);
        if line.opens() || !matches!(first, Some(Token::Word(word)) if self.keywords.contains(word))
        {
            return fields.push(self.field(line, true));
        }
        let cursor = Cursor::new(&line.tokens).filter(|_| !line.damaged);
        let read =
            cursor.and_then(|mut cursor| self.sink.keep(logic::line(&mut cursor, line.doc, logic)));
        logic.incomplete |= read.is_none();
    }

    fn cases(&mut self, opening: Span) -> Vec<Option<Field<'a>>> {
        let mut cases = Vec::new();
        while let Some(line) = self.inside(opening) {
            cases.push(self.field(line, false));
        }
        cases
    }

    fn field(&mut self, line: Line<'a>, may_nest: bool) -> Option<Field<'a>> {
        let opens = line.opens();
        let mut cursor = Cursor::new(&line.tokens).filter(|_| !line.damaged)?;
        let mut field = field::field(&mut cursor, line.doc);
        if opens && !may_nest {
            field = Err(Mistake::new(cursor.last, "a case cannot be a variant itself")
                .help("put the inner variant in a struct, and name that here"));
        }
        match (self.sink.keep(field), opens) {
            (Some(field), true) => {
                let cases = self.cases(field.ty.span);
                if cases.len() > limits::CHOICES {
                    self.sink.push(patterns::too_many(field.ty.span, "cases in a variant"));
                    return None;
                }
                Some(Field { cases: Some(cases), ..field })
            }
            (None, true) => {
                self.skip_block();
                None
            }
            (field, false) => field,
        }
    }

    fn members(&mut self, opening: Span, members: &mut Vec<Member<'a>>, sets: &mut Vec<Set<'a>>) {
        while let Some(line) = self.inside(opening) {
            let (line, block) = self.with_block(line);
            if !line.opens() {
                members.extend(self.member(line));
                continue;
            }
            let mut names = Vec::new();
            for line in block {
                // A name alone is a member that is declared elsewhere.
                if let [Spanned { value: Token::Word(value), span }] = line.tokens[..] {
                    names.push(Spanned { value, span });
                } else if let Some(member) = self.member(line) {
                    names.push(member.name);
                    members.push(member);
                }
            }
            let name = Cursor::new(&line.tokens).and_then(|mut it| self.sink.keep(set(&mut it)));
            sets.extend(name.map(|name| Set { name, members: names }));
        }
    }

    fn member(&mut self, line: Line<'a>) -> Option<Member<'a>> {
        let mut cursor = Cursor::new(&line.tokens).filter(|_| !line.damaged)?;
        let help = "a member is a value, a name, and perhaps a display name in quotes";
        self.sink.keep(member(&mut cursor, line.doc).map_err(|mistake| mistake.help(help)))
    }
}

/// The name in the first line of a set.
fn set<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Word<'a>> {
    let name =
        if cursor.keyword("set") { cursor.word("a name") } else { Err(cursor.expected("`set`")) };
    let name = name.and_then(|name| cursor.mark("{").map(|()| name));
    name.map_err(|mistake| mistake.help("a block in an enum starts `set NAME {`"))
}

/// Reads the first line of a declaration into `item`.
fn header<'a>(
    keyword: Word<'a>,
    name: Checked<Word<'a>>,
    cursor: &mut Cursor<'_, 'a>,
    item: &mut Item<'a>,
) -> Checked<()> {
    if !KEYWORDS.contains(&keyword.value) {
        return Err(Mistake::new(keyword.span, format!("unknown keyword `{}`", keyword.value))
            .help("a block is a `struct`, `bits`, an `enum` or a `format`, or a variant with a `by` clause")
            .suggest(keyword.value, KEYWORDS.into_iter().chain(["format"])));
    }
    name?;
    if keyword.value == "enum" {
        let base = cursor.word("the enum's type, such as `u8` or `guid`")?;
        item.body = Body::Enum { base, members: Vec::new(), sets: Vec::new() };
        return cursor.mark("{");
    }
    while let Some(word) = cursor.word_if(|_| true) {
        let repeated = match word.value {
            "size" => item.size.replace(cursor.count("a size in bytes")?).is_some(),
            "big" => item.order.replace(ByteOrder::Big).is_some(),
            "little" => item.order.replace(ByteOrder::Little).is_some(),
            other => {
                return Err(Mistake::new(word.span, format!("unknown clause `{other}`"))
                    .help("a record takes `size N`, and `big` or `little`")
                    .suggest(other, ["size", "big", "little"]));
            }
        };
        if repeated {
            let mistake = Mistake::new(word.span, "this record already has such a clause");
            return Err(mistake.help("keep one of the two"));
        }
    }
    item.body =
        if keyword.value == "bits" { Body::Bits(Vec::new()) } else { Body::Struct(Vec::new()) };
    cursor.mark("{")
}

fn member<'a>(cursor: &mut Cursor<'_, 'a>, doc: Vec<&'a str>) -> Checked<Member<'a>> {
    let value = cursor.word("a value")?;
    let name = cursor.word("a name")?;
    let mut titles = Vec::new();
    while let Some(Token::Text(_)) = cursor.peek()
        && let Spanned { value: Literal::Text(value), span } = cursor.literal()?
    {
        titles.push(Spanned { value, span });
    }
    let is_dumped = !cursor.keyword("undumped");
    cursor.end()?;
    Ok(Member { doc, value, name, titles, is_dumped })
}
