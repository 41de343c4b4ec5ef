//! A checked expression as the steps that `record` runs. The values and links that it uses are
//! written out, so it stands alone.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::RangeInclusive;

use super::model::{
    self, ByteOrder, Expr, Field, ItemId, Link, Model, Needs, Node, Place, Ty, Type, Until,
};
use super::program::{Op, Operator, Reading, Shape, Step};

pub struct Steps<'m> {
    model: &'m Model,
    /// Equal steps are kept once.
    known: HashMap<Op, Step>,
    /// The last gives the value.
    pub ops: Vec<Op>,
    pub ranges: Vec<(i128, i128)>,
    pub patterns: Vec<(Vec<u8>, u8)>,
    pub needs_area: bool,
    /// The step of each `big if` that is written out already.
    order_tests: HashMap<ItemId, Option<Step>>,
}

impl<'m> Steps<'m> {
    /// The steps that `write` adds. With `is_big`, they take the record in hand to be big-endian.
    pub fn new(model: &'m Model, is_big: bool, write: impl FnOnce(&mut Self) -> Step) -> Self {
        let (known, ops, ranges, patterns, order_tests) = Default::default();
        let mut steps =
            Self { model, known, ops, ranges, patterns, needs_area: false, order_tests };
        let mut body = write(&mut steps);
        if is_big {
            let (of, test) = (steps.push(Op::Record(0)), steps.constant(1));
            let record = steps.push(Op::Ordered { of, test });
            body = steps.push(Op::Within { record, body });
        }
        // The value may be a step that its own parts had made before.
        if usize::from(body) + 1 < steps.ops.len() {
            steps.ops.push(steps.ops[usize::from(body)]);
        }
        steps
    }

    /// A whole expression, which is nothing unless `condition` holds.
    pub fn value(&mut self, value: &'m Expr, condition: Option<&'m Expr>) -> Step {
        self.needs_area |= [value].into_iter().chain(condition).any(|it| it.needs > Needs::Nothing);
        let value = self.of(value);
        self.only(condition, value)
    }

    /// The address of a link of the record `id`, unless it is absent.
    pub fn address(&mut self, id: ItemId, link: &'m Link) -> Step {
        let then = self.value(&link.at, link.condition.as_ref());
        if link.count.is_some() || self.model.ends(link).next().is_none() {
            return then;
        }
        // A chain that has an end stops at it, and at the area's, with no fault.
        let target = self.target(id, link);
        let test = self.push(Op::Has(target));
        self.push(Op::If { test, then, otherwise: None })
    }

    /// How many elements a link of the record `id` has.
    pub fn length(&mut self, id: ItemId, link: &'m Link) -> Step {
        let of = self.target(id, link);
        let op = match self.model.next_of(link) {
            Some((id, next)) => Op::ChainLength { from: of, next: self.target(id, next) },
            None => Op::Length { of, size: link.element.place.size as u32 },
        };
        self.push(op)
    }

    /// The record `id` in the bytes `of`, in the byte order that it chooses.
    fn ordered(&mut self, of: Step, id: ItemId) -> Step {
        let Some(test) = &self.model.record(id).logic.big_if else { return of };
        if let Entry::Vacant(entry) = self.order_tests.entry(id) {
            // Within the test itself the order is of no matter.
            entry.insert(None);
            let (own, test) = (self.push(Op::Record(0)), self.of(test));
            let body = self.push(Op::Ordered { of: own, test });
            self.order_tests.insert(id, Some(body));
        }
        self.order_tests[&id].map_or(of, |body| self.push(Op::Within { record: of, body }))
    }

    fn record(&mut self, record: &'m Expr, id: ItemId) -> Step {
        let of = self.of(record);
        self.ordered(of, id)
    }

    /// A record that follows its holder's order is little-endian in a field that has a fixed one.
    fn field(&mut self, bytes: Op, field: &Field) -> Op {
        if field.place.order == ByteOrder::Chosen || !self.model.follows_order(&field.ty) {
            return bytes;
        }
        Op::Ordered { of: self.push(bytes), test: self.constant(0) }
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
            Node::Origin => Op::Origin,
            Node::Index(record) => Op::Index(self.of(record)),
            Node::Given(record, slot) => Op::Given { of: self.of(record), slot: *slot },
            Node::Here(record) => Op::Here(self.of(record)),
            Node::Head(record) => Op::Head(self.of(record)),
            Node::Field(record, id, index) => {
                let field = &model.record(*id).fields[*index];
                let bytes = part(self.record(record, *id), &field.place);
                self.field(bytes, field)
            }
            Node::Case(record, id, index, case) => self.case(record, *id, *index, *case),
            Node::Value(record, id, index) => {
                let body = self.of(&model.record(*id).logic.values[*index].value);
                Op::Within { record: self.record(record, *id), body }
            }
            Node::Link(record, id, index) => {
                let body = self.target(*id, &model.record(*id).logic.links[*index]);
                Op::Within { record: self.record(record, *id), body }
            }
            Node::Element(array, index) => {
                Op::Element { of: self.of(array), index: self.of(index), size: self.size(expr) }
            }
            Node::Start(chain) => Op::Start(self.of(chain)),
            Node::Length(all) => match &all.ty {
                &Ty::Chain(id, next) => {
                    let next = self.target(id, &model.record(id).logic.links[next]);
                    Op::ChainLength { from: self.of(all), next }
                }
                Ty::Linked(ty, ..) => {
                    Op::Length { of: self.of(all), size: model.size_of(ty) as u32 }
                }
                text => {
                    let size =
                        if matches!(text, Ty::Stored(Type::Utf16 { .. }, _)) { 2 } else { 1 };
                    let of = self.of(all);
                    Op::Length { of: self.push(Op::Until { of, size, test: None }), size }
                }
            },
            Node::First(all, test) => match all.ty {
                Ty::Chain(id, next) => {
                    let next = self.target(id, &model.record(id).logic.links[next]);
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
            Node::Matches(bytes, patterns) => self.matches(bytes, patterns),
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

    fn matches(&mut self, bytes: &'m Expr, patterns: &[(Vec<u8>, u8)]) -> Op {
        let (of, start) = (self.of(bytes), self.patterns.len() as u32);
        self.patterns.extend_from_slice(patterns);
        let end = self.patterns.len() as u32;
        let (Ty::Stored(Type::Utf16 { .. }, ByteOrder::Chosen)
        | Ty::Linked(Type::Utf16 { .. }, ByteOrder::Chosen, _)) = bytes.ty
        else {
            return Op::Matches { of, start, end };
        };
        self.patterns.extend(patterns.iter().map(|(units, fill)| (model::swapped(units), *fill)));
        let then = self.push(Op::Matches { of, start: end, end: self.patterns.len() as u32 });
        let otherwise = Some(self.push(Op::Matches { of, start, end }));
        Op::If { test: self.push(Op::IsBig(of)), then, otherwise }
    }

    fn load(&mut self, field: &'m Expr, ty: &Ty) -> Step {
        let of = self.of(field);
        let is_big = if let Ty::Stored(_, order) = field.ty { is_big(order) } else { Some(false) };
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
        let (record, field) = (self.record(record, id), &self.model.record(id).fields[index]);
        let bytes = part(record, &field.place);
        let Type::Variant(variant) = &field.ty else { return bytes };
        let bytes = self.field(bytes, &variant.cases[case].field);
        let (then, of) = (self.push(bytes), self.push(part(record, &variant.selector)));
        let is_big = is_big(variant.selector.order);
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

    /// What a link leads to, from the record `id` that is in hand.
    pub fn target(&mut self, id: ItemId, link: &'m Link) -> Step {
        self.needs_area = true;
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
                Op::Targets {
                    at,
                    count: self.of(count),
                    stride,
                    size,
                    may_end: link.until.is_some(),
                }
            }
        };
        let mut of = self.push(op);
        if link.element.place.order == ByteOrder::Chosen {
            let holder = self.push(Op::Record(0));
            let holder = self.ordered(holder, id);
            let test = self.push(Op::IsBig(holder));
            of = self.push(Op::Ordered { of, test });
        }
        for (slot, value) in &link.with {
            let value = self.of(value);
            of = self.push(Op::With { of, slot: *slot, value });
        }
        if let Some(Until::Zero) = link.until {
            of = self.push(Op::Until { of, size, test: None });
        }
        for test in self.model.ends(link) {
            let test = self.of(test);
            let op = match self.model.next_of(link) {
                Some((id, next)) => {
                    Op::UntilInChain { from: of, next: self.target(id, next), test }
                }
                None if link.shape == Shape::Next => Op::Unless { of, test },
                None => Op::Until { of, size, test: Some(test) },
            };
            of = self.push(op);
        }
        self.only(link.condition.as_ref(), of)
    }
}

fn is_big(order: ByteOrder) -> Option<bool> {
    (order != ByteOrder::Chosen).then_some(order == ByteOrder::Big)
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
