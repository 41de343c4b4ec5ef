//! CRCs: of plain bytes, and of the fields that a schema marks.

use crc::{Algorithm, Crc};

use super::layout::{Field, Kind, Layout, Rule};
use super::place::Place;
use super::violation::Violation;
use super::walk;

/// The bytes that a checksum covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    /// From one offset in the record up to another.
    Bytes(usize, usize),
    /// From the record's start, as many as the integer at this place says.
    Counted(Place),
}

/// The CRC-32 of GPT and of zlib.
pub(crate) fn crc32(bytes: &[u8]) -> u32 {
    crc32_of(&[bytes])
}

fn crc32_of(parts: &[&[u8]]) -> u32 {
    let mut digest = crc32_digest();
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize()
}

/// A running [`crc32`], with `update` and `finalize`. This one uses the processor's instructions.
#[cfg(feature = "std")]
pub(crate) fn crc32_digest() -> crc32fast::Hasher {
    crc32fast::Hasher::new()
}

/// A running [`crc32`], by a table of 1 KiB and not of 16: without `std`, size is what is short.
#[cfg(not(feature = "std"))]
pub(crate) fn crc32_digest() -> crc::Digest<'static, u32> {
    static CRC32: Crc<u32> = Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);
    CRC32.digest()
}

fn crc_of(algorithm: &'static Algorithm<u64>, parts: &[&[u8]]) -> u64 {
    let common = &crc::CRC_32_ISO_HDLC;
    if (algorithm.poly, algorithm.check) == (common.poly.into(), common.check.into()) {
        return crc32_of(parts).into();
    }
    let crc = Crc::<u64, crc::NoTable>::new(algorithm);
    let mut digest = crc.digest();
    parts.iter().for_each(|part| digest.update(part));
    digest.finalize()
}

/// The value that the checksum at `own` should have. The error is a length that reaches past
/// `record` and `following` together.
pub(super) fn compute(
    algorithm: &'static Algorithm<u64>,
    coverage: Coverage,
    own: Place,
    record: &[u8],
    following: &[u8],
) -> Result<u64, u64> {
    let (start, end, beyond) = match coverage {
        Coverage::Bytes(start, end) => (start, end, &[][..]),
        Coverage::Counted(length) => {
            let length = length.unsigned(record);
            let end = usize::try_from(length).map_err(|_| length)?;
            let beyond = following.get(..end.saturating_sub(record.len())).ok_or(length)?;
            (0, end.min(record.len()), beyond)
        }
    };
    let [hole, after] = [own.range().start, own.range().end].map(|at| at.clamp(start, end));
    let zeros = &[0; 8][..after - hole];
    Ok(crc_of(algorithm, &[&record[start..hole], zeros, &record[after..end], beyond]))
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
            if let Some(Rule::Checksum(algorithm, coverage)) = field.rule {
                let value = compute(algorithm, coverage, field.place, record, following)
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
