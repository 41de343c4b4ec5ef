//! Runs the expressions of a schema. Generated methods compute the same values in plain Rust.

use core::convert::Infallible;

use super::area::{Fetch, Frame, Given, LinkFault, Location, MAX_CHAIN, Span};
use super::loop_guard::{InChain, LoopGuard};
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
pub(crate) struct Bytes {
    pub at: u64,
    pub size: u64,
    head: u64,
    index: u64,
    given: Given,
    /// Of a linked array.
    stride: Option<u64>,
    /// Of a chain that starts here: the most records that it has.
    limit: u32,
    pub is_own: bool,
    /// Whether a byte order that is chosen is big-endian here.
    pub is_big: bool,
}

impl Expression<'_> {
    /// With the frame's record in hand, and an `element` before that if there is one.
    fn run(&self, frame: Frame<'_>, element: Option<&Bytes>) -> Option<Found> {
        let outer = Scope { record: Bytes::of(&frame), outer: None };
        let inner = element.map(|&record| Scope { record, outer: Some(&outer) });
        self.in_scope(frame, inner.as_ref().unwrap_or(&outer))
    }

    fn in_scope(&self, frame: Frame<'_>, scope: &Scope<'_>) -> Option<Found> {
        let last = self.ops.len().checked_sub(1)?.try_into().ok()?;
        let own = frame.area.as_ref().map_or(0, |(location, _)| location.here);
        Run { expression: self, frame: &frame, own }.step(last, scope)
    }

    pub(crate) fn number(&self, frame: Frame<'_>) -> Option<u64> {
        self.number_for(frame, None)
    }

    /// The same, for an `element` of a format's list of partitions.
    pub(crate) fn number_for(&self, frame: Frame<'_>, element: Option<&Bytes>) -> Option<u64> {
        match self.run(frame, element)? {
            Found::Number(number) => number.try_into().ok(),
            Found::Bytes(_) => None,
        }
    }

    /// Where its bytes are in the area.
    #[cfg(feature = "disk")]
    pub(crate) fn bytes(&self, frame: Frame<'_>) -> Option<core::ops::Range<u64>> {
        self.bytes_for(frame, None).map(|bytes| bytes.range())
    }

    /// Its bytes, perhaps for an `element` of a format's list of partitions.
    pub(crate) fn bytes_for(&self, frame: Frame<'_>, element: Option<&Bytes>) -> Option<Bytes> {
        match self.run(frame, element)? {
            Found::Bytes(bytes) => Some(bytes),
            Found::Number(_) => None,
        }
    }

    /// Whether the frame has all that it needs.
    pub(crate) fn can_run(&self, frame: Frame<'_>) -> bool {
        !self.needs_area || frame.area.is_some()
    }

    /// Whether it is true. Nothing, if the frame lacks what it needs.
    pub(crate) fn holds(&self, frame: Frame<'_>) -> Option<bool> {
        self.can_run(frame).then(|| self.number(frame) == Some(1))
    }
}

#[cfg(feature = "disk")]
impl super::layout::Partitions<'_> {
    /// Visits each element that is a partition, among the first [`MAX_CHAIN`].
    pub(crate) fn each(&self, frame: Frame<'_>, mut visit: impl FnMut(&Bytes)) -> Option<()> {
        let list = self.list.bytes_for(frame, None)?;
        let mut visit = |element: Bytes| {
            if self.condition.is_none_or(|it| it.number_for(frame, Some(&element)) == Some(1)) {
                visit(&element);
            }
            false
        };
        match &self.next {
            Some(next) => _ = list.walk(&|it| next.bytes_for(frame, Some(&it)), &mut visit),
            None => _ = list.elements(self.element as u32).take(MAX_CHAIN).any(visit),
        }
        Some(())
    }
}

struct Scope<'s> {
    record: Bytes,
    outer: Option<&'s Scope<'s>>,
}

struct Run<'r> {
    expression: &'r Expression<'r>,
    frame: &'r Frame<'r>,
    /// The offset of the frame's record.
    own: u64,
}

impl Run<'_> {
    fn step(&self, step: Step, scope: &Scope<'_>) -> Option<Found> {
        let number = |step| self.number(step, scope);
        let bytes = |step| self.bytes(step, scope);
        let location = || Some(&self.frame.area.as_ref()?.0);
        let op = *self.expression.ops.get(usize::from(step))?;
        Some(Found::Number(match op {
            Op::Constant(value) => value,
            Op::SectorSize => location()?.sector_size.into(),
            Op::End => location()?.end.into(),
            Op::Origin => location()?.origin.into(),
            Op::Index(of) => bytes(of)?.index.into(),
            Op::Given { of, slot } => bytes(of)?.given.get(slot)?.into(),
            Op::IsBig(of) => bytes(of)?.is_big.into(),
            Op::Length { of, size } => bytes(of)?.span(size).count.into(),
            Op::ChainLength { from, next } => {
                bytes(from)?.walk(&|it| self.next(next, it), &mut |_| false)?.into()
            }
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
                let span = Span::one(unsigned(at)?, size as usize);
                let target = Bytes { stride: None, ..self.target(span, size, false)? };
                let Some(holder) = chain else { return Some(target) };
                let Bytes { head, index, given, .. } = self.bytes(holder, scope)?;
                Some(Bytes { head, index: index.saturating_add(1), given, ..target })
            }
            Op::Targets { at, count, stride, size, may_end } => {
                let span =
                    Span { at: unsigned(at)?, count: unsigned(count)?, stride: unsigned(stride)? };
                self.target(span, size, may_end)
            }
            Op::With { of, slot, value } => {
                let mut target = self.bytes(of, scope)?;
                target.given.set(slot, unsigned(value));
                Some(target)
            }
            Op::Ordered { of, test } => {
                Some(Bytes { is_big: unsigned(test) == Some(1), ..self.bytes(of, scope)? })
            }
            Op::First { of, size, test } => {
                let array = self.bytes(of, scope)?;
                let limit = if array.stride.is_some() { MAX_CHAIN } else { usize::MAX };
                array.elements(size).take(limit).find(|&it| passes(test, it))
            }
            Op::FirstInChain { from, next, test } => {
                let mut found = None;
                self.bytes(from, scope)?.walk(&|it| self.next(next, it), &mut |record| {
                    found = passes(test, record).then_some(record);
                    found.is_some()
                });
                found
            }
            Op::Until { of, size, test } => {
                let array = self.bytes(of, scope)?;
                let span = array.span(size);
                let read = |at, buffer: &mut [u8]| {
                    self.read(array, at - array.at, buffer).map(drop).ok_or(None)
                };
                let ended: Result<_, Option<LinkFault>> = span.until(|most| match test {
                    Some(test) => {
                        let mut elements = array.elements(size).take(most as usize);
                        Ok(elements.position(|it| passes(test, it)).map(|index| index as u64))
                    }
                    None => span.first_zero(most, size as usize, read),
                });
                Some(Bytes { size: ended.ok()?.length(), ..array })
            }
            Op::UntilInChain { from, next, test } => {
                let first = self.bytes(from, scope)?;
                let count = first.walk(&|it| self.next(next, it), &mut |it| passes(test, it));
                Some(Bytes { limit: count.unwrap_or(first.limit), ..first })
            }
            Op::Unless { of, test } => self.bytes(of, scope).filter(|&it| !passes(test, it)),
            Op::Start(of) => self.bytes(of, scope).filter(|chain| chain.limit > 0),
            _ => None,
        }
    }

    fn next(&self, next: Step, record: Bytes) -> Option<Bytes> {
        self.bytes(next, &Scope { record, outer: None })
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

    fn target(&self, span: Span, size: u32, may_end: bool) -> Option<Bytes> {
        let check = if may_end { Span::fitted } else { Span::checked };
        let span = check(span, size as usize, self.frame.area.as_ref()?.0.end).ok()?;
        Some(Bytes { stride: Some(span.stride), ..Bytes::new(span.at, span.length()) })
    }

    /// Fills as much of `buffer` as `bytes` have from `offset` on.
    fn read<'b>(&self, bytes: Bytes, offset: u64, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let length = bytes.size.checked_sub(offset)?.min(buffer.len() as u64) as usize;
        let (at, buffer) = (bytes.at + offset, &mut buffer[..length]);
        match bytes.is_own {
            true => buffer
                .copy_from_slice(self.frame.record.get((at - self.own) as usize..)?.get(..length)?),
            false => self.frame.area.as_ref()?.1(at, buffer)?,
        }
        Some(buffer)
    }

    fn load(&self, bytes: Bytes, reading: Reading, is_big: Option<bool>) -> Option<i128> {
        let is_big = is_big.unwrap_or(bytes.is_big);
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
    fn new(at: u64, size: u64) -> Self {
        let (given, limit) = (Given::default(), u32::MAX);
        Self {
            at,
            size,
            head: at,
            index: 0,
            given,
            stride: None,
            limit,
            is_own: false,
            is_big: false,
        }
    }

    /// The frame's record.
    fn of(frame: &Frame<'_>) -> Self {
        let alone = Self { is_own: true, ..Self::new(0, frame.record.len() as u64) };
        frame.area.as_ref().map_or(alone, |&(Location { here, head, index, given, .. }, _)| Self {
            at: here,
            head,
            index,
            given,
            ..alone
        })
    }

    pub fn range(&self) -> core::ops::Range<u64> {
        self.at..self.at + self.size
    }

    /// Their place in the area that `other` is in.
    #[cfg(feature = "disk")]
    pub fn location(&self, other: Location) -> Location {
        Location { here: self.at, head: self.head, index: self.index, given: self.given, ..other }
    }

    fn part(self, offset: u64, size: u32) -> Option<Self> {
        Some(Self { at: self.at.checked_add(offset)?, size: size.into(), stride: None, ..self })
    }

    /// As an array whose elements have this size.
    fn span(&self, size: u32) -> Span {
        let stride = self.stride.unwrap_or(size.into());
        Span { at: self.at, count: self.size.checked_div(stride).unwrap_or(0), stride }
    }

    fn element(self, index: u64, size: u32) -> Option<Self> {
        let offset = index.checked_mul(self.stride.unwrap_or(size.into()))?;
        let element = self.part(offset, size).filter(|_| offset < self.size)?;
        let head = if self.stride.is_some() { element.at } else { self.head };
        Some(Self { head, index, ..element })
    }

    fn elements(self, size: u32) -> impl Iterator<Item = Self> {
        (0..).map_while(move |index| self.element(index, size))
    }

    /// Walks the chain that starts here until `stops` says so, and gives how many records came
    /// before that. It gives nothing if the chain loops first, or is too long.
    fn walk(
        self,
        next: &dyn Fn(Self) -> Option<Self>,
        stops: &mut dyn FnMut(Self) -> bool,
    ) -> Option<u32> {
        let (mut record, mut guard) = (self, LoopGuard::new(self));
        for count in 0..self.limit {
            if count > 0 {
                let Some(later) = next(record) else { return Some(count) };
                let Ok(None) = guard.pass::<Infallible>(record, later, |it| Ok(next(it))) else {
                    return None;
                };
                record = later;
            }
            if stops(record) {
                return Some(count);
            }
        }
        Some(self.limit)
    }
}

impl InChain for Bytes {
    fn address(self) -> u64 {
        self.at
    }

    fn moved_to(self, at: u64) -> Self {
        Self { at, ..self }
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
