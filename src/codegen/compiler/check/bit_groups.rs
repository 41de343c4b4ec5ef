//! A bit group: widths that fill whole bytes, the lowest bit first.

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::{Body, ByteOrder, Field, Logic, Place, Record, Type};
use super::super::source::Spanned;
use super::super::{limits, names, syntax};
use super::checker::Checker;
use super::fields::{self, Labels};
use super::offsets::{self, Offsets};
use super::python_format;

impl Checker<'_, '_, '_> {
    pub(super) fn bit_group(
        &mut self,
        item: &syntax::Item<'_>,
        lines: &[Option<syntax::Field<'_>>],
        order: ByteOrder,
    ) -> Option<(usize, Body)> {
        let mut labels = Labels::new(lines);
        let mut offsets = Offsets::new("bit");
        let mut fields = Vec::new();
        let mut counted = true;
        for line in lines {
            let Some((line, (width, ty))) =
                line.as_ref().and_then(|line| Some((line, self.sink.keep(width(line))?)))
            else {
                offsets.lose_count();
                counted = false;
                continue;
            };
            let first = offsets.next;
            self.sink.keep(offsets.field(fields::written_label(line), line.clauses.offset));
            offsets.next += width;
            if offsets.next > 8 * limits::BIT_GROUP_SIZE {
                let limit = limits::BIT_GROUP_SIZE;
                let message = format!("this is past the limit of {limit} bytes in a bit group");
                self.sink.push(Mistake::new(line.ty.span, message).help("split the group"));
                return None;
            }
            let bits = Some(first as u32..offsets.next as u32);
            let field =
                self.bit_field(line, ty, Place { offset: 0, size: 0, order, bits }, &mut labels);
            fields.extend(self.sink.keep(field));
        }
        let in_bits =
            |size: Spanned<usize>| Spanned { value: size.value.saturating_mul(8), ..size };
        self.sink.keep(offsets.end(&item.name.value, item.size.map(in_bits)));
        let (size, spare) = (offsets.next.div_ceil(8), offsets.next.wrapping_neg() % 8);
        if lines.is_empty() && item.size.is_none() {
            self.sink.push(offsets::empty(&item.name));
        } else if spare != 0 && counted && item.size.is_none() {
            let message = format!("{} bits do not fill their bytes", offsets.next);
            let help = format!("add `{spare}x reserved`");
            self.sink.push(Mistake::new(item.name.span, message).help(help));
        }
        for field in &mut fields {
            field.place.size = size;
        }
        let sound = fields.len() == lines.len()
            && (size, spare) != (0, 0)
            && spare == 0
            && item.size.is_none_or(|stated| stated.value == size);
        let format = python_format::of_bit_group(order, size);
        sound.then_some((
            size,
            Body::Bits(Record {
                order,
                has_order_test: false,
                fields,
                format,
                has_variants: false,
                logic: Logic::default(),
            }),
        ))
    }

    fn bit_field(
        &self,
        line: &syntax::Field<'_>,
        ty: Type,
        place: Place,
        labels: &mut Labels<'_>,
    ) -> Checked<Field> {
        fields::refuse_condition(&line.clauses)?;
        fields::refuse_struct_clauses(line, "a bit group")?;
        let order = line.clauses.order.map(|order| order.span);
        fields::refuse(order, "bits have no byte order", "put it on the group's first line")?;
        let first = place.bits.as_ref().map_or(0, |bits| bits.start as usize);
        let name = labels.name(line, ty.is_padding(), first)?;
        let span = fields::label_span(line);
        if !ty.is_padding() {
            names::of_method(&name.written, span)?;
            let setter = format!("set_{}", names::bare(&name.rust));
            labels.taken.claim(&name.written, &setter, span)?;
        }
        self.field(line, name, ty, place)
    }
}

/// `N` is a number of that many bits, `1` a flag, and `Nx` padding.
fn width(line: &syntax::Field<'_>) -> Checked<(usize, Type)> {
    let word = line.ty;
    let digits = word.value.strip_suffix('x');
    let width = digits.unwrap_or(word.value).parse::<usize>().ok();
    let width = width.filter(|_| line.lengths.is_empty()).ok_or_else(|| {
        Mistake::new(word.span, format!("expected a width in bits, found `{}`", word.value))
            .help("a line of a bit group is `3 label`, or `3x reserved` for padding")
    })?;
    let size = width.div_ceil(8).next_power_of_two();
    match width {
        1..=64 if digits.is_some() => Ok((width, Type::Padding { size })),
        1 => Ok((width, Type::Bool)),
        2..=64 => Ok((width, Type::Integer { size, signed: false })),
        _ => Err(Mistake::new(word.span, format!("a field cannot be {width} bits wide"))
            .help("a width is 1 to 64")),
    }
}
