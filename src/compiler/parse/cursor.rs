//! Takes tokens from one line.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Literal, Word};

pub struct Cursor<'t, 'a> {
    rest: &'t [Spanned<Token<'a>>],
    /// The token taken last, or the first one.
    pub last: Span,
}

impl<'t, 'a> Cursor<'t, 'a> {
    /// Nothing, for a line with no tokens.
    pub fn new(tokens: &'t [Spanned<Token<'a>>]) -> Option<Self> {
        Some(Self { rest: tokens, last: tokens.first()?.span })
    }

    pub fn peek(&self) -> Option<&'t Token<'a>> {
        self.rest.first().map(|token| &token.value)
    }

    pub fn advance(&mut self) -> Option<&'t Spanned<Token<'a>>> {
        let token = self.rest.split_off_first()?;
        self.last = token.span;
        Some(token)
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
                Mistake::new(*span, format!("expected {what}, found `{text}`"))
            }
            Some(Spanned { value: Token::Text(_), span }) => {
                Mistake::new(*span, format!("expected {what}, found a string"))
            }
        };
        mistake.help("a field reads `u32 length @4 in 1..=9`, and a block `struct Name size 8 {`")
    }
}
