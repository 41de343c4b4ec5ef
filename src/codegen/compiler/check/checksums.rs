//! A checksum has a known algorithm, covers bytes that exist, and can be computed.

use std::ops::Range;

use super::super::diagnostic::{Checked, Mistake, Sink};
use super::super::model::{Checksum, Coverage, Expr, Field, Method, Place, Rule, Type};
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Clauses, Form, Literal, Over, Pattern, Word};
use super::super::{crc_catalogue, limits};
use super::siblings::Siblings;
use super::values::bounded;

/// A checksum's own bytes, and those that it may cover.
struct Reach {
    own: usize,
    covered: Vec<Range<usize>>,
    except: Vec<(u64, u64)>,
    span: Span,
}

impl Reach {
    fn covers(&self, offset: usize) -> bool {
        let leaves_out = |&(start, end): &(u64, u64)| (start..end).contains(&(offset as u64));
        self.covered.iter().any(|it| it.contains(&offset)) && !self.except.iter().any(leaves_out)
    }
}

/// Adds the checksums, which may name later fields. `lines` are those of `siblings.fields`.
pub fn attach(
    lines: &[&syntax::Field<'_>],
    logic: &syntax::Logic<'_>,
    siblings: &mut Siblings<'_>,
    size: usize,
    sink: &mut Sink<'_>,
) {
    let mut reaches = Vec::new();
    let named =
        lines.iter().enumerate().filter_map(|(at, line)| Some((at, line.clauses.checksum?)));
    for (count, (index, name)) in named.enumerate() {
        if count == limits::CHECKSUMS {
            let message = format!("this is past the limit of {count} checksums in a record");
            sink.push(Mistake::new(name.span, message).help("move some into a nested record"));
            return;
        }
        let clauses = &lines[index].clauses;
        let checksum = checksum(name, clauses, logic, &siblings.fields[index], siblings, size);
        if let Some(checksum) = sink.keep(checksum).flatten() {
            let field = &mut siblings.fields[index];
            let covered = checksum.parts.iter().map(|part| match part {
                Coverage::Bytes(bytes) => bytes.clone(),
                Coverage::Counted(_) => 0..size,
                _ => 0..0,
            });
            let covered = covered.collect();
            reaches.push(Reach {
                own: field.place.offset,
                covered,
                except: checksum.except.clone(),
                span: name.span,
            });
            field.rule = Some(Rule::Checksum(checksum));
        }
    }
    sink.keep(refuse_circle(reaches));
}

fn checksum(
    name: Word<'_>,
    clauses: &Clauses<'_>,
    logic: &syntax::Logic<'_>,
    field: &Field,
    siblings: &Siblings<'_>,
    size: usize,
) -> Checked<Option<Checksum>> {
    let (method, width) = method(name, clauses, field)?;
    if let Some(init) = &clauses.init
        && let Form::Literal(Literal::Word(value)) = *init.form
        && init.number().is_some()
    {
        bounded(Spanned { value, span: init.span }, &(0..=(1 << width) - 1))?;
    }
    let is_alone = clauses.over.len() == 1;
    let parts = clauses.over.iter().map(|over| part(over, is_alone, logic, field, siblings, size));
    let mut parts = parts.collect::<Checked<Option<Vec<_>>>>()?;
    parts.iter_mut().filter(|it| it.is_empty()).for_each(|it| it.push(Coverage::Bytes(0..size)));
    let place = |label| {
        Ok(siblings.find(label, "`except` names a missing field,")?.map(|it| it.place.clone()))
    };
    let except = match parts.as_deref() {
        // Those are the bytes of a record that may not be checked yet.
        Some([Coverage::Link(_)]) => Some(Vec::new()),
        _ => except(clauses, &place)?,
    };
    let Some((parts, except)) = parts.zip(except) else {
        return Ok(None);
    };
    if let ([Coverage::Bytes(bytes)], Some(clause)) = (&parts[..], &clauses.except) {
        let skip = |next: u64, &(start, end): &(u64, u64)| {
            if start <= next { next.max(end) } else { next }
        };
        if except.iter().fold(bytes.start as u64, skip) >= bytes.end as u64 {
            return Err(Mistake::new(clause.span, "this checksum is over nothing")
                .help("`except` leaves out every byte that it covers"));
        }
    }
    let (inverted, negated) = (clauses.inverted.is_some(), clauses.negated.is_some());
    Ok(Some(Checksum { method, parts, except, init: None, inverted, negated }))
}

/// A part that is an expression. `covers` fills it in, once all records have their fields.
pub fn pending() -> Coverage {
    Coverage::Path(Expr::constant(0))
}

fn part(
    over: &Over<'_>,
    is_alone: bool,
    logic: &syntax::Logic<'_>,
    checksum: &Field,
    siblings: &Siblings<'_>,
    size: usize,
) -> Checked<Option<Coverage>> {
    let find = |label: &Word<'_>| siblings.find(*label, "the checksum is over a missing field,");
    let bytes = |first: &Field, last: &Field| {
        Coverage::Bytes(first.place.offset..last.place.offset + last.place.size)
    };
    Ok(match over {
        Over::Value(..) => Some(pending()),
        Over::Label(label) => {
            let is_it = |other: &Word<'_>| other.value == label.value;
            match logic.links.iter().position(|link| is_it(&link.label)) {
                Some(index) => Some(Coverage::Link(index)),
                None if logic.values.iter().any(|it| is_it(&it.label)) => Some(pending()),
                None if siblings.by_label.contains_key(label.value) => match find(label)? {
                    Some(field) if !is_alone && !matches!(field.ty, Type::Integer { .. }) => {
                        Some(bytes(field, field))
                    }
                    length => length.map(|length| counted(*label, length, checksum)).transpose()?,
                },
                None if label.value == "self" => Some(Coverage::Bytes(0..size)),
                None if ["index", "origin", "here"].contains(&label.value) => Some(pending()),
                None => find(label)?.and(None),
            }
        }
        Over::Fields { first, last } => match find(first)?.zip(find(last)?) {
            Some((start, end)) if start.place.offset > end.place.offset => {
                let message = format!("`{}` comes after `{}`", first.value, last.value);
                return Err(Mistake::new(first.span.to(last.span), message).help("swap them"));
            }
            ends => ends.map(|(start, end)| bytes(start, end)),
        },
    })
}

/// The method, and the bits of its result.
fn method(name: Word<'_>, clauses: &Clauses<'_>, field: &Field) -> Checked<(Method, usize)> {
    let of = clauses.of;
    let word = match of.map(|of| (of.value, of.span)) {
        None | Some(("u8", _)) => 1,
        Some(("u16", _)) => 2,
        Some(("u32", _)) => 4,
        Some((other, span)) => {
            return Err(Mistake::new(span, format!("a checksum cannot be of `{other}`"))
                .help("its words are `u8`, `u16` or `u32`"));
        }
    };
    let of_field = 8 * field.place.size.min(8);
    let (method, width) = match name.value {
        "sum" => (Method::Sum(word), of_field),
        "xor" => (Method::Xor(word), of_field),
        "rotate_sum" => (Method::RotateSum(word), of_field),
        other => {
            let algorithm = crc_catalogue::find(other).ok_or_else(|| {
                Mistake::new(name.span, format!("unknown checksum `{other}`"))
                    .help("use `sum`, `xor`, `rotate_sum`, `crc32`, `crc32c`, or a name from the `crc` crate, such as `CRC_16_ARC`")
                    .suggest(other, crc_catalogue::names().chain(["sum", "xor", "rotate_sum"]))
            })?;
            if let Some(of) = of {
                return Err(Mistake::new(of.span, "a CRC has no words").help("remove `of`"));
            }
            (Method::Crc(algorithm), algorithm.width.into())
        }
    };
    let bytes = width.div_ceil(8).next_power_of_two();
    if !matches!(field.ty, Type::Integer { size, signed: false } if size >= bytes || clauses.low.is_some())
    {
        let message =
            format!("`{}` does not fit a field of type `{}`", name.value, field.type_name);
        return Err(Mistake::new(name.span, message)
            .help(format!("make it `u{}`, or add `low` to keep only the low bits", 8 * bytes)));
    }
    Ok((method, width))
}

/// Finds a field by its label. Nothing, and no new mistake, where that field had one.
pub type Find<'f, 'a> = &'f dyn Fn(Word<'a>) -> Checked<Option<Place>>;

/// The bytes that a checksum leaves out, in ascending order.
pub fn except<'a>(clauses: &Clauses<'a>, find: Find<'_, 'a>) -> Checked<Option<Vec<(u64, u64)>>> {
    let patterns = clauses.except.iter().flat_map(|except| &except.value);
    let mut ranges: Option<Vec<_>> =
        patterns.map(|pattern| left_out(pattern, find)).collect::<Checked<_>>()?;
    ranges.iter_mut().for_each(|ranges| ranges.sort_unstable());
    Ok(ranges)
}

/// The bytes of one item of `except`, whose ends are labels or offsets.
fn left_out<'a>(pattern: &Pattern<'a>, find: Find<'_, 'a>) -> Checked<Option<(u64, u64)>> {
    let bytes = |word: Word<'a>| -> Checked<Option<(u64, u64)>> {
        if syntax::integer(word.value).is_some() {
            let offset = bounded(word, &(0..=i64::MAX.into()))? as u64;
            return Ok(Some((offset, offset + 1)));
        }
        Ok(find(word)?.map(|place| (place.offset as u64, (place.offset + place.size) as u64)))
    };
    match *pattern {
        Pattern::One(Spanned { value: Literal::Word(value), span }) => {
            bytes(Spanned { value, span })
        }
        Pattern::One(Spanned { span, .. }) => {
            Err(Mistake::new(span, "expected a label or an offset")
                .help("write `except flags, 106..108`"))
        }
        Pattern::Range { first, last, inclusive, span } => {
            let first = first.map_or(Ok(Some((0, 0))), bytes)?;
            let last = last.map_or(Ok(Some((u64::MAX, u64::MAX))), bytes)?;
            match first.zip(last).map(|(a, b)| (a.0, if inclusive { b.1 } else { b.0 })) {
                Some((start, end)) if start >= end => {
                    Err(Mistake::new(span, "this range is empty")
                        .help("`a..b` stops before b, and `a..=b` includes it"))
                }
                range => Ok(range),
            }
        }
    }
}

fn counted(label: Word<'_>, length: &Field, checksum: &Field) -> Checked<Coverage> {
    let is_count = matches!(length.ty, Type::Integer { signed: false, .. });
    if !is_count || length.place == checksum.place {
        let help = format!("to cover that field itself, write `over {0}..={0}`", label.value);
        let message = format!("`{}` is not a count of bytes", label.value);
        return Err(Mistake::new(label.span, message).help(help));
    }
    Ok(Coverage::Counted(length.place.clone()))
}

/// Checksums that cover one another in a circle can never all hold.
fn refuse_circle(mut waiting: Vec<Reach>) -> Checked<()> {
    let is_ready = |reach: &Reach, waiting: &[Reach]| {
        !waiting.iter().any(|other| other.own != reach.own && reach.covers(other.own))
    };
    while let Some(ready) = waiting.iter().position(|reach| is_ready(reach, &waiting)) {
        waiting.remove(ready);
    }
    waiting.last().map_or(Ok(()), |reach| {
        Err(Mistake::new(reach.span, "checksums cover one another, so none can be computed first")
            .help("narrow one of them with `over FIRST..=LAST`"))
    })
}
