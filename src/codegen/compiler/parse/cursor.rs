//! Takes tokens from one line.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Literal, Word};

pub struct Cursor<'t, 'a> {
    rest: &'t [Spanned<Token<'a>>],
    /// The token taken last, or the first one.
    pub last: Span,
    /// How much of the next word an expression has taken.
    taken: usize,
}

impl<'t, 'a> Cursor<'t, 'a> {
    /// Nothing, for a line with no tokens.
    pub fn new(tokens: &'t [Spanned<Token<'a>>]) -> Option<Self> {
        Some(Self { rest: tokens, last: tokens.first()?.span, taken: 0 })
    }

    /// Nothing, if an expression has stopped inside the next token.
    pub fn peek(&self) -> Option<&'t Token<'a>> {
        self.rest.first().map(|token| &token.value).filter(|_| self.taken == 0)
    }

    pub fn advance(&mut self) -> Option<&'t Spanned<Token<'a>>> {
        let token = self.rest.split_off_first()?;
        (self.last, self.taken) = (token.span, 0);
        Some(token)
    }

    /// The tokens after the next one.
    pub fn later(&self) -> impl Iterator<Item = &'t Token<'a>> + use<'t, 'a> {
        self.rest.iter().skip(1).map(|token| &token.value)
    }

    /// The next mark, or the next part of a word as an expression splits it: at `.`, `-`, `<`, `>`
    /// and `!`, unless it is a GUID.
    pub fn piece(&self) -> Option<&'a str> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || c == '_';
        match self.rest.first()?.value {
            Token::Mark(mark) => Some(mark),
            Token::Text(_) => None,
            Token::Word(word) => {
                let rest = &word[self.taken..];
                let length = match rest.find(|c| !is_plain(c)) {
                    _ if syntax::is_guid(rest) => rest.len(),
                    _ if rest.starts_with("<<") || rest.starts_with(">>") => 2,
                    end => end.unwrap_or(rest.len()).max(1),
                };
                Some(&rest[..length])
            }
        }
    }

    /// The token after the next piece, if that piece ends its own.
    pub fn after_piece(&self) -> Option<&'t Token<'a>> {
        let span = self.rest.first()?.span;
        self.later().next().filter(|_| {
            self.piece().is_some_and(|piece| span.start + self.taken + piece.len() == span.end)
        })
    }

    /// Takes the next piece if `wanted` accepts it.
    pub fn piece_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<Word<'a>> {
        let (value, whole) = (self.piece().filter(|piece| wanted(piece))?, self.rest.first()?.span);
        let start = whole.start + self.taken;
        let span = Span { start, end: start + value.len(), ..whole };
        self.taken += value.len();
        if span.end == whole.end {
            self.advance();
        }
        self.last = span;
        Some(Spanned { value, span })
    }

    /// Takes the word `keyword` if it is next.
    pub fn keyword(&mut self, keyword: &str) -> bool {
        self.piece_if(|piece| piece == keyword).is_some()
    }

    /// Takes `mark` if it is next.
    pub fn eat(&mut self, mark: &'static str) -> bool {
        self.peek() == Some(&Token::Mark(mark)) && self.advance().is_some()
    }

    pub fn mark(&mut self, mark: &'static str) -> Checked<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    /// Takes the next token if it is a word that `wanted` accepts.
    pub fn word_if(&mut self, wanted: impl Fn(&str) -> bool) -> Option<Word<'a>> {
        match self.peek() {
            Some(&Token::Word(value)) if wanted(value) => {
                Some(Spanned { value, span: self.advance()?.span })
            }
            _ => None,
        }
    }

    pub fn word(&mut self, what: &str) -> Checked<Word<'a>> {
        self.word_if(|_| true).ok_or_else(|| self.expected(what))
    }

    pub fn count(&mut self, what: &str) -> Checked<Spanned<usize>> {
        let number = |word: &str| syntax::integer(word).filter(|&value| value >= 0);
        let word =
            self.word_if(|word| number(word).is_some()).ok_or_else(|| self.expected(what))?;
        let value = number(word.value).and_then(|value| usize::try_from(value).ok());
        Ok(Spanned { value: value.unwrap_or(usize::MAX), span: word.span })
    }

    pub fn literal(&mut self) -> Checked<Spanned<Literal<'a>>> {
        let value = match self.peek() {
            Some(Token::Word(word)) => Literal::Word(word),
            Some(Token::Text(text)) => Literal::Text(text.clone()),
            _ => return Err(self.expected("a value")),
        };
        self.advance();
        Ok(Spanned { value, span: self.last })
    }

    pub fn end(&self) -> Checked<()> {
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("the end of the line")) }
    }

    pub fn expected(&self, what: &str) -> Box<Mistake> {
        let mistake = match self.rest.first() {
            None => Mistake::new(self.last, format!("this line ends too soon: expected {what}")),
            Some(Spanned { value: Token::Word(text) | Token::Mark(text), span }) => {
                let span = Span { start: span.start + self.taken, ..*span };
                Mistake::new(span, format!("expected {what}, found `{}`", &text[self.taken..]))
            }
            Some(Spanned { value: Token::Text(_), span }) => {
                Mistake::new(*span, format!("expected {what}, found a string"))
            }
        };
        mistake.help("a field reads `u32 length @4 in 1..=9`, and a block `struct Name size 8 {`")
    }
}
