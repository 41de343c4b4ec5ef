//! The fields that a schema marks as checksums: what they cover, and what they should hold.

use super::digest::{Feed, Method};
use super::layout::{Field, Kind, Layout, Rule};
use super::place::Place;
use super::violation::Violation;
use super::walk;

/// What a schema says of a checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum<'a> {
    /// How it is computed.
    pub method: Method,
    /// Of which bytes. Its own count as zeros.
    pub coverage: Coverage,
    /// The bytes that are left out, each from one offset up to another, in ascending order.
    pub except: &'a [(u64, u64)],
    /// Its value before the first byte.
    pub init: Option<u64>,
    /// Whether the result's bits are flipped.
    pub inverted: bool,
    /// Whether the result is subtracted from zero.
    pub negated: bool,
}

/// The bytes that a checksum covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// From one offset in the record up to another.
    Bytes(usize, usize),
    /// From the record's start, as many as the integer at this place says.
    Counted(Place),
}

impl Checksum<'_> {
    /// The value that the field at `own` should have. The error is a length that reaches past
    /// `record` and `following` together.
    pub(super) fn compute(&self, own: Place, record: &[u8], following: &[u8]) -> Result<u64, u64> {
        let (start, end, beyond) = match self.coverage {
            Coverage::Bytes(start, end) => (start, end, &[][..]),
            Coverage::Counted(length) => {
                let length = length.unsigned(record);
                let end = usize::try_from(length).map_err(|_| length)?;
                let beyond = following.get(..end.saturating_sub(record.len())).ok_or(length)?;
                (0, end.min(record.len()), beyond)
            }
        };
        let [hole, after] = [own.range().start, own.range().end].map(|at| at.clamp(start, end));
        let parts = [&record[start..hole], &[0; 8][..after - hole], &record[after..end], beyond];
        Ok(self.of(own, start as u64, |feed| parts.into_iter().for_each(feed)))
    }

    /// The checksum of what `covered` feeds, whose first byte has the offset `at`.
    fn of(&self, own: Place, mut at: u64, covered: impl FnOnce(Feed<'_>)) -> u64 {
        let value = self.method.run(self.init, own, |feed| {
            covered(&mut |bytes| {
                let index =
                    |offset: u64| offset.saturating_sub(at).min(bytes.len() as u64) as usize;
                let mut next = 0;
                for &(start, end) in self.except {
                    feed(&bytes[next..index(start).max(next)]);
                    next = next.max(index(end));
                }
                feed(&bytes[next..]);
                at = at.saturating_add(bytes.len() as u64);
            });
        });
        let value = if self.inverted { !value } else { value };
        let value = if self.negated { value.wrapping_neg() } else { value };
        value & u64::MAX >> (64 - self.method.width(own))
    }
}

impl<'a> Layout<'a> {
    /// `record` has exactly this layout's size.
    pub(crate) fn update_checksums(
        &self,
        record: &mut [u8],
        following: &[u8],
    ) -> Result<(), Violation<'a>> {
        for field in self.fields() {
            update_nested(field.kind, field.place, record)?;
        }
        // One checksum may cover another. None do so in a circle, so as many rounds as there are
        // checksums settle them all.
        let is_checksum = |field: &&Field<'_>| matches!(field.rule, Some(Rule::Checksum(..)));
        let checksums = || self.fields().iter().filter(is_checksum);
        for field in checksums().flat_map(|_| checksums()) {
            if let Some(Rule::Checksum(checksum)) = field.rule {
                let value = checksum
                    .compute(field.place, record, following)
                    .map_err(|length| Violation::out_of_reach(field, length))?;
                field.place.store(record, value);
            }
        }
        Ok(())
    }
}

fn update_nested<'a>(kind: Kind<'a>, place: Place, record: &mut [u8]) -> Result<(), Violation<'a>> {
    match kind {
        Kind::Record(layout) => layout.update_checksums(&mut record[place.range()], &[]),
        Kind::Array(element, count) => walk::elements(place, count)
            .try_for_each(|place| update_nested(*element, place, record)),
        Kind::Variant(selector, cases) => walk::chosen(selector, cases, record)
            .map_or(Ok(()), |case| update_nested(case.kind, place, record)),
        _ => Ok(()),
    }
}
