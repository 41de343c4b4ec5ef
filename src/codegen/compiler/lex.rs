//! Text to lines of tokens.

use super::diagnostic::{Checked, Mistake, Sink};
use super::source::{Source, Span, Spanned};
use super::{limits, text_file};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    /// A name, a number, a GUID, a `struct` code or a dotted path. The parser tells them apart.
    Word(&'a str),
    Text(Text),
    Mark(&'static str),
}

/// A quoted string, with its escapes resolved.
#[derive(Clone, Debug, PartialEq)]
pub struct Text {
    pub bytes: Vec<u8>,
    /// Whether a character past ASCII was typed as itself, which says nothing of a code page.
    pub typed_unicode: bool,
}

/// The tokens of one statement. Braces end a statement, as the end of a line does, unless that
/// follows `,`, `&&` or `||`.
#[derive(Clone, Default)]
pub struct Line<'a> {
    pub tokens: Vec<Spanned<Token<'a>>>,
    /// The `##` comments above it, then the one beside it.
    pub doc: Vec<&'a str>,
    /// Whether a mistake, already reported, cut it short.
    pub damaged: bool,
}

const SPLIT: &str = "split it: records can use one another across files";
/// `-`, `<`, `>` and `!` are parts of words, such as `>H` and a GUID. An expression splits those.
const MARKS: [&str; 24] = [
    "..=", "..", "==", "!=", "<=", ">=", "&&", "||", "{", "}", "[", "]", "=", "@", ",", "(", ")",
    "+", "*", "/", "%", "&", "|", "^",
];

pub fn lines<'a>(file: usize, source: &'a Source, sink: &mut Sink<'_>) -> Vec<Line<'a>> {
    let Some(text) = &source.text else {
        let message = format!("the file is past the limit of {} MiB", limits::FILE_SIZE >> 20);
        let mistake = Mistake::new(Span { file, start: 0, end: 0 }, message);
        sink.push(mistake.help(SPLIT));
        return Vec::new();
    };
    let mut lines: Vec<Line<'a>> = Vec::new();
    let mut next = Line::default();
    let mut start = 0;
    for physical in text.split('\n') {
        let first = lines.len();
        let mut scanner = Scanner { file, rest: physical, end: start + physical.len() };
        start = scanner.end + 1;
        while let Some(token) = scanner.token() {
            let Some(token) = sink.keep(token) else {
                next.damaged = true;
                scanner.rest = "";
                break;
            };
            if token.value == Token::Mark("}") && !next.tokens.is_empty() {
                lines.push(std::mem::take(&mut next));
            }
            if lines.len() >= limits::STATEMENTS {
                let message =
                    format!("this is past the limit of {} lines in a file", limits::STATEMENTS);
                sink.push(Mistake::new(token.span, message).help(SPLIT));
                return Vec::new();
            }
            let ends = matches!(token.value, Token::Mark("{" | "}"));
            next.tokens.push(token);
            if ends {
                lines.push(std::mem::take(&mut next));
            }
        }
        let goes_on = matches!(
            next.tokens.last().map(|token| &token.value),
            Some(Token::Mark("," | "&&" | "||"))
        );
        if (!next.tokens.is_empty() && !goes_on) || next.damaged {
            lines.push(std::mem::take(&mut next));
        }
        // `###` and longer runs are rules across the page, as `////` is in Rust.
        match scanner.rest.strip_prefix("##").filter(|doc| !doc.starts_with('#')) {
            Some(doc) => lines.get_mut(first).unwrap_or(&mut next).doc.push(doc),
            None if physical.chars().all(text_file::is_blank) && lines.is_empty() => {
                // A comment set apart at the top is about the file, not about its first line.
                next.doc.clear();
            }
            None => {}
        }
        if sink.is_full() {
            break;
        }
    }
    lines.extend((!next.tokens.is_empty()).then_some(next));
    lines
}

struct Scanner<'a> {
    file: usize,
    rest: &'a str,
    /// Where `rest` ends in the source.
    end: usize,
}

impl<'a> Scanner<'a> {
    /// The next token, until a comment or the end of the line.
    fn token(&mut self) -> Option<Checked<Spanned<Token<'a>>>> {
        self.rest = self.rest.trim_start_matches(text_file::is_blank);
        let first = self.rest.chars().next().filter(|&c| c != '#')?;
        let start = self.position();
        let is_foreign_comment = self.rest.starts_with("//") || self.rest.starts_with("/*");
        let token = if let Some(mark) = mark_at(self.rest).filter(|_| !is_foreign_comment) {
            self.take(mark.len());
            Ok(Token::Mark(mark))
        } else if first == '"' {
            self.text()
        } else if is_word_character(first) {
            self.word()
        } else {
            self.take(first.len_utf8());
            Err(stray(first, self.since(start)))
        };
        Some(token.map(|value| Spanned { value, span: self.since(start) }))
    }

    fn word(&mut self) -> Checked<Token<'a>> {
        let start = self.position();
        let length = self
            .rest
            .char_indices()
            .find(|&(at, c)| !is_word_character(c) || mark_at(&self.rest[at..]).is_some())
            .map_or(self.rest.len(), |(at, _)| at);
        let word = self.take(length);
        if length > limits::WORD {
            let message = format!("this word is past the limit of {} characters", limits::WORD);
            return Err(Mistake::new(self.since(start), message).help("shorten it"));
        }
        Ok(Token::Word(word))
    }

    fn text(&mut self) -> Checked<Token<'a>> {
        let opening = self.position();
        self.take(1);
        let mut text = Text { bytes: Vec::new(), typed_unicode: false };
        while let Some(c) = self.rest.chars().next() {
            let start = self.position();
            let typed = self.take(c.len_utf8());
            match c {
                '"' => return Ok(Token::Text(text)),
                '\\' => text.bytes.push(self.escape(start)?),
                char::REPLACEMENT_CHARACTER => return Err(stray(c, self.since(start))),
                _ => {
                    text.typed_unicode |= !c.is_ascii();
                    text.bytes.extend_from_slice(typed.as_bytes());
                }
            }
        }
        Err(Mistake::new(self.since(opening), "this string is never closed")
            .help("end it with `\"` on the same line"))
    }

    fn escape(&mut self, start: usize) -> Checked<u8> {
        let nibble = |digit: &u8| char::from(*digit).to_digit(16).map(|value| value as u8);
        let escape = match self.rest.as_bytes() {
            [quoted @ (b'"' | b'\\'), ..] => Some((*quoted, 1)),
            [b'0', ..] => Some((0, 1)),
            [b'n', ..] => Some((b'\n', 1)),
            [b'r', ..] => Some((b'\r', 1)),
            [b't', ..] => Some((b'\t', 1)),
            [b'x', high, low, ..] => nibble(high).zip(nibble(low)).map(|(h, l)| (h << 4 | l, 3)),
            _ => None,
        };
        let (byte, length) = escape.ok_or_else(|| {
            Mistake::new(self.since(start), "unknown escape")
                .help(r#"the escapes are `\"`, `\\`, `\0`, `\n`, `\r`, `\t` and `\xHH`"#)
        })?;
        self.take(length);
        Ok(byte)
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        taken
    }

    fn position(&self) -> usize {
        self.end - self.rest.len()
    }

    fn since(&self, start: usize) -> Span {
        Span { file: self.file, start, end: self.position() }
    }
}

fn mark_at(text: &str) -> Option<&'static str> {
    let could_be = text.starts_with(|c: char| c.is_ascii_punctuation() && c != '_');
    could_be.then(|| MARKS.into_iter().find(|mark| text.starts_with(mark)))?
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_.-?<>!".contains(c)
}

fn stray(c: char, span: Span) -> Box<Mistake> {
    if c == char::REPLACEMENT_CHARACTER {
        return Mistake::new(span, "this byte is not UTF-8")
            .help("save the file as UTF-8, or write the byte in a string as `\\xHH`");
    }
    let help = match c {
        '\'' | '‘' | '’' | '“' | '”' | '„' => "strings take plain double quotes",
        '/' => "a comment starts with `#`",
        ':' | ';' => "a field is its type, then its label, as in `u32 length`",
        _ => "outside comments and strings, a schema is ASCII letters, digits and a few marks",
    };
    Mistake::new(span, format!("unexpected character `{}`", c.escape_debug())).help(help)
}
