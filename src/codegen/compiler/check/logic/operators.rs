//! Gives each expression its type.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{self, ByteOrder, Expr, Node, Place, Rule, Ty, Type};
use super::super::super::program::{Operator, Shape};
use super::super::super::source::{Span, Spanned};
use super::super::super::syntax::{self, Form, Literal, Pattern};
use super::super::super::{limits, parse};
use super::paths::InScope;
use super::resolver::{Resolver, Typed};
use super::typed::{self, ANY, described, is_integer, is_text, wrong_type};

impl Resolver<'_, '_, '_, '_> {
    pub fn expression(&mut self, expr: &syntax::Expr<'_>, scopes: &[InScope]) -> Typed<Expr> {
        if self.depth == limits::EXPRESSION_DEPTH {
            return Err(Some(parse::too_deep(expr.span)));
        }
        self.depth += 1;
        let typed = self.form(expr, scopes);
        self.depth -= 1;
        let mut typed = typed?;
        // A format has no generated code, and whoever runs it counts its reads.
        if matches!(self.records[scopes[0].id].item.body, syntax::Body::Format(_)) {
            typed.weight.cost = 0;
        }
        self.limited(typed, expr.span)
    }

    pub fn limited(&self, expr: Expr, span: Span) -> Typed<Expr> {
        let (what, limit) = match expr.weight {
            weight if weight.depth > limits::EXPRESSION_DEPTH => {
                return Err(Some(parse::too_deep(span)));
            }
            weight if weight.size > limits::EXPRESSION_SIZE => ("parts", limits::EXPRESSION_SIZE),
            weight if weight.cost > limits::EXPRESSION_COST => ("steps", limits::EXPRESSION_COST),
            _ => return Ok(expr),
        };
        Err(Some(Mistake::new(span, format!("this expression is past the limit of {limit} {what}"))
            .help("the values and links that it uses count too, and each `first` for all that it may search")))
    }

    pub fn flag(&mut self, expr: &syntax::Expr<'_>, scopes: &[InScope]) -> Typed<Expr> {
        match self.expression(expr, scopes)? {
            flag @ Expr { ty: Ty::Bool, .. } => Ok(flag),
            other => Err(wrong_type(expr.span, "a flag", &other.ty, &self.checker.model)),
        }
    }

    pub fn integer(&mut self, expr: &syntax::Expr<'_>, scopes: &[InScope]) -> Typed<Expr> {
        let value = self.expression(expr, scopes)?;
        self.as_integer(value, expr.span)
    }

    fn as_integer(&self, value: Expr, span: Span) -> Typed<Expr> {
        let value = value.loaded(&self.checker.model, None);
        if is_integer(&value.ty) {
            Ok(value)
        } else {
            Err(wrong_type(span, "a number", &value.ty, &self.checker.model))
        }
    }

    fn form(&mut self, expr: &syntax::Expr<'_>, scopes: &[InScope]) -> Typed<Expr> {
        let span = expr.span;
        match &*expr.form {
            &Form::Literal(Literal::Word(value)) if !syntax::is_guid(value) => {
                match value.starts_with(|c: char| c.is_ascii_digit()) {
                    true => constant(syntax::integer(value), span),
                    false => self.name(Spanned { value, span }, scopes),
                }
            }
            Form::Literal(_) => Err(Some(
                Mistake::new(span, "a string or a GUID can only be compared with a field")
                    .help("write `magic == \"DEMO\"`"),
            )),
            Form::Member(holder, label) => self.dotted(holder, *label, scopes),
            Form::Index(array, index) => self.indexed(array, index, scopes),
            Form::First(array, test) => self.first(array, test, scopes),
            Form::Length(list) => self.length(list, scopes),
            &Form::Given(slot) => self.given(slot, span, scopes),
            Form::Has(value) => Ok(Expr {
                is_fallible: false,
                ..Expr::new(Node::Has(self.expression(value, scopes)?), Ty::Bool)
            }),
            Form::Not(operand) => match self.expression(operand, scopes)? {
                flag @ Expr { ty: Ty::Bool, .. } => Ok(not(flag)),
                other => {
                    let number = self.as_integer(other, operand.span)?;
                    let ty = if number.ty == Ty::Signed { Ty::Signed } else { ANY };
                    Ok(Expr::new(Node::Not(number), ty))
                }
            },
            Form::Negate(operand) => {
                let number = self.integer(operand, scopes)?;
                match *number.node {
                    Node::Constant(value) => constant(Some(-value), span),
                    _ => Ok(arithmetic(Operator::Sub, Expr::constant(0).signed(), number)),
                }
            }
            Form::Binary(operator, a, b) => self.binary(*operator, a, b, scopes),
            Form::In(value, patterns) => {
                let typed = self.expression(value, scopes)?;
                self.among(typed, value.span, patterns)
            }
            Form::If(test, a, b) => {
                let (test, then) = (self.flag(test, scopes)?, self.expression(a, scopes)?);
                let (otherwise, span) = match b {
                    Some(b) => (self.expression(b, scopes)?, b.span),
                    None => (
                        Expr::new(Node::Nothing, then.ty.clone()).fallible(true).placed(true),
                        span,
                    ),
                };
                self.choice(test, then, otherwise, span)
            }
        }
    }

    fn binary(
        &mut self,
        operator: Spanned<Operator>,
        a: &syntax::Expr<'_>,
        b: &syntax::Expr<'_>,
        scopes: &[InScope],
    ) -> Typed<Expr> {
        let test = |a, b| Ok(Expr::new(Node::Binary(operator.value, a, b, false), Ty::Bool));
        match operator.value {
            Operator::And | Operator::Or => test(self.flag(a, scopes)?, self.flag(b, scopes)?),
            Operator::Lt | Operator::Le | Operator::Gt | Operator::Ge => {
                test(self.integer(a, scopes)?, self.integer(b, scopes)?)
            }
            Operator::Eq => self.equality(a, b, scopes),
            Operator::Ne => self.equality(a, b, scopes).map(not),
            other => Ok(arithmetic(other, self.integer(a, scopes)?, self.integer(b, scopes)?)),
        }
    }

    fn equality(
        &mut self,
        a: &syntax::Expr<'_>,
        b: &syntax::Expr<'_>,
        scopes: &[InScope],
    ) -> Typed<Expr> {
        // A string, a GUID or a constant of an enum takes its meaning from the other side.
        let needs_other = |side: &syntax::Expr<'_>| match *side.form {
            Form::Literal(Literal::Word(word)) => {
                syntax::is_guid(word)
                    || !(word.starts_with(|c: char| c.is_ascii_digit())
                        || self.is_known(word, scopes))
            }
            ref form => matches!(form, Form::Literal(_)),
        };
        let is_literal = |side: &syntax::Expr<'_>| matches!(*side.form, Form::Literal(Literal::Word(word)) if syntax::integer(word).is_some());
        let (a, b) =
            if needs_other(a) && !needs_other(b) && !is_literal(b) { (b, a) } else { (a, b) };
        let takes_type = needs_other(b);
        let left = self.expression(a, scopes)?;
        if let Form::Literal(literal) = &*b.form
            && ((takes_type
                && (!is_integer(&left.ty) || matches!(literal, Literal::Text(_)))
                && left.ty != Ty::Bool)
                || (is_literal(b) && is_bytes(&left.ty)))
        {
            return self.among(
                left,
                a.span,
                &[Pattern::One(Spanned { value: literal.clone(), span: b.span })],
            );
        }
        let right = self.expression(b, scopes)?;
        let model = &self.checker.model;
        match (left.loaded(model, None), right.loaded(model, None)) {
            (left, right)
                if (is_integer(&left.ty) && is_integer(&right.ty))
                    || (left.ty == right.ty && matches!(left.ty, Ty::Bool | Ty::Guid)) =>
            {
                Ok(Expr::new(Node::Binary(Operator::Eq, left, right, false), Ty::Bool))
            }
            (left, right) => match &left.ty {
                Ty::Stored(Type::Utf16 { .. }, ByteOrder::Chosen) => Err(Some(
                    Mistake::new(
                        a.span,
                        "this text's byte order is chosen, and the other's may differ",
                    )
                    .help("compare it with a string, or state `big` or `little` on both fields"),
                )),
                Ty::Stored(ty, _) if is_text(ty) && same_type(&left.ty, &right.ty) => {
                    let steps = model.size_of(ty) as u64 / 64;
                    Ok(Expr::new(Node::Same(left, right), Ty::Bool).costing(steps))
                }
                _ => {
                    let [left, right] = [left, right].map(|side| described(&side.ty, model));
                    Err(Some(Mistake::new(a.span.min(b.span).to(a.span.max(b.span)), format!("cannot compare {left} with {right}"))
                        .help("`==` takes two numbers, two flags, two GUIDs, or two fields of bytes with one type")))
                }
            },
        }
    }

    /// `value in patterns`, which are read as the rule of such a field would be.
    fn among(&self, value: Expr, span: Span, patterns: &[Pattern<'_>]) -> Typed<Expr> {
        let (checker, choices) = (&*self.checker, patterns.len() as u64);
        let (ty, order) = match &value.ty {
            Ty::Unsigned(..) | Ty::Signed => {
                (Type::Integer { size: 8, signed: value.ty == Ty::Signed }, ByteOrder::Little)
            }
            Ty::Stored(ty, order)
                if is_text(ty)
                    || matches!(checker.model.stored(ty), Type::Integer { .. } | Type::Guid) =>
            {
                (ty.clone(), *order)
            }
            Ty::Linked(ty, order, Shape::Run) => (ty.clone(), *order),
            other => {
                return Err(wrong_type(span, "a number, a GUID or bytes", other, &checker.model));
            }
        };
        let size = if matches!(value.ty, Ty::Linked(..)) {
            limits::SEARCH as usize
        } else {
            checker.model.size_of(&ty)
        };
        let place = Place { offset: 0, size, order, bits: None };
        if !is_text(&ty) {
            let ranges = checker.ranges(patterns, &ty, &place)?;
            let choices = ranges.len() as u64;
            return Ok(Expr::new(Node::In(value.loaded(&checker.model, None), ranges), Ty::Bool)
                .costing(choices));
        }
        let Rule::OneOf(values) = checker.rule(patterns, &ty, &place)? else { return Err(None) };
        let patterns = values.iter().map(|value| model::on_disk(value, &place)).collect();
        Ok(Expr::new(Node::Matches(value, patterns), Ty::Bool)
            .costing(choices * (size as u64).div_ceil(64)))
    }

    fn choice(&self, test: Expr, a: Expr, b: Expr, span: Span) -> Typed<Expr> {
        let model = &self.checker.model;
        let is_placed = a.is_placed && b.is_placed;
        let (a, b) = if same_type(&a.ty, &b.ty) {
            (a, b)
        } else {
            (a.loaded(model, None), b.loaded(model, None))
        };
        let (a, b) =
            if is_integer(&a.ty) && is_integer(&b.ty) && [&a.ty, &b.ty].contains(&&Ty::Signed) {
                (a.signed(), b.signed())
            } else {
                (a, b)
            };
        let ty = match (&a.ty, &b.ty) {
            (&Ty::Unsigned(a0, a1), &Ty::Unsigned(b0, b1)) => Ty::Unsigned(a0.min(b0), a1.max(b1)),
            (one, other) if same_type(one, other) && *one != Ty::Guid => one.clone(),
            (one, other) => {
                let message = format!(
                    "this is {}, and `then` has {}",
                    described(other, model),
                    described(one, model)
                );
                return Err(Some(
                    Mistake::new(span, message)
                        .help("both sides of an `if` have one type, and one byte order"),
                ));
            }
        };
        Ok(Expr::new(Node::If(test, a, b), ty).placed(is_placed))
    }
}

fn is_bytes(ty: &Ty) -> bool {
    matches!(ty, Ty::Stored(Type::Bytes { .. }, _) | Ty::Linked(Type::Bytes { .. }, ..))
}

/// Bytes have no order, and a record has its own.
fn same_type(a: &Ty, b: &Ty) -> bool {
    match (a, b) {
        (
            Ty::Stored(one @ (Type::Bytes { .. } | Type::Oem { .. } | Type::Utf8 { .. }), _),
            Ty::Stored(other, _),
        ) => one == other,
        _ => a == b,
    }
}

fn constant(value: Option<i128>, span: Span) -> Typed<Expr> {
    let mistake = |message| {
        Some(
            Mistake::new(span, message)
                .help("numbers have 64 bits, and are written as 512, 0x200, 0o1000 or 0b1010"),
        )
    };
    match value {
        Some(value) if (i64::MIN.into()..=u64::MAX.into()).contains(&value) => {
            Ok(Expr::constant(value))
        }
        Some(_) => Err(mistake("this number is too large")),
        None => Err(mistake("this is not a number")),
    }
}

fn not(flag: Expr) -> Expr {
    match *flag.node {
        Node::Binary(Operator::Eq, a, b, _) => {
            Expr::new(Node::Binary(Operator::Ne, a, b, false), Ty::Bool)
        }
        _ => Expr::new(Node::Not(flag), Ty::Bool),
    }
}

/// It is signed if an operand is, but for the distance of a shift.
fn arithmetic(operator: Operator, a: Expr, b: Expr) -> Expr {
    let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
    let b = if is_shift { b.unsigned() } else { b };
    let (a, b, (ty, can_fail)) = match (&a.ty, &b.ty) {
        (&Ty::Unsigned(a0, a1), &Ty::Unsigned(b0, b1)) => {
            (a, b, typed::reach(operator, (a0, a1), (b0, b1)))
        }
        _ => {
            let can_fail =
                !matches!(operator, Operator::BitAnd | Operator::BitOr | Operator::BitXor);
            (a.signed(), if is_shift { b } else { b.signed() }, (Ty::Signed, can_fail))
        }
    };
    Expr::new(Node::Binary(operator, a, b, can_fail), ty).fallible(can_fail)
}
