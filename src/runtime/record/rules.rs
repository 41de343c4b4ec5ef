//! Holds a record to the rules of its schema. This is on the path of every open, so it builds no
//! paths and no messages.

use super::area::Frame;
use super::layout::{Field, Kind, Layout, Link};
use super::place::{ByteOrder, Place};
use super::problem::Problem;
use super::violation::Violation;
use super::walk;

/// What a struct with no fields breaks its requirements at.
pub(super) static NO_FIELD: Field<'static> =
    Field::new("record", "0x", Place::new(0, 0, ByteOrder::Little), Kind::Padding);

/// How one rule turned out.
pub(super) struct Outcome<'a, 'o> {
    pub field: &'a Field<'a>,
    /// The field's byte in the outermost record, and its first bit.
    pub position: (usize, u8),
    pub bytes: &'o [u8],
    pub result: Result<(), Problem<'a>>,
}

impl<'a> Outcome<'a, '_> {
    pub fn violation(&self) -> Option<Violation<'a>> {
        Some(Violation::new(self.field, self.position.0, self.bytes, self.result.err()?))
    }
}

/// Picks fields, each given with the links and the frame of the record that has it.
pub(super) type Wants<'w> = &'w dyn Fn(&Field<'_>, &[Link<'_>], Frame<'_>) -> bool;

/// Visits the outcome of each rule, until `visit` gives an error.
pub(super) struct Judge<'j, 'a, E> {
    /// Which fields are judged. Requirements always are.
    pub wants: Wants<'j>,
    pub visit: &'j mut dyn FnMut(Outcome<'a, '_>) -> Result<(), E>,
}

impl<'a, E> Judge<'_, 'a, E> {
    /// The frame's record has exactly the layout's size, and lies at `base` in the outermost one.
    pub fn record(&mut self, layout: &Layout<'a>, frame: Frame<'_>, base: usize) -> Result<(), E> {
        let layout = layout.for_bytes(frame.record);
        for field in layout.fields() {
            self.field(layout, field, field.place, frame, base)?;
        }
        for requirement in layout.requirements {
            let applies = requirement.condition.is_none_or(|it| it.holds(frame) == Some(true));
            if applies && requirement.test.holds(frame) == Some(false) {
                let (field, (offset, bit)) = (
                    layout.fields().get(requirement.field).unwrap_or(&NO_FIELD),
                    requirement.position,
                );
                let result = Err(Problem::Unmet(requirement));
                (self.visit)(Outcome {
                    field,
                    position: (base + offset, bit),
                    bytes: &[],
                    result,
                })?;
            }
        }
        Ok(())
    }

    #[inline]
    fn field(
        &mut self,
        layout: &Layout<'a>,
        field: &'a Field<'a>,
        place: Place,
        frame: Frame<'_>,
        base: usize,
    ) -> Result<(), E> {
        if matches!(field.kind, Kind::Record(_) | Kind::Array(..) | Kind::Variant(..)) {
            let frame = Frame { area: frame.area.filter(|_| !field.is_opaque), ..frame };
            return self.inside(layout, &field.kind, place, frame, base);
        }
        if field.rule.is_some()
            && (self.wants)(field, layout.links(), frame)
            && let Some(result) = Problem::of(field, place, layout.links(), frame)
        {
            let (position, bytes) =
                ((base + place.offset, place.first_bit()), &frame.record[place.range()]);
            return (self.visit)(Outcome { field, position, bytes, result });
        }
        Ok(())
    }

    fn inside(
        &mut self,
        layout: &Layout<'a>,
        kind: &Kind<'a>,
        place: Place,
        frame: Frame<'_>,
        base: usize,
    ) -> Result<(), E> {
        match *kind {
            Kind::Record(inner) => self.record(
                inner.in_order(place.order),
                frame.inner(place.range()),
                base + place.offset,
            ),
            Kind::Array(element @ (Kind::Record(_) | Kind::Array(..)), count) => {
                walk::elements(place, count).enumerate().try_for_each(|(index, place)| {
                    self.inside(layout, element, place, frame.with_index(index), base)
                })
            }
            Kind::Variant(selector, cases) => {
                walk::chosen(selector, cases, frame.record).map_or(Ok(()), |case| {
                    self.field(
                        layout,
                        case,
                        Place { offset: place.offset, ..case.place },
                        frame,
                        base,
                    )
                })
            }
            _ => Ok(()),
        }
    }
}

impl Field<'_> {
    /// Whether the field's own bytes obey its constant or its range.
    #[cfg(feature = "disk")]
    #[inline]
    pub(crate) fn admits(&self, bytes: &[u8]) -> bool {
        let place = Place { offset: 0, ..self.place };
        self.rule.as_ref().is_none_or(|rule| rule.allows(&self.kind, place, bytes))
    }
}

impl<'a> Layout<'a> {
    /// Whether `bytes` start with a record that breaks no rule, but for advisory ones.
    pub(crate) fn admits(&self, bytes: &[u8]) -> bool {
        let Some((record, following)) = bytes.split_at_checked(self.size()) else {
            return false;
        };
        let frame = Frame::alone(record, following);
        let is_nested = |field: &Field<'_>| {
            matches!(field.kind, Kind::Record(_) | Kind::Array(..) | Kind::Variant(..))
        };
        // Most records are flat, and most that fail do so in their first field.
        let mut is_flat = self.requirements.is_empty();
        for field in self.for_bytes(record).fields() {
            if field.rule.is_none() {
                is_flat &= !is_nested(field);
            } else if !field.is_advisory
                && Problem::of(field, field.place, &[], frame).is_some_and(|result| result.is_err())
            {
                return false;
            }
        }
        is_flat || !self.first_violation(frame).is_err_and(|violation| !violation.is_advisory())
    }

    /// Whether the field with this index is not known to break its rule.
    #[cfg(feature = "disk")]
    pub(crate) fn field_holds(&self, index: usize, frame: Frame<'_>) -> bool {
        let layout = self.for_bytes(frame.record);
        let field = &layout.fields()[index];
        Problem::of(field, field.place, layout.links(), frame).is_none_or(|result| result.is_ok())
    }

    /// Visits each broken rule, until `visit` gives an error.
    pub(crate) fn each_violation<E>(
        &self,
        frame: Frame<'_>,
        mut visit: impl FnMut(Violation<'a>) -> Result<(), E>,
    ) -> Result<(), E> {
        let visit = &mut |outcome: Outcome<'a, '_>| outcome.violation().map_or(Ok(()), &mut visit);
        Judge { wants: &|_, _, _| true, visit }.record(self, frame, 0)
    }

    /// The first broken rule, and an advisory one only if there is no other.
    pub(crate) fn first_violation(&self, frame: Frame<'_>) -> Result<(), Violation<'a>> {
        let mut advisory = None;
        self.each_violation(frame, |violation| {
            if !violation.is_advisory() {
                return Err(violation);
            }
            advisory.get_or_insert(violation);
            Ok(())
        })?;
        advisory.map_or(Ok(()), Err)
    }

    /// The violation of the outermost variant that lies at `offset` in `record`.
    pub(super) fn stray_case(&self, record: &[u8], offset: usize) -> Option<Violation<'a>> {
        let mut fields = self.for_bytes(record).fields().iter();
        let field = fields.find(|field| field.place.range().contains(&offset))?;
        let mut kind = match field.kind {
            Kind::Variant(selector, cases) if offset != field.offset() => {
                walk::chosen(selector, cases, record)?.kind
            }
            Kind::Variant(..) => {
                return Some(Violation::new(field, offset, &[], Problem::StrayCase));
            }
            kind => kind,
        };
        while let Kind::Array(element, _) = kind {
            kind = *element;
        }
        let Kind::Record(inner) = kind else { return None };
        let within = (offset - field.offset()) % inner.size();
        Some(
            inner
                .in_order(field.place.order)
                .stray_case(&record[offset - within..], within)?
                .at(offset),
        )
    }
}
