//! Runs the expressions of a schema. Generated methods compute the same values in plain Rust.

use super::area::{Fetch, Frame, MAX_CHAIN, Span};
use super::place::{ByteOrder, Place};
pub use crate::codegen::program::{Expression, Pattern, Ranges};
use crate::codegen::program::{Op, Operator, Reading, Step};

#[inline]
pub(crate) fn contains(ranges: Ranges<'_>, value: i128) -> bool {
    ranges.iter().any(|&(first, last)| (first..=last).contains(&value))
}

impl Pattern<'_> {
    #[inline]
    pub(crate) fn matches(self, bytes: &[u8]) -> bool {
        // Most patterns fail at their first byte, sooner than a call to `memcmp` would start.
        let expected = self.0.iter().chain(core::iter::repeat(&self.1));
        bytes.iter().zip(expected).all(|(found, expected)| found == expected)
    }
}

/// What a step gives.
#[derive(Clone, Copy)]
enum Found {
    Number(i128),
    Bytes(Bytes),
}

/// Bytes of the record that the expression belongs to, or of its area. They are read only when a
/// number is wanted from them, so that no record needs a buffer.
#[derive(Clone, Copy)]
struct Bytes {
    at: u64,
    size: u64,
    head: u64,
    /// Of a linked array.
    stride: Option<u64>,
    is_own: bool,
}

impl Expression<'_> {
    fn run(&self, frame: Frame<'_>) -> Option<Found> {
        let (at, head) = frame.area.map_or((0, 0), |(location, _)| (location.here, location.head));
        let record =
            Bytes { at, size: frame.record.len() as u64, head, stride: None, is_own: true };
        let last = self.ops.len().checked_sub(1)?.try_into().ok()?;
        Run { expression: self, frame, own: at }.step(last, &Scope { record, outer: None })
    }

    pub(crate) fn number(&self, frame: Frame<'_>) -> Option<u64> {
        match self.run(frame)? {
            Found::Number(number) => number.try_into().ok(),
            Found::Bytes(_) => None,
        }
    }

    /// Where its bytes are in the area.
    #[cfg(feature = "disk")]
    pub(crate) fn bytes(&self, frame: Frame<'_>) -> Option<core::ops::Range<u64>> {
        match self.run(frame)? {
            Found::Bytes(Bytes { at, size, .. }) => Some(at..at + size),
            Found::Number(_) => None,
        }
    }

    /// Whether it is true. Nothing, if the frame lacks what it needs.
    pub(crate) fn holds(&self, frame: Frame<'_>) -> Option<bool> {
        (!self.needs_area || frame.area.is_some()).then(|| self.number(frame) == Some(1))
    }
}

struct Scope<'s> {
    record: Bytes,
    outer: Option<&'s Scope<'s>>,
}

struct Run<'r> {
    expression: &'r Expression<'r>,
    frame: Frame<'r>,
    /// The offset of the frame's record.
    own: u64,
}

impl Run<'_> {
    fn step(&self, step: Step, scope: &Scope<'_>) -> Option<Found> {
        let number = |step| self.number(step, scope);
        let bytes = |step| self.bytes(step, scope);
        let location = || Some(self.frame.area?.0);
        let op = *self.expression.ops.get(usize::from(step))?;
        Some(Found::Number(match op {
            Op::Constant(value) => value,
            Op::SectorSize => location()?.sector_size.into(),
            Op::End => location()?.end.into(),
            Op::Here(of) => bytes(of)?.at.into(),
            Op::Head(of) => bytes(of)?.head.into(),
            Op::Load { of, reading, is_big } => self.load(bytes(of)?, reading, is_big)?,
            Op::Has(of) => self.step(of, scope).is_some().into(),
            Op::Unsigned(Operator::And, a, b) => (number(a)? == 1 && number(b)? == 1).into(),
            Op::Unsigned(Operator::Or, a, b) => (number(a)? == 1 || number(b)? == 1).into(),
            Op::Unsigned(operator, a, b) => {
                u64::try_from(apply(operator, number(a)?, number(b)?)?).ok()?.into()
            }
            Op::Signed(operator, a, b) => {
                i64::try_from(apply(operator, number(a)?, number(b)?)?).ok()?.into()
            }
            Op::In { of, start, end } => {
                contains(&self.expression.ranges[start as usize..end as usize], number(of)?).into()
            }
            Op::Matches { of, start, end } => self
                .matches(bytes(of)?, &self.expression.patterns[start as usize..end as usize])?
                .into(),
            Op::Same(a, b) => self.same(bytes(a)?, bytes(b)?)?.into(),
            Op::If { test, then, otherwise } => {
                return self.step(if number(test)? == 1 { then } else { otherwise? }, scope);
            }
            Op::Within { record, body } => {
                return self.step(body, &Scope { record: bytes(record)?, outer: None });
            }
            _ => return self.locate(op, scope).map(Found::Bytes),
        }))
    }

    /// The steps that give bytes.
    fn locate(&self, op: Op, scope: &Scope<'_>) -> Option<Bytes> {
        let unsigned = |step| u64::try_from(self.number(step, scope)?).ok();
        let passes =
            |test, record| self.number(test, &Scope { record, outer: Some(scope) }) == Some(1);
        match op {
            Op::Record(depth) => Some((0..depth).try_fold(scope, |scope, _| scope.outer)?.record),
            Op::Part { of, offset, size } => self.bytes(of, scope)?.part(offset.into(), size),
            Op::Element { of, index, size } => {
                self.bytes(of, scope)?.element(unsigned(index)?, size)
            }
            Op::Target { at, size, chain } => {
                let target = self.target(Span::one(unsigned(at)?, size as usize), size)?;
                let head = chain.map_or(Some(target), |holder| self.bytes(holder, scope))?.head;
                Some(Bytes { head, stride: None, ..target })
            }
            Op::Targets { at, count, stride, size } => self.target(
                Span { at: unsigned(at)?, count: unsigned(count)?, stride: unsigned(stride)? },
                size,
            ),
            Op::First { of, size, test } => {
                let array = self.bytes(of, scope)?;
                let limit = if array.stride.is_some() { MAX_CHAIN as u64 } else { u64::MAX };
                (0..limit)
                    .map_while(|index| array.element(index, size))
                    .find(|&it| passes(test, it))
            }
            Op::FirstInChain { from, next, test } => {
                let (mut record, mut marker) = (self.bytes(from, scope)?, None);
                for count in 1..=MAX_CHAIN {
                    if passes(test, record) {
                        return Some(record);
                    }
                    // A loop comes back to a marker that moves less and less often.
                    marker = if count.is_power_of_two() { Some(record.at) } else { marker };
                    record = self
                        .bytes(next, &Scope { record, outer: None })
                        .filter(|next| Some(next.at) != marker)?;
                }
                None
            }
            _ => None,
        }
    }

    fn number(&self, step: Step, scope: &Scope<'_>) -> Option<i128> {
        match self.step(step, scope)? {
            Found::Number(number) => Some(number),
            Found::Bytes(_) => None,
        }
    }

    fn bytes(&self, step: Step, scope: &Scope<'_>) -> Option<Bytes> {
        match self.step(step, scope)? {
            Found::Bytes(bytes) => Some(bytes),
            Found::Number(_) => None,
        }
    }

    fn target(&self, span: Span, size: u32) -> Option<Bytes> {
        let Span { at, stride, .. } = span.checked(size as usize, self.frame.area?.0.end).ok()?;
        Some(Bytes { at, size: span.length(), head: at, stride: Some(stride), is_own: false })
    }

    /// Fills as much of `buffer` as `bytes` have from `offset` on.
    fn read<'b>(&self, bytes: Bytes, offset: u64, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let length = bytes.size.checked_sub(offset)?.min(buffer.len() as u64) as usize;
        let (at, buffer) = (bytes.at + offset, &mut buffer[..length]);
        match bytes.is_own {
            true => buffer
                .copy_from_slice(self.frame.record.get((at - self.own) as usize..)?.get(..length)?),
            false => self.frame.area?.1(at, buffer)?,
        }
        Some(buffer)
    }

    fn load(&self, bytes: Bytes, reading: Reading, is_big: bool) -> Option<i128> {
        let mut buffer = [0; 16];
        let field = self.read(bytes, 0, &mut buffer)?;
        let place =
            Place::new(0, field.len(), if is_big { ByteOrder::Big } else { ByteOrder::Little });
        Some(match reading {
            Reading::Plain => place.number(field),
            Reading::TwosComplement => place.signed(field).into(),
            Reading::Bits(first, width) => place.bits(first, width).number(field),
        })
    }

    fn matches(&self, bytes: Bytes, patterns: &[Pattern<'_>]) -> Option<bool> {
        matches(patterns, bytes.size, &|offset, buffer| self.read(bytes, offset, buffer).map(drop))
    }

    fn same(&self, a: Bytes, b: Bytes) -> Option<bool> {
        let (mut one, mut other) = ([0; PIECE], [0; PIECE]);
        for offset in (0..a.size).step_by(PIECE) {
            if self.read(a, offset, &mut one)? != self.read(b, offset, &mut other)? {
                return Some(false);
            }
        }
        Some(true)
    }
}

/// How many bytes are compared at a time.
const PIECE: usize = 64;

/// Whether the `size` bytes that `fetch` has match one of `patterns`. More than [`MAX_CHAIN`]
/// bytes match none.
pub(crate) fn matches(patterns: &[Pattern<'_>], size: u64, fetch: Fetch<'_>) -> Option<bool> {
    let fits = |pattern: &&Pattern<'_>| (pattern.0.len() as u64..=MAX_CHAIN as u64).contains(&size);
    'patterns: for &Pattern(start, fill) in patterns.iter().filter(fits) {
        for offset in (0..size as usize).step_by(PIECE) {
            let piece = &mut [0; PIECE][..PIECE.min(size as usize - offset)];
            fetch(offset as u64, piece)?;
            if !Pattern(start.get(offset..).unwrap_or_default(), fill).matches(piece) {
                continue 'patterns;
            }
        }
        return Some(true);
    }
    Some(false)
}

impl Bytes {
    fn part(self, offset: u64, size: u32) -> Option<Self> {
        Some(Self { at: self.at.checked_add(offset)?, size: size.into(), stride: None, ..self })
    }

    fn element(self, index: u64, size: u32) -> Option<Self> {
        let offset = index.checked_mul(self.stride.unwrap_or(size.into()))?;
        let element = self.part(offset, size).filter(|_| offset < self.size)?;
        Some(Self { head: if self.stride.is_some() { element.at } else { self.head }, ..element })
    }
}

/// Exact. The caller holds the result to its type.
fn apply(operator: Operator, a: i128, b: i128) -> Option<i128> {
    let distance = || u32::try_from(b).ok().filter(|&distance| distance < 64);
    Some(match operator {
        Operator::Mul => a.checked_mul(b)?,
        Operator::Div => a.checked_div(b)?,
        // As in Rust, this overflows where the quotient would.
        Operator::Rem if (a, b) == (i64::MIN.into(), -1) => return None,
        Operator::Rem => a.checked_rem(b)?,
        Operator::Add => a.checked_add(b)?,
        Operator::Sub => a.checked_sub(b)?,
        Operator::Shl => a.checked_mul(1 << distance()?)?,
        Operator::Shr => a >> distance()?,
        Operator::BitAnd | Operator::And => a & b,
        Operator::BitXor => a ^ b,
        Operator::BitOr | Operator::Or => a | b,
        Operator::Eq => (a == b).into(),
        Operator::Ne => (a != b).into(),
        Operator::Lt => (a < b).into(),
        Operator::Le => (a <= b).into(),
        Operator::Gt => (a > b).into(),
        Operator::Ge => (a >= b).into(),
    })
}
