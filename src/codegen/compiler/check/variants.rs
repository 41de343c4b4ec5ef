//! A variant: cases of one size, chosen by an earlier integer, with one for every value.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::{Body, ByteOrder, Case, Field, Place, Type, Value, Variant};
use super::super::names;
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, By, Word};
use super::checker::Checker;
use super::fields;
use super::scope::Namespace;
use super::siblings::Siblings;

/// The field that chooses, seen from the struct that holds the variant.
struct Selector<'m> {
    ty: &'m Type,
    place: Place,
    default: i128,
    rust: Option<String>,
}

/// The values that earlier cases took: the end and the place of each range, by its start.
type Taken = BTreeMap<i128, (i128, Span)>;

impl Checker<'_, '_, '_> {
    pub(super) fn variant(
        &mut self,
        line: &syntax::Field<'_>,
        offset: usize,
        order: ByteOrder,
        siblings: &Siblings<'_>,
    ) -> Option<Type> {
        let (Some(by), Some(lines), []) = (line.clauses.by, &line.cases, &line.lengths[..]) else {
            self.sink.push(
                Mistake::new(line.ty.span, "a variant needs a `by` clause and a block of cases")
                    .help("write `Name label by FIELD {`, then its cases, then `}`"),
            );
            return None;
        };
        let name = self.scope.declare(line.ty.value, line.ty.span);
        let name = self.sink.keep(name);
        let mut mistakes = Vec::new();
        let (written, selector) = match by.value {
            By::Path(value) => {
                (value.to_owned(), self.selector(Spanned { value, span: by.span }, siblings))
            }
            By::Byte(inside) => {
                let place =
                    Place { offset: offset.saturating_add(inside), size: 1, order, bits: None };
                let ty = &Type::Integer { size: 1, signed: false };
                (format!("@{inside}"), Ok(Some(Selector { ty, place, default: 0, rust: None })))
            }
        };
        let variant = match selector {
            Ok(selector) => selector.and_then(|selector| {
                let cases = self.cases(line.ty.span, lines, &selector, order, &mut mistakes)?;
                let (size, default) = (cases[0].field.place.size, selector.default);
                if matches!(by.value, By::Byte(inside) if inside >= size) {
                    let mistake = Mistake::new(by.span, "this byte is not inside the cases");
                    mistakes.push(*mistake.help(format!("they have bytes 0 to {}", size - 1)));
                    return None;
                }
                let chosen = |case: &Case| case.when.iter().any(|range| range.contains(&default));
                Some(Variant {
                    name: name?,
                    by: written,
                    selector: selector.place,
                    selector_rust: selector.rust,
                    default_case: cases.iter().position(chosen).unwrap_or(cases.len() - 1),
                    cases,
                })
            }),
            Err(mistake) => {
                mistakes.push(*mistake);
                None
            }
        };
        for mistake in mistakes {
            self.sink.push(Box::new(mistake));
        }
        variant.map(|variant| Type::Variant(Box::new(variant)))
    }

    /// Follows a path such as `bpb.fat_size_16`.
    fn selector<'m>(
        &'m self,
        by: Word<'_>,
        siblings: &'m Siblings<'_>,
    ) -> Checked<Option<Selector<'m>>> {
        let mut steps = by.value.split('.');
        let first = Spanned { value: steps.next().unwrap_or_default(), span: by.span };
        let Some(mut field) = siblings.find(first, "no earlier field is called")? else {
            return Ok(None);
        };
        let (mut offset, mut rust) = (field.place.offset, field.label.rust.clone());
        let mut order = Some(field.place.order);
        for step in steps {
            let follows = self.model.follows_order(&field.ty);
            field = self.inner_field(field, Spanned { value: step, span: by.span })?;
            order = match field.place.order {
                ByteOrder::Chosen => order.filter(|_| follows),
                own => Some(own),
            };
            offset += field.place.offset;
            let call = if field.place.bits.is_some() { "()" } else { "" };
            rust += &format!(".{}{call}", field.label.rust);
        }
        match (&field.ty, self.model.stored(&field.ty)) {
            (Type::Bool, _) if field.place.bits.is_some() => {}
            (Type::Bool | Type::Item(_), Type::Bool | Type::Integer { .. }) => rust += ".0",
            (Type::Item(_), Type::Guid) => rust += ".0.as_u128()",
            (Type::Guid, _) => rust += ".as_u128()",
            (Type::Integer { signed: false, .. }, _) => {}
            _ => {
                let message = format!("`{}` cannot choose a case", by.value);
                return Err(Mistake::new(by.span, message).help(
                    "choose by an unsigned integer, a GUID, an enum, bits of a group, or `@N`",
                ));
            }
        }
        let order =
            order.or((field.place.size == 1).then_some(ByteOrder::Little)).ok_or_else(|| {
                Mistake::new(
                    by.span,
                    format!("`{}` is in a record with a `big if` of its own", by.value),
                )
                .help("move the variant into that record, or choose by a single byte")
            })?;
        let place = Place { offset, order, ..field.place.clone() };
        let default = field.default.as_ref().and_then(Value::number).unwrap_or(0);
        Ok(Some(Selector { ty: &field.ty, place, default, rust: Some(rust) }))
    }

    fn inner_field(&self, outer: &Field, label: Word<'_>) -> Checked<&Field> {
        let message = format!("`{}` has no field `{}`", outer.label.written, label.value);
        let missing = Mistake::new(label.span, message).help("a path goes through nested records");
        let Type::Item(id) = outer.ty else {
            return Err(missing);
        };
        let (Body::Struct(record) | Body::Bits(record)) = &self.model.items[id].body else {
            return Err(missing);
        };
        let known = record.fields.iter().map(|field| &*field.label.written);
        let index = self.labels[id].get(label.value);
        let field = index.map(|&index| &record.fields[index]).filter(|f| !f.ty.is_padding());
        field.ok_or_else(|| missing.suggest(label.value, known))
    }

    fn cases(
        &self,
        variant: Span,
        lines: &[Option<syntax::Field<'_>>],
        selector: &Selector<'_>,
        order: ByteOrder,
        mistakes: &mut Vec<Mistake>,
    ) -> Option<Vec<Case>> {
        let (mut names, mut taken) = (Namespace::default(), Taken::new());
        let mut cases: Vec<Case> = Vec::new();
        let mut first: Option<(usize, Span)> = None;
        for (index, line) in lines.iter().enumerate() {
            let Some(line) = line else { continue };
            let case = self.case_field(line, order, &mut names).and_then(|field| {
                let when = self.condition(line, selector, index + 1 == lines.len(), &mut taken)?;
                let Some(field) = field else {
                    return Ok(None);
                };
                let (size, span) = *first.get_or_insert((field.place.size, line.ty.span));
                if size != field.place.size {
                    return Err(
                        unequal(line, field.place.size, size).related(span, "the first case")
                    );
                }
                Ok(Some(Case { when, field }))
            });
            match case {
                Ok(case) => cases.extend(case),
                Err(mistake) => mistakes.push(*mistake),
            }
        }
        if lines.is_empty() {
            mistakes.push(*no_fallback(variant));
        }
        (!cases.is_empty() && cases.len() == lines.len()).then_some(cases)
    }

    fn case_field(
        &self,
        line: &syntax::Field<'_>,
        order: ByteOrder,
        taken: &mut Namespace,
    ) -> Checked<Option<Field>> {
        fields::refuse_struct_clauses(line, "a case")?;
        let offset = line.clauses.offset.map(|offset| offset.span);
        fields::refuse(offset, "a case has no offset", "put it on the variant's first line")?;
        let label = line.label.ok_or_else(|| {
            Mistake::new(line.ty.span, "this case has no label").help("write `Type label when 1`")
        })?;
        let name = names::of_case(label.value, label.span)?;
        taken.claim(label.value, &name.rust, label.span)?;
        let ty = match self.held_type(line)? {
            // A case is public, so its bytes cannot be hidden as padding is.
            Some(Type::Padding { size }) => Type::Bytes { size, text: false },
            Some(ty) => ty,
            None => return Ok(None),
        };
        let place = self.place(line, &ty, 0, order)?;
        self.field(line, name, ty, place).map(Some)
    }

    fn condition(
        &self,
        line: &syntax::Field<'_>,
        selector: &Selector<'_>,
        is_last: bool,
        taken: &mut Taken,
    ) -> Checked<Vec<RangeInclusive<i128>>> {
        let when = line.clauses.when.as_ref().ok_or_else(|| {
            Mistake::new(fields::label_span(line), "this case has no condition")
                .help("add `when VALUE`, or `otherwise` for the last case")
        })?;
        match (when.value.is_empty(), is_last) {
            (false, true) => return Err(no_fallback(when.span)),
            (true, false) => {
                let mistake = Mistake::new(when.span, "no case can follow `otherwise`");
                return Err(mistake.help("move this case to the end"));
            }
            _ => {}
        }
        let ranges = self.ranges(&when.value, selector.ty, &selector.place)?;
        for range in &ranges {
            if let Some((_, &(end, span))) = taken.range(..=range.end()).next_back()
                && end >= *range.start()
            {
                return Err(Mistake::new(when.span, "a value here has a case already")
                    .related(span, "first here")
                    .help("each value chooses one case"));
            }
            taken.insert(*range.start(), (*range.end(), when.span));
        }
        Ok(ranges)
    }
}

fn unequal(line: &syntax::Field<'_>, size: usize, first: usize) -> Box<Mistake> {
    let label = fields::written_label(line);
    let message =
        format!("cases differ in size: `{label}` has {size} bytes, the first has {first}");
    Mistake::new(line.ty.span, message)
        .help(format!("end the shorter one with `{}x reserved`", size.abs_diff(first)))
}

fn no_fallback(span: Span) -> Box<Mistake> {
    Mistake::new(span, "a variant must end with an `otherwise` case, since any bytes decode")
        .help("make the last case `otherwise`, or add one such as `u8[N] unknown otherwise`")
}
