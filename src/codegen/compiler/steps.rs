//! A checked expression as the steps that `record` runs. The values and links that it uses are
//! written out, so it stands alone.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::model::{ByteOrder, Expr, Link, Model, Needs, Node, Place, Ty, Type};
use super::program::{Op, Operator, Reading, Shape, Step};

pub struct Steps<'m> {
    model: &'m Model,
    /// Equal steps are kept once.
    known: HashMap<Op, Step>,
    /// The last gives the value.
    pub ops: Vec<Op>,
    pub ranges: Vec<(i128, i128)>,
    pub patterns: Vec<&'m (Vec<u8>, u8)>,
    pub needs_area: bool,
}

impl<'m> Steps<'m> {
    /// Of `value`, which is nothing unless `condition` holds.
    pub fn new(model: &'m Model, value: &'m Expr, condition: Option<&'m Expr>) -> Self {
        let needs_area = [value].into_iter().chain(condition).any(|it| it.needs > Needs::Nothing);
        let (known, ops, ranges, patterns) = Default::default();
        let mut steps = Self { model, known, ops, ranges, patterns, needs_area };
        let value = steps.of(value);
        steps.only(condition, value);
        steps
    }

    fn push(&mut self, op: Op) -> Step {
        *self.known.entry(op).or_insert_with(|| {
            self.ops.push(op);
            // The limit on an expression's size keeps this in range.
            self.ops.len() as Step - 1
        })
    }

    fn only(&mut self, condition: Option<&'m Expr>, then: Step) -> Step {
        condition
            .map(|test| self.of(test))
            .map_or(then, |test| self.push(Op::If { test, then, otherwise: None }))
    }

    fn constant(&mut self, value: impl Into<i128>) -> Step {
        self.push(Op::Constant(value.into()))
    }

    fn of(&mut self, expr: &'m Expr) -> Step {
        let model = self.model;
        let arithmetic = if expr.ty == Ty::Signed { Op::Signed } else { Op::Unsigned };
        let op = match &*expr.node {
            Node::Constant(value) => Op::Constant(*value),
            Node::Record(depth) => Op::Record(*depth as u8),
            Node::SectorSize => Op::SectorSize,
            Node::End => Op::End,
            Node::Here(record) => Op::Here(self.of(record)),
            Node::Head(record) => Op::Head(self.of(record)),
            Node::Field(record, id, index) => {
                part(self.of(record), &model.record(*id).fields[*index].place)
            }
            Node::Case(record, id, index, case) => self.case(record, *id, *index, *case),
            Node::Value(record, id, index) => {
                let body = self.of(&model.record(*id).logic.values[*index].value);
                Op::Within { record: self.of(record), body }
            }
            Node::Link(record, id, index) => {
                let body = self.link(&model.record(*id).logic.links[*index]);
                Op::Within { record: self.of(record), body }
            }
            Node::Element(array, index) => {
                Op::Element { of: self.of(array), index: self.of(index), size: self.size(expr) }
            }
            Node::Start(chain) => return self.of(chain),
            Node::First(all, test) => match all.ty {
                Ty::Chain(id, next) => {
                    let next = self.link(&model.record(id).logic.links[next]);
                    Op::FirstInChain { from: self.of(all), next, test: self.of(test) }
                }
                _ => Op::First { of: self.of(all), size: self.size(expr), test: self.of(test) },
            },
            Node::Load(field) => return self.load(field, &expr.ty),
            Node::Convert(number) => arithmetic(Operator::Add, self.of(number), self.constant(0)),
            Node::Not(value) => {
                let all_bits = match expr.ty {
                    Ty::Bool => 1,
                    Ty::Signed => -1,
                    _ => i128::from(u64::MAX),
                };
                arithmetic(Operator::BitXor, self.of(value), self.constant(all_bits))
            }
            Node::Has(value) => Op::Has(self.of(value)),
            Node::Binary(operator, a, b, _) => arithmetic(*operator, self.of(a), self.of(b)),
            Node::In(number, ranges) => {
                let of = self.of(number);
                self.within(of, ranges)
            }
            Node::Matches(bytes, patterns) => {
                let (of, start) = (self.of(bytes), self.patterns.len() as u32);
                self.patterns.extend(patterns);
                Op::Matches { of, start, end: self.patterns.len() as u32 }
            }
            Node::Same(a, b) => Op::Same(self.of(a), self.of(b)),
            Node::Nothing => unreachable!("it is only ever an `else`"),
            Node::If(test, a, b) => Op::If {
                test: self.of(test),
                then: self.of(a),
                otherwise: (*b.node != Node::Nothing).then(|| self.of(b)),
            },
        };
        self.push(op)
    }

    fn size(&self, expr: &Expr) -> u32 {
        match &expr.ty {
            Ty::Stored(ty, _) => self.model.size_of(ty) as u32,
            _ => 0,
        }
    }

    fn within<'r>(
        &mut self,
        of: Step,
        ranges: impl IntoIterator<Item = &'r RangeInclusive<i128>>,
    ) -> Op {
        let start = self.ranges.len() as u32;
        self.ranges.extend(ranges.into_iter().map(|range| (*range.start(), *range.end())));
        Op::In { of, start, end: self.ranges.len() as u32 }
    }

    fn load(&mut self, field: &'m Expr, ty: &Ty) -> Step {
        let (of, is_big) = (self.of(field), matches!(field.ty, Ty::Stored(_, ByteOrder::Big)));
        let reading = match &*field.node {
            _ if *ty == Ty::Signed => Reading::TwosComplement,
            Node::Field(_, id, index) => reading(&self.model.record(*id).fields[*index].place),
            _ => Reading::Plain,
        };
        let number = self.push(Op::Load { of, reading, is_big });
        if *ty != Ty::Bool {
            return number;
        }
        let zero = self.constant(0);
        self.push(Op::Unsigned(Operator::Ne, number, zero))
    }

    fn case(&mut self, record: &'m Expr, id: usize, index: usize, case: usize) -> Op {
        let (record, field) = (self.of(record), &self.model.record(id).fields[index]);
        let bytes = part(record, &field.place);
        let Type::Variant(variant) = &field.ty else { return bytes };
        let (then, of) = (self.push(bytes), self.push(part(record, &variant.selector)));
        let is_big = variant.selector.order == ByteOrder::Big;
        let selector = self.push(Op::Load { of, reading: reading(&variant.selector), is_big });
        let test = match &variant.cases[case].when[..] {
            [] => {
                let is_taken =
                    self.within(selector, variant.cases.iter().flat_map(|case| &case.when));
                Op::Unsigned(Operator::Eq, self.push(is_taken), self.constant(0))
            }
            when => self.within(selector, when),
        };
        Op::If { test: self.push(test), then, otherwise: None }
    }

    fn link(&mut self, link: &'m Link) -> Step {
        let (at, size) = (self.of(&link.at), link.element.place.size as u32);
        let op = match &link.count {
            None => Op::Target {
                at,
                size,
                chain: (link.shape == Shape::Next).then(|| self.push(Op::Record(0))),
            },
            Some(count) => {
                let stride = match &link.stride {
                    Some(stride) => self.of(stride),
                    None => self.constant(size),
                };
                Op::Targets { at, count: self.of(count), stride, size }
            }
        };
        let target = self.push(op);
        self.only(link.condition.as_ref(), target)
    }
}

fn part(of: Step, place: &Place) -> Op {
    Op::Part { of, offset: place.offset as u32, size: place.size as u32 }
}

fn reading(place: &Place) -> Reading {
    place
        .bits
        .as_ref()
        .map_or(Reading::Plain, |bits| Reading::Bits(bits.start as u8, bits.len() as u8))
}
