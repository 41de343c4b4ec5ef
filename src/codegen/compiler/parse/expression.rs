//! Expressions, with Rust's operators and precedence.

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Token;
use super::super::limits;
use super::super::source::{Span, Spanned};
use super::super::syntax::{COMPARISON, Expr, Form, Literal, OPERATORS};
use super::cursor::Cursor;
use super::patterns::{patterns, too_many};

/// The words that may follow a value, and so show that `first` or `has` was a label.
const FOLLOWERS: [&str; 13] = [
    "advisory", "as", "at", "big", "copy", "else", "hex", "if", "in", "little", "stride", "then",
    "where",
];

/// Clauses that may follow a label called `first`. They may be labels themselves.
const CLAUSES: [&str; 10] =
    ["except", "init", "inverted", "low", "negated", "of", "over", "undumped", "until", "with"];

/// Reads as far as the expression goes.
pub fn expression<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Expr<'a>> {
    Parser { cursor, depth: 0 }.binary(0)
}

/// Some expressions, with commas between them.
pub fn list<'a>(cursor: &mut Cursor<'_, 'a>) -> Checked<Vec<Expr<'a>>> {
    let mut all = vec![expression(cursor)?];
    while cursor.eat(",") {
        if all.len() == limits::CHOICES {
            return Err(too_many(cursor.last, "values in a clause"));
        }
        all.push(expression(cursor)?);
    }
    Ok(all)
}

struct Parser<'p, 't, 'a> {
    cursor: &'p mut Cursor<'t, 'a>,
    depth: usize,
}

impl<'a> Parser<'_, '_, 'a> {
    /// Takes the operators that bind more tightly than `above`.
    fn binary(&mut self, above: u8) -> Checked<Expr<'a>> {
        let mut left = self.unary()?;
        let mut has_compared = false;
        loop {
            let piece = self.cursor.piece();
            let (operator, binding) =
                match OPERATORS.iter().find(|(symbol, ..)| Some(*symbol) == piece) {
                    Some(&(_, operator, binding)) => (Some(operator), binding),
                    None if piece == Some("in") => (None, COMPARISON),
                    None if piece == Some("=") => {
                        return Err(self.expected("an operator").help("equality is `==`"));
                    }
                    None => return Ok(left),
                };
            let Some(Spanned { span, .. }) = self.cursor.piece_if(|_| binding > above) else {
                return Ok(left);
            };
            if binding == COMPARISON && std::mem::replace(&mut has_compared, true) {
                return Err(
                    Mistake::new(span, "comparisons cannot be chained").help("join two with `&&`")
                );
            }
            let start = left.span;
            let form = match operator {
                Some(value) => Form::Binary(Spanned { value, span }, left, self.binary(binding)?),
                None => Form::In(left, patterns(self.cursor)?.value),
            };
            left = self.finish(start, form)?;
        }
    }

    fn unary(&mut self) -> Checked<Expr<'a>> {
        if self.depth == limits::EXPRESSION_DEPTH {
            return Err(too_deep(self.cursor.last));
        }
        self.depth += 1;
        let is_prefix = self.is_prefix();
        let expr = match self.cursor.piece_if(|_| is_prefix) {
            None => self.path()?,
            Some(Spanned { value, span }) => {
                let form = match value {
                    "!" => Form::Not(self.unary()?),
                    "-" => Form::Negate(self.unary()?),
                    "has" => Form::Has(self.unary()?),
                    "if" => {
                        let (test, then) = (self.before("then")?, self.binary(0)?);
                        Form::If(
                            test,
                            then,
                            self.cursor.keyword("else").then(|| self.binary(0)).transpose()?,
                        )
                    }
                    _ => Form::First(self.before("where")?, self.binary(0)?),
                };
                self.finish(span, form)?
            }
        };
        self.depth -= 1;
        Ok(expr)
    }

    /// No word is reserved, so what follows one tells a keyword from a label.
    fn is_prefix(&self) -> bool {
        let is_later = |word| self.cursor.later().any(|token| *token == Token::Word(word));
        let has_operand = || match self.cursor.after_piece() {
            Some(Token::Word(word)) => {
                word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
                    && !FOLLOWERS.contains(word)
            }
            next => next == Some(&Token::Mark("(")),
        };
        let is_clause =
            || matches!(self.cursor.after_piece(), Some(Token::Word(it)) if CLAUSES.contains(it));
        match self.cursor.piece() {
            Some("!" | "-") => true,
            Some("if") => is_later("then") || has_operand(),
            Some("first") if is_clause() => is_later("where"),
            Some("first" | "has") => has_operand(),
            _ => false,
        }
    }

    fn before(&mut self, closing: &str) -> Checked<Expr<'a>> {
        let expr = self.binary(0)?;
        if self.cursor.keyword(closing) {
            Ok(expr)
        } else {
            Err(self.expected(&format!("`{closing}`")))
        }
    }

    fn path(&mut self) -> Checked<Expr<'a>> {
        let mut path = self.atom()?;
        loop {
            let start = path.span;
            let form = if self.cursor.keyword(".") {
                Form::Member(
                    path,
                    self.cursor.piece_if(is_word).ok_or_else(|| self.expected("a label"))?,
                )
            } else if self.cursor.keyword("[") {
                Form::Index(path, self.before("]")?)
            } else {
                return Ok(path);
            };
            path = self.finish(start, form)?;
        }
    }

    fn atom(&mut self) -> Checked<Expr<'a>> {
        if let Some(opening) = self.cursor.piece_if(|piece| piece == "(") {
            let inner = self.before(")")?;
            return Ok(Expr { span: opening.span.to(self.cursor.last), ..inner });
        }
        if self.cursor.after_piece() == Some(&Token::Mark("("))
            && let Some(name) = self.cursor.piece_if(|piece| piece == "len")
        {
            let list = self.atom()?;
            return self.finish(name.span, Form::Length(list));
        }
        let literal = match self.cursor.peek() {
            Some(Token::Text(_)) => self.cursor.literal()?.value,
            _ => Literal::Word(
                self.cursor.piece_if(is_word).ok_or_else(|| self.expected("a value"))?.value,
            ),
        };
        self.finish(self.cursor.last, Form::Literal(literal))
    }

    fn finish(&self, start: Span, form: Form<'a>) -> Checked<Expr<'a>> {
        let depth = 1 + match &form {
            Form::Literal(_) | Form::Given(_) => 0,
            Form::Length(a) => a.depth,
            Form::Member(a, _) | Form::Not(a) | Form::Negate(a) | Form::Has(a) | Form::In(a, _) => {
                a.depth
            }
            Form::Index(a, b) | Form::Binary(_, a, b) | Form::First(a, b) => a.depth.max(b.depth),
            Form::If(a, b, c) => a.depth.max(b.depth).max(c.as_ref().map_or(0, |c| c.depth)),
        };
        let span = start.to(self.cursor.last);
        if depth > limits::EXPRESSION_DEPTH {
            Err(too_deep(span))
        } else {
            Ok(Expr { form: Box::new(form), span, depth })
        }
    }

    fn expected(&self, what: &str) -> Box<Mistake> {
        self.cursor.expected(what).help("an expression reads `size * 512`, `if a then b else c` or `first slots where kind == 1`")
    }
}

fn is_word(piece: &str) -> bool {
    piece.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
}

pub fn too_deep(span: Span) -> Box<Mistake> {
    let message =
        format!("this expression nests past the limit of {} levels", limits::EXPRESSION_DEPTH);
    Mistake::new(span, message)
        .help("each operator counts, and so do the values and links that it uses")
}
