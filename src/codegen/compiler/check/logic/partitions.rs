//! A `partitions` block has a list of records, and a start and a size for each.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{Expr, ItemId, Needs, Node, Partitions, Shown, Ty, Type};
use super::super::super::program::{Encoding, Operator};
use super::super::super::syntax;
use super::paths::InScope;
use super::resolver::{Resolver, Typed};
use super::typed::{ANY, encoding, wrong_type};

pub fn check(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    format: ItemId,
    block: &syntax::Partitions<'_>,
) -> Typed<Partitions> {
    let list = resolver.expression(&block.list, &[format.into()])?;
    let element = match list.ty {
        Ty::Chain(id, next) => resolver.step(id, next, block.list.span).map(|_| Some(id))?,
        _ => match resolver.elements(&list, block.list.span) {
            Ok((Ty::Stored(ty, _), _)) => resolver.checker.model.record_of(&ty),
            _ => None,
        },
    };
    let element = element.ok_or_else(|| {
        Mistake::new(block.list.span, "partitions come from an array or a chain of records")
            .help("name one, as in `partitions label.slots {`")
    })?;
    let scopes = &[format.into(), element.into()];
    let condition = block.condition.as_ref().map(|it| resolver.flag(it, scopes)).transpose()?;
    let [Some(start), Some(size), number, kind, name] = &block.lines else {
        return Err(Some(
            Mistake::new(block.list.span, "these partitions need a `start` and a `size`")
                .help("both are in bytes, as in `start first_block * 512`"),
        ));
    };
    let mut unsigned = |line| resolver.integer(line, scopes).map(Expr::unsigned);
    let (start, size) = (unsigned(start)?, unsigned(size)?);
    let number = number.as_ref().map(unsigned).transpose()?.unwrap_or_else(|| {
        let index = Expr::new(Node::Index(resolver.in_hand(scopes, 0)), ANY).needing(Needs::Site);
        Expr::new(Node::Binary(Operator::Add, index, Expr::constant(1), true), ANY)
    });
    let [kind, name] =
        [kind, name].map(|line| line.as_ref().map(|it| shown(resolver, it, scopes)).transpose());
    Ok(Partitions { list, condition, start, size, number, kind: kind?, name: name? })
}

fn shown(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    line: &syntax::Expr<'_>,
    scopes: &[InScope],
) -> Typed<Shown> {
    let value = resolver.expression(line, scopes)?;
    let model = &resolver.checker.model;
    let named = match value.ty {
        Ty::Stored(ref ty @ Type::Item(id), _) => model.enum_of(ty).map(|_| id),
        _ => None,
    };
    match encoding(&value.ty, model) {
        Some(encoding) => Ok((value, encoding, named)),
        None if named.is_some() || value.ty == Ty::Signed => {
            Ok((value.loaded(model, None).unsigned(), Encoding::Number(8), named))
        }
        None => Err(wrong_type(line.span, "text, an enum or a number", &value.ty, model)),
    }
}
