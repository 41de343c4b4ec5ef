//! A checksum has a known algorithm, covers bytes that exist, and can be computed.

use std::ops::Range;

use super::super::diagnostic::{Checked, Mistake, Sink};
use super::super::model::{Checksum, Coverage, Field, Rule, Type};
use super::super::source::Span;
use super::super::syntax::{self, Over, Word};
use super::super::{crc_catalogue, limits};
use super::structs::Siblings;

/// A checksum's own bytes, and those that it may cover.
struct Reach {
    own: usize,
    covered: Range<usize>,
    span: Span,
}

/// Adds the checksums, which may name later fields. `lines` are those of `siblings.fields`.
pub fn attach(
    lines: &[&syntax::Field<'_>],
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
        let over = lines[index].clauses.over.as_ref();
        let checksum = checksum(name, over, &siblings.fields[index], siblings, size);
        if let Some(checksum) = sink.keep(checksum).flatten() {
            let field = &mut siblings.fields[index];
            let covered = match &checksum.coverage {
                Coverage::Bytes(bytes) => bytes.clone(),
                Coverage::Counted(_) => 0..size,
            };
            reaches.push(Reach { own: field.place.offset, covered, span: name.span });
            field.rule = Some(Rule::Checksum(checksum));
        }
    }
    sink.keep(refuse_circle(reaches));
}

fn checksum(
    name: Word<'_>,
    over: Option<&Over<'_>>,
    field: &Field,
    siblings: &Siblings<'_>,
    size: usize,
) -> Checked<Option<Checksum>> {
    let algorithm = crc_catalogue::find(name.value).ok_or_else(|| {
        Mistake::new(name.span, format!("unknown checksum `{}`", name.value))
            .help("use `crc32`, `crc32c`, or a name from the `crc` crate, such as `CRC_16_ARC`")
            .suggest(name.value, crc_catalogue::names())
    })?;
    let bytes = usize::from(algorithm.width).div_ceil(8).next_power_of_two();
    if !matches!(field.ty, Type::Integer { size, signed: false } if size >= bytes) {
        let message =
            format!("`{}` does not fit a field of type `{}`", name.value, field.type_name);
        return Err(Mistake::new(name.span, message).help(format!("make it `u{}`", 8 * bytes)));
    }
    let find = |label: &Word<'_>| siblings.find(*label, "the checksum is over a missing field,");
    let coverage = match over {
        None => Some(Coverage::Bytes(0..size)),
        Some(Over::Length(label)) => {
            find(label)?.map(|length| counted(*label, length, field)).transpose()?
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
    Ok(coverage.map(|coverage| Checksum { algorithm, coverage }))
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
        !waiting.iter().any(|other| other.own != reach.own && reach.covered.contains(&other.own))
    };
    while let Some(ready) = waiting.iter().position(|reach| is_ready(reach, &waiting)) {
        waiting.remove(ready);
    }
    waiting.last().map_or(Ok(()), |reach| {
        Err(Mistake::new(reach.span, "checksums cover one another, so none can be computed first")
            .help("narrow one of them with `over FIRST..=LAST`"))
    })
}
