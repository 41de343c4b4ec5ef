//! A format has a signature, and its size, label and UUID have types that can be shown.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{Expr, Format, ItemId, Link, Node, Requirement, Signature, Ty};
use super::super::super::program::Encoding;
use super::super::super::source::{Span, Spanned};
use super::super::super::syntax::{self, Literal, Word};
use super::super::values;
use super::partitions;
use super::resolver::{Member, Resolver, Typed};
use super::typed::{encoding, is_integer, wrong_type};

/// Only a format's label and UUID have parts, or a spelling.
pub fn refuse_parts(resolver: &mut Resolver<'_, '_, '_, '_>, item: &syntax::Item<'_>) {
    let is_format = matches!(item.body, syntax::Body::Format(_));
    for line in &item.logic.values {
        let more = line.more.first().map(|part| part.span);
        if let Some(span) = more.or(line.spelling.as_ref().map(|it| it.span))
            && !(is_format && ["label", "uuid"].contains(&line.label.value))
        {
            resolver.checker.sink.push(
                Mistake::new(span, "this value is one expression")
                    .help("a format's `label` and `uuid` may have several parts, and an `as`"),
            );
        }
    }
}

pub fn check(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    from: &syntax::Format<'_>,
    requirements: Vec<Requirement>,
) -> Typed<Format> {
    let item = resolver.records[id].item;
    if from.signatures.is_empty() && !item.logic.incomplete {
        return Err(Some(
            Mistake::new(item.name.span, "this format has no signature")
                .help("name the field that marks it, as in `signature header.magic`"),
        ));
    }
    if let Some(advisory) = item.logic.requirements.iter().find(|line| line.advisory) {
        return Err(Some(
            Mistake::new(
                advisory.test.span,
                "a format is there or not, so this cannot be advisory",
            )
            .help("put the line in a struct that the format links to"),
        ));
    }
    let mut names =
        from.names.iter().map(|name| values::unicode(&name.value, name.span).map(String::from));
    let (name, family) = (names.next().ok_or(None)??, names.next().transpose()?);
    let signatures =
        from.signatures.iter().map(|path| signature(resolver, id, path)).collect::<Typed<_>>()?;
    let erased = from.erased.iter().map(|path| bytes(resolver, id, path)).collect::<Typed<_>>()?;
    let (size, behind) = (number(resolver, id, "size")?, number(resolver, id, "behind")?);
    let (label, uuid) = (parts(resolver, id, "label")?, parts(resolver, id, "uuid")?);
    let spelling = named(resolver, id, "uuid")
        .and_then(|(_, line)| line.spelling.as_ref())
        .map(spelling)
        .transpose()?;
    let partition_types = match from.partition_types {
        Some([gpt, mbr]) => {
            Some((constant(resolver, "GptType", gpt)?, constant(resolver, "MbrType", mbr)? as u8))
        }
        None => None,
    };
    let partitions = from.partitions.iter().map(|block| partitions::check(resolver, id, block));
    Ok(Format {
        partitions: partitions.collect::<Typed<_>>()?,
        item: id,
        name,
        family,
        usage: from.usage,
        signatures,
        requirements,
        erased,
        size,
        behind,
        label,
        uuid,
        spelling,
        partition_types,
    })
}

fn signature(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    path: &syntax::Expr<'_>,
) -> Typed<Signature> {
    let node = match *resolver.expression(path, &[id.into()])?.node {
        Node::Load(field) => *field.node,
        node => node,
    };
    match node {
        Node::Field(holder, record, field)
            if resolver.checker.model.record(record).fields[field].rule.is_some() =>
        {
            let link = if let Node::Link(owner, _, index) = &*holder.node
                && *owner.node == Node::Record(0)
            {
                resolver.link(id, *index)
            } else {
                None
            };
            let is_plain = |link: &&Link| {
                link.condition.is_none() && link.with.is_empty() && !link.at.is_fallible
            };
            let at = link.filter(is_plain).and_then(|link| match link.at.ty {
                Ty::Unsigned(least, most) => (least == most).then_some(least),
                _ => None,
            });
            Ok(Signature { holder, at, record, field })
        }
        _ => Err(Some(Mistake::new(path.span, "a signature is a field that has a rule").help(
            "name one such as `4s magic = \"DEMO\"`, and put any other test in a `require`",
        ))),
    }
}

fn bytes(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    path: &syntax::Expr<'_>,
) -> Typed<Expr> {
    let value = resolver.expression(path, &[id.into()])?;
    match value.ty {
        Ty::Stored(..) | Ty::Linked(..) => Ok(value),
        _ => Err(wrong_type(path.span, "bytes or a record", &value.ty, &resolver.checker.model)),
    }
}

fn named<'c, 'a>(
    resolver: &Resolver<'_, 'c, '_, 'a>,
    id: ItemId,
    label: &str,
) -> Option<(usize, &'c syntax::Let<'a>)> {
    let record = &resolver.records[id];
    let &Member::Value(index) = record.members.get(label)? else { return None };
    Some((index, &record.item.logic.values[index]))
}

fn number(resolver: &Resolver<'_, '_, '_, '_>, id: ItemId, label: &str) -> Typed<Option<Expr>> {
    let Some((index, line)) = named(resolver, id, label) else { return Ok(None) };
    let (value, model) = (&resolver.value(id, index).ok_or(None)?.value, &resolver.checker.model);
    if is_integer(&value.ty) {
        Ok(Some(value.clone()))
    } else {
        Err(wrong_type(line.value.span, "a number", &value.ty, model))
    }
}

fn parts(
    resolver: &mut Resolver<'_, '_, '_, '_>,
    id: ItemId,
    label: &str,
) -> Typed<Vec<(Expr, Encoding)>> {
    let Some((index, line)) = named(resolver, id, label) else { return Ok(Vec::new()) };
    let mut parts = vec![(resolver.value(id, index).ok_or(None)?.value.clone(), line.value.span)];
    for part in &line.more {
        parts.push((resolver.expression(part, &[id.into()])?, part.span));
    }
    let plain_bytes = match &line.spelling {
        Some(literal) if label == "label" => character_set(literal)?,
        _ => Encoding::Bytes,
    };
    let model = &resolver.checker.model;
    let encoded = |(value, span): (Expr, Span)| match encoding(&value.ty, model)
        .filter(|&it| label == "uuid" || !matches!(it, Encoding::Number(_) | Encoding::Guid(_)))
    {
        Some(Encoding::Bytes) => Ok((value, plain_bytes)),
        Some(encoding) => Ok((value, encoding)),
        None => Err(wrong_type(
            span,
            if label == "uuid" { "a GUID, bytes, text or a number" } else { "text" },
            &value.ty,
            model,
        )),
    };
    parts.into_iter().map(encoded).collect()
}

fn character_set(literal: &Spanned<Literal<'_>>) -> Typed<Encoding> {
    match literal.value {
        Literal::Word("latin1") => Ok(Encoding::Latin1),
        _ => {
            Err(Some(Mistake::new(literal.span, "expected `latin1`").help(
                "for another character set, give the field the type `text`, `oem` or `utf16`",
            )))
        }
    }
}

fn spelling(literal: &Spanned<Literal<'_>>) -> Typed<String> {
    match &literal.value {
        Literal::Word("decimal") => Ok(String::new()),
        Literal::Text(text) if text.bytes.contains(&b'#') => {
            Ok(values::unicode(text, literal.span)?.to_owned())
        }
        _ => Err(Some(Mistake::new(literal.span, "expected `decimal`, or a pattern").help(
            "in a pattern such as \"####-####\", each `#` takes a character or a hex digit",
        ))),
    }
}

/// The value of a constant of a shipped enum.
fn constant(resolver: &Resolver<'_, '_, '_, '_>, owner: &str, word: Word<'_>) -> Typed<u128> {
    let checker = &resolver.checker;
    let members = match checker.scope.find(owner, word.span).map(|index| &checker.items[index].body)
    {
        Some(syntax::Body::Enum { members, .. }) => &members[..],
        _ => &[],
    };
    let member =
        members.iter().find(|member| member.name.value == word.value).ok_or_else(|| {
            Mistake::new(word.span, format!("`{owner}` has no member `{}`", word.value))
                .help("name the partition's type in a GPT, and then in an MBR")
                .suggest(word.value, members.iter().map(|member| member.name.value))
        })?;
    Ok(syntax::integer(member.value.value)
        .map_or_else(|| values::guid(member.value), |value| Ok(value as u128))?)
}
