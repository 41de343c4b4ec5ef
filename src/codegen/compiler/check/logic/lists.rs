//! Where a list ends, and how long it is.

use super::super::super::diagnostic::Mistake;
use super::super::super::limits;
use super::super::super::model::{Expr, ItemId, Node, Ty, Type, Until};
use super::super::super::program::Shape;
use super::super::super::source::Span;
use super::super::super::syntax;
use super::paths::{InScope, Role};
use super::resolver::{Resolver, Typed};
use super::typed::{ANY, described};

impl Resolver<'_, '_, '_, '_> {
    /// The `until` of a link of the record `id`, whose elements may be the record `target`.
    pub fn until(
        &mut self,
        test: &syntax::Expr<'_>,
        (id, target): (ItemId, Option<ItemId>),
        shape: Shape,
    ) -> Typed<Until> {
        let (message, help) = match (shape, target, test.number() == Some(0)) {
            (Shape::One | Shape::Copy, ..) => (
                "only an array or a chain has an end",
                "give the type the most that it can have, as in `text[256]`; or to leave one record out, use `if`",
            ),
            (_, None, true) => return Ok(Until::Zero),
            (_, None, false) => (
                "these elements are not records, so only a zero can end them",
                "write `until 0`, or put the element in a struct, to give it a label",
            ),
            (_, Some(_), true) => (
                "`until 0` is for text and numbers, and these elements are records",
                "name a field of the element, as in `until kind == 0`",
            ),
            (_, Some(target), false) => {
                // A chain's own test also judges its first record, whatever links to that.
                let role = if shape == Shape::Next { Role::Hidden } else { Role::Subject };
                let scopes = [InScope { role, ..id.into() }, target.into()];
                return self.flag(test, &scopes).map(Until::Test);
            }
        };
        Err(Some(Mistake::new(test.span, message).help(help)))
    }

    /// Adds to the expression of a link what it takes to find the end of its list.
    pub fn with_cost_of_ending(
        &mut self,
        expr: Expr,
        id: ItemId,
        index: usize,
        span: Span,
    ) -> Typed<Expr> {
        let link = self.link(id, index).ok_or(None)?;
        let most = match link.count.as_ref().map(|count| &count.ty) {
            Some(&Ty::Unsigned(_, most)) => most.min(limits::SEARCH),
            _ => limits::SEARCH,
        };
        let own = link.until.as_ref().map(|until| until.test().map(|test| test.weight.cost));
        Ok(match (&expr.ty, own) {
            (&Ty::Chain(target, next), _) => {
                let ends_itself = self.records[target].item.logic.links[next].until.is_some();
                if own.is_none() && !ends_itself {
                    return Ok(expr);
                }
                let step = self.step(target, next, span)?;
                let each = step.weight.cost.saturating_add(own.flatten().unwrap_or(0));
                expr.using(&step).costing(each.saturating_mul(most))
            }
            (Ty::Linked(..), Some(Some(each))) => expr.costing(each.saturating_mul(most)),
            // Zeros are looked for in 64 bytes at a time.
            (Ty::Linked(ty, ..), Some(None)) => {
                let bytes = most * self.checker.model.size_of(ty) as u64;
                expr.costing(bytes / 64)
            }
            _ => expr,
        })
    }

    /// `len(list)`.
    pub fn length(&mut self, list: &syntax::Expr<'_>, scopes: &[InScope]) -> Typed<Expr> {
        let all = self.expression(list, scopes)?;
        let length = |all, most| Expr::new(Node::Length(all), most);
        Ok(match all.ty {
            Ty::Linked(..) => length(all, ANY),
            Ty::Chain(id, next) => {
                let step = self.step(id, next, list.span)?;
                let cost = step.weight.cost.saturating_mul(limits::SEARCH);
                length(all, Ty::Unsigned(0, limits::SEARCH)).using(&step).costing(cost)
            }
            Ty::Stored(Type::Utf8 { size: most } | Type::Utf16 { units: most }, _)
                if most as u64 <= limits::SEARCH =>
            {
                length(all, Ty::Unsigned(0, most as u64)).costing(most as u64 / 32)
            }
            Ty::Stored(Type::Array { count, .. } | Type::Bytes { size: count, .. }, _) => {
                let count = Expr::constant(count as i128);
                if !all.is_fallible {
                    return Ok(count);
                }
                let has = Expr { is_fallible: false, ..Expr::new(Node::Has(all), Ty::Bool) };
                let (ty, nothing) = (count.ty.clone(), Expr::new(Node::Nothing, count.ty.clone()));
                Expr::new(Node::If(has, count, nothing.fallible(true)), ty)
            }
            _ => {
                let message = format!("{} has no length", described(&all.ty, &self.checker.model));
                let help = "`len` takes an array, a chain, or text that ends at a NUL";
                return Err(Some(Mistake::new(list.span, message).help(help)));
            }
        })
    }
}
