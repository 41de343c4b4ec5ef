//! Fields lie where `@` says, and a record is as long as `size` says.

use super::super::diagnostic::{Checked, Mistake};
use super::super::limits;
use super::super::source::{Span, Spanned};

/// Walks a record's fields in order, counting bytes or bits.
pub struct Offsets {
    unit: &'static str,
    /// Where the next field starts.
    pub next: usize,
    /// How far the fields are from their stated places. One edit moves all that follow it, and
    /// only the first is worth reporting. `None` after a field of unknown size.
    shift: Option<i128>,
}

impl Offsets {
    pub fn new(unit: &'static str) -> Self {
        Self { unit, next: 0, shift: Some(0) }
    }

    /// Passes a field whose size is not known.
    pub fn lose_count(&mut self) {
        self.shift = None;
    }

    /// Checks the stated offset of the field that starts at `next`.
    pub fn field(&mut self, label: &str, stated: Option<Spanned<usize>>) -> Checked<()> {
        let Some((stated, shift)) = stated.and_then(|stated| self.new_shift(stated)) else {
            return Ok(());
        };
        let (direction, cause) = if shift > 0 { ("later", "long") } else { ("earlier", "short") };
        let (distance, actual) = (self.distance(shift), self.next);
        let message = format!(
            "`{label}` moved {distance} {direction}: it is at {actual}, not at {}",
            stated.value
        );
        Err(Mistake::new(stated.span, message).help(format!(
            "the fields above it are {distance} too {cause}; a new field must take exactly the \
             room of the padding that it replaces"
        )))
    }

    /// Checks the stated size, in this walk's unit, against the fields.
    pub fn end(&mut self, name: &str, stated: Option<Spanned<usize>>) -> Checked<()> {
        let Some((stated, shift)) = stated.and_then(|stated| self.new_shift(stated)) else {
            return Ok(());
        };
        let (unit, actual, distance) = (self.unit, self.next, self.distance(shift));
        let message = format!(
            "the fields of `{name}` take {actual} {unit}s, but its size is {} {unit}s",
            stated.value
        );
        let help = if shift > 0 {
            format!("remove {distance}, or correct the size")
        } else {
            format!("add `{}x reserved` for the {distance} left, or correct the size", -shift)
        };
        Err(Mistake::new(stated.span, message).help(help))
    }

    fn new_shift(&mut self, stated: Spanned<usize>) -> Option<(Spanned<usize>, i128)> {
        let shift = self.next as i128 - stated.value as i128;
        let known = self.shift.replace(shift)?;
        (shift != known && shift != 0).then_some((stated, shift))
    }

    fn distance(&self, shift: i128) -> String {
        format!("{} {}{}", shift.abs(), self.unit, if shift.abs() == 1 { "" } else { "s" })
    }
}

pub fn too_large(span: Span) -> Box<Mistake> {
    let message = format!("this is past the limit of {} bytes in a record", limits::RECORD_SIZE);
    Mistake::new(span, message).help("describe one element, and `link` to an array of them")
}

pub fn empty(name: &Spanned<String>) -> Box<Mistake> {
    Mistake::new(name.span, format!("`{}` has no fields", name.value))
        .help("a field is a type and a label, as in `u32 length`")
}
