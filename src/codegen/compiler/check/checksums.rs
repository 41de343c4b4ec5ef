//! A checksum has a known algorithm, covers bytes that exist, and can be computed.

use std::ops::Range;

use super::super::diagnostic::{Checked, Mistake, Sink};
use super::super::model::{Checksum, Coverage, Field, Method, Place, Rule, Type};
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Clauses, Literal, Over, Pattern, Word};
use super::super::{crc_catalogue, limits};
use super::siblings::Siblings;
use super::values::bounded;

/// A checksum's own bytes, and those that it may cover.
struct Reach {
    own: usize,
    covered: Range<usize>,
    except: Vec<(u64, u64)>,
    span: Span,
}

impl Reach {
    fn covers(&self, offset: usize) -> bool {
        let leaves_out = |&(start, end): &(u64, u64)| (start..end).contains(&(offset as u64));
        self.covered.contains(&offset) && !self.except.iter().any(leaves_out)
    }
}

/// Adds the checksums, which may name later fields. `lines` are those of `siblings.fields`.
pub fn attach(
    lines: &[&syntax::Field<'_>],
    links: &[syntax::Link<'_>],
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
        let checksum = checksum(name, clauses, links, &siblings.fields[index], siblings, size);
        if let Some(checksum) = sink.keep(checksum).flatten() {
            let field = &mut siblings.fields[index];
            let covered = match &checksum.coverage {
                Coverage::Bytes(bytes) => bytes.clone(),
                Coverage::Counted(_) => 0..size,
                Coverage::Link(_) => 0..0,
            };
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
    links: &[syntax::Link<'_>],
    field: &Field,
    siblings: &Siblings<'_>,
    size: usize,
) -> Checked<Option<Checksum>> {
    let (method, width) = method(name, clauses.of, field)?;
    let init = clauses.init.map(|init| bounded(init, &(0..=(1 << width) - 1))).transpose()?;
    let find = |label: &Word<'_>| siblings.find(*label, "the checksum is over a missing field,");
    let coverage = match &clauses.over {
        None => Some(Coverage::Bytes(0..size)),
        Some(Over::Length(label)) => {
            match links.iter().position(|link| link.label.value == label.value) {
                Some(index) => Some(Coverage::Link(index)),
                None => find(label)?.map(|length| counted(*label, length, field)).transpose()?,
            }
        }
        Some(Over::Fields { first, last }) => match find(first)?.zip(find(last)?) {
            Some((start, end)) if start.place.offset > end.place.offset => {
                let message = format!("`{}` comes after `{}`", first.value, last.value);
                return Err(Mistake::new(first.span.to(last.span), message).help("swap them"));
            }
            ends => ends.map(|(start, end)| {
                Coverage::Bytes(start.place.offset..end.place.offset + end.place.size)
            }),
        },
    };
    let place = |label| {
        Ok(siblings.find(label, "`except` names a missing field,")?.map(|it| it.place.clone()))
    };
    let except = match coverage {
        // Those are the bytes of a record that may not be checked yet.
        Some(Coverage::Link(_)) => Some(Vec::new()),
        _ => except(clauses, &place)?,
    };
    let Some((coverage, except)) = coverage.zip(except) else {
        return Ok(None);
    };
    if let (Coverage::Bytes(bytes), Some(clause)) = (&coverage, &clauses.except) {
        let skip = |next: u64, &(start, end): &(u64, u64)| {
            if start <= next { next.max(end) } else { next }
        };
        if except.iter().fold(bytes.start as u64, skip) >= bytes.end as u64 {
            return Err(Mistake::new(clause.span, "this checksum is over nothing")
                .help("`except` leaves out every byte that it covers"));
        }
    }
    let (inverted, negated) = (clauses.inverted.is_some(), clauses.negated.is_some());
    let init = init.map(|init| init as u64);
    Ok(Some(Checksum { method, coverage, except, init, inverted, negated }))
}

/// The method, and the bits of its result.
fn method(name: Word<'_>, of: Option<Word<'_>>, field: &Field) -> Checked<(Method, usize)> {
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
    if !matches!(field.ty, Type::Integer { size, signed: false } if size >= bytes) {
        let message =
            format!("`{}` does not fit a field of type `{}`", name.value, field.type_name);
        return Err(Mistake::new(name.span, message).help(format!("make it `u{}`", 8 * bytes)));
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
