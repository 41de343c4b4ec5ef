//! An expression as C. It has `run`, which is told of nothing, and `self`, the record in hand.

use std::ops::RangeInclusive;

use super::header::Header;
use super::spelling::{self, label, order, signed, unsigned};
use crate::codegen::compiler::model::{Expr, ItemId, Link, Name, Node, Place, Ty, Type, Variant};
use crate::codegen::compiler::syntax::symbol;
use crate::codegen::program::{Operator, Shape};

pub struct Writer<'w, 'm, 's> {
    out: &'w mut Header<'m, 's>,
    /// The record that the helpers are named after.
    owner: ItemId,
    /// How many `where`s are open.
    depth: usize,
}

/// The function that computes a value, or the place of a link's target.
pub fn evaluator(out: &Header<'_, '_>, id: ItemId, name: &Name) -> String {
    format!("ds_eval_{}_{}", out.prefix(id), label(name))
}

impl<'w, 'm, 's> Writer<'w, 'm, 's> {
    pub fn new(out: &'w mut Header<'m, 's>, owner: ItemId) -> Self {
        Self { out, owner, depth: 0 }
    }

    pub fn value(&mut self, expr: &Expr) -> String {
        let model = self.out.model;
        match &*expr.node {
            &Node::Constant(value) => match expr.ty {
                Ty::Bool => (value == 1).to_string(),
                Ty::Signed => signed(value),
                Ty::Guid => spelling::guid(value.cast_unsigned()),
                _ => unsigned(value),
            },
            Node::Nothing => nothing(&expr.ty).into(),
            Node::Record(depth) => record(self.depth - depth),
            Node::SectorSize => "run->site->sector_size".into(),
            Node::End => "run->site->end".into(),
            Node::Origin | Node::Index(_) | Node::Given(..) | Node::Length(_) => {
                self.out.refuse(self.owner);
                String::new()
            }
            Node::Here(record) => format!("{}.at", self.value(record)),
            Node::Head(record) => format!("{}.head", self.value(record)),
            Node::Field(record, id, index) => {
                part(&self.value(record), &model.record(*id).fields[*index].place)
            }
            Node::Case(record, id, index, case) => {
                let field = &model.record(*id).fields[*index];
                let Type::Variant(variant) = &field.ty else {
                    unreachable!("only a variant has cases")
                };
                let body = format!(
                    "return ds_only_if(run, {}, {});",
                    self.is_case("it", variant, *case),
                    part("it", &field.place)
                );
                format!(
                    "{}(run, {})",
                    self.helper("ds_ref", "ds_run *run, ds_ref it", &[body]),
                    self.value(record)
                )
            }
            Node::Value(record, id, index) => {
                format!(
                    "{}(run, {})",
                    evaluator(self.out, *id, &model.record(*id).logic.values[*index].label),
                    self.value(record)
                )
            }
            Node::Link(record, id, index) => {
                let record = self.value(record);
                self.target(&record, *id, &model.record(*id).logic.links[*index])
            }
            Node::Element(array, index) => {
                format!("ds_element(run, {}, {})", self.array(array, expr), self.value(index))
            }
            Node::Start(chain) => self.value(chain),
            Node::First(all, test) => self.first(all, test, expr),
            Node::Load(field) => self.loaded(field, &expr.ty),
            Node::Convert(number) if expr.ty == Ty::Signed => {
                format!("ds_with_sign(run, false, {})", self.value(number))
            }
            Node::Convert(number) => format!("ds_unsigned(run, {})", self.value(number)),
            Node::Not(value) => {
                format!("({}{})", if expr.ty == Ty::Bool { '!' } else { '~' }, self.value(value))
            }
            Node::Has(value) => {
                let body = [
                    "if (run->nothing) return false;".into(),
                    format!("(void){};", self.value(value)),
                    "return ds_settle(run);".into(),
                ];
                self.scoped("bool", &body)
            }
            Node::Binary(operator, a, b, can_fail) => self.binary(*operator, a, b, *can_fail),
            Node::In(number, ranges) => {
                let value = self.value(number);
                self.is_in(&value, &number.ty, ranges)
            }
            Node::Matches(field, patterns) => {
                let size = match &field.ty {
                    Ty::Stored(ty, _) => model.size_of(ty).to_string(),
                    _ => "it.count * it.stride".into(),
                };
                let body = format!("return {};", matches("it", &size, patterns));
                format!(
                    "{}(run, {})",
                    self.helper("bool", "ds_run *run, ds_ref it", &[body]),
                    self.value(field)
                )
            }
            Node::Same(a, b) => {
                format!("ds_same(run, {}, {}, {})", self.value(a), self.value(b), self.size(a))
            }
            Node::If(test, a, b) => {
                let otherwise =
                    if *b.node == Node::Nothing { nothing(&expr.ty).into() } else { self.value(b) };
                format!("({} ? {} : {otherwise})", self.value(test), self.value(a))
            }
        }
    }

    /// Whether the selector in `record` chooses this case.
    pub fn is_case(&mut self, record: &str, variant: &Variant, case: usize) -> String {
        let ty = if variant.selector.is_guid() { Ty::Guid } else { Ty::Unsigned(0, u64::MAX) };
        let selector = load(&part(record, &variant.selector), &variant.selector, &ty);
        match &variant.cases[case].when[..] {
            [] => {
                let others: Vec<_> =
                    variant.cases.iter().flat_map(|case| case.when.clone()).collect();
                format!("!{}", self.is_in(&selector, &ty, &others))
            }
            when => self.is_in(&selector, &ty, when),
        }
    }

    pub fn is_in(&mut self, value: &str, ty: &Ty, ranges: &[RangeInclusive<i128>]) -> String {
        let test = |value: &str, range: &RangeInclusive<i128>| {
            let clipped = |least: i128, most: i128| {
                Some((least.max(*range.start()), most.min(*range.end())))
                    .filter(|(first, last)| first <= last)
            };
            match ty {
                Ty::Guid => Some(format!(
                    "diskschema_guid_equal({value}, {})",
                    spelling::guid(range.start().cast_unsigned())
                )),
                Ty::Signed => clipped(i64::MIN.into(), i64::MAX.into()).map(|(first, last)| {
                    format!("ds_within_signed({value}, {}, {})", signed(first), signed(last))
                }),
                _ => clipped(0, u64::MAX.into())
                    .map(|(first, last)| format!("ds_within({value}, {first}u, {last}u)")),
            }
        };
        match &ranges.iter().filter(|range| test("", range).is_some()).collect::<Vec<_>>()[..] {
            [] => format!("((void){value}, false)"),
            [only] => test(value, only).unwrap_or_default(),
            several => {
                let tests: Vec<_> = several.iter().filter_map(|range| test("it", range)).collect();
                let body = format!("return {};", tests.join("\n        || "));
                format!(
                    "{}({value})",
                    self.helper("bool", &format!("{} it", spelling::ty(ty)), &[body])
                )
            }
        }
    }

    fn helper(&mut self, result: &str, parameters: &str, body: &[String]) -> String {
        self.out.helper(self.owner, result, parameters, body)
    }

    /// Calls a new helper that sees all the records that are in hand.
    fn scoped(&mut self, result: &str, body: &[String]) -> String {
        let records: Vec<_> = (0..=self.depth).map(record).collect();
        let unused = records.iter().map(|name| format!("(void){name};"));
        let body: Vec<_> = unused.chain(body.iter().cloned()).collect();
        let name = self.helper(
            result,
            &format!("ds_run *run, ds_ref {}", records.join(", ds_ref ")),
            &body,
        );
        format!("{name}(run, {})", records.join(", "))
    }

    fn target(&self, holder: &str, id: ItemId, link: &Link) -> String {
        let place = evaluator(self.out, id, &link.element.label);
        format!("ds_inside(run, {place}(run, {holder}), {})", link.element.place.size)
    }

    fn size(&self, expr: &Expr) -> usize {
        if let Ty::Stored(ty, _) = &expr.ty { self.out.model.size_of(ty) } else { 0 }
    }

    /// With its count and its stride, which a link's has already.
    fn array(&mut self, array: &Expr, element: &Expr) -> String {
        match (&array.ty, self.size(element)) {
            (Ty::Stored(..), size) => {
                format!("ds_array({}, {}, {size})", self.value(array), self.size(array) / size)
            }
            _ => self.value(array),
        }
    }

    fn first(&mut self, all: &Expr, test: &Expr, found: &Expr) -> String {
        let (each, start) = (record(self.depth + 1), self.array(all, found));
        self.depth += 1;
        let take = format!("    if (ds_holds(run, {})) return {each};", self.value(test));
        self.depth -= 1;
        let mut body = match all.ty {
            Ty::Chain(id, next) => {
                let links = &self.out.model.record(id).logic.links;
                debug_assert_eq!(links[next].shape, Shape::Next);
                vec![
                    format!("ds_ref {each} = {start};"),
                    "uint64_t marker = 0;".into(),
                    "for (uint32_t count = 1; count <= DS_MAX_CHAIN && !run->nothing; count++) {"
                        .into(),
                    take,
                    "    /* A loop comes back to a marker that moves less and less often. */"
                        .into(),
                    format!("    if ((count & (count - 1)) == 0) marker = {each}.at;"),
                    format!("    {each} = {};", self.target(&each, id, &links[next])),
                    format!("    if ({each}.at == marker) break;"),
                ]
            }
            _ => vec![
                format!("ds_ref all = {start};"),
                "if (all.is_linked && all.count > DS_MAX_CHAIN) all.count = DS_MAX_CHAIN;".into(),
                "for (uint64_t index = 0; index < all.count && !run->nothing; index++) {".into(),
                format!("    ds_ref {each} = ds_element(run, all, index);"),
                take,
            ],
        };
        body.extend(["}".into(), format!("return {};", nothing(&found.ty))]);
        self.scoped("ds_ref", &body)
    }

    fn loaded(&mut self, field: &Expr, ty: &Ty) -> String {
        let Ty::Stored(_, order) = field.ty else { return self.value(field) };
        let place = match *field.node {
            Node::Field(_, id, index) => self.out.model.record(id).fields[index].place.clone(),
            _ => Place { offset: 0, size: self.size(field), order, bits: None },
        };
        load(&self.value(field), &place, ty)
    }

    fn binary(&mut self, operator: Operator, a: &Expr, b: &Expr, can_fail: bool) -> String {
        use Operator::{Add, And, BitAnd, BitOr, BitXor, Div, Eq, Mul, Or, Rem, Shl, Shr, Sub};
        let (symbol, left, right) = (symbol(operator), self.value(a), self.value(b));
        let name = format!("{operator:?}").to_lowercase();
        match (operator, &a.ty, b.ty == Ty::Signed) {
            (BitAnd | BitOr | BitXor, Ty::Bool, _) => {
                format!("((bool)((int){left} {symbol} (int){right}))")
            }
            (And | Or | BitAnd | BitOr | BitXor, ..) => format!("({left} {symbol} {right})"),
            (Add | Sub | Mul | Div | Rem | Shl | Shr, Ty::Signed, _) => {
                format!("ds_{name}_signed(run, {left}, {right})")
            }
            (Add | Sub | Mul, ..) if !can_fail => format!("({left} {symbol} {right})"),
            (Add | Sub | Mul | Div | Rem | Shl | Shr, ..) => {
                format!("ds_{name}(run, {left}, {right})")
            }
            (_, Ty::Guid, _) => format!(
                "({}diskschema_guid_equal({left}, {right}))",
                if operator == Eq { "" } else { "!" }
            ),
            (_, Ty::Signed, true) => format!("(ds_compare_signed({left}, {right}) {symbol} 0)"),
            (_, Ty::Signed, false) => format!("(ds_compare_mixed({left}, {right}) {symbol} 0)"),
            (_, _, true) => format!("(0 {symbol} ds_compare_mixed({right}, {left}))"),
            _ => format!("(ds_compare({left}, {right}) {symbol} 0)"),
        }
    }
}

/// The variable of the record at this depth of `where`s.
fn record(depth: usize) -> String {
    if depth == 0 { "self".into() } else { format!("each{depth}") }
}

fn nothing(ty: &Ty) -> &'static str {
    match ty {
        Ty::Unsigned(..) => "ds_none(run)",
        Ty::Signed => "(int64_t)ds_none(run)",
        Ty::Bool => "(ds_none(run) != 0)",
        Ty::Guid => "diskschema_guid_of(ds_none(run), 0)",
        Ty::Stored(..) | Ty::Linked(..) | Ty::Chain(..) => "ds_span(ds_none(run), 0, 1)",
    }
}

pub fn part(record: &str, place: &Place) -> String {
    format!("ds_part({record}, {})", place.offset)
}

/// The number in the `bytes` of a field.
pub fn load(bytes: &str, place: &Place, ty: &Ty) -> String {
    let (size, order) = (place.size, order(place.order));
    let number = match &place.bits {
        Some(bits) => {
            format!("ds_load_bits(run, {bytes}, {size}, {order}, {}, {})", bits.start, bits.len())
        }
        None => format!("ds_load(run, {bytes}, {size}, {order})"),
    };
    match ty {
        Ty::Guid => format!("ds_load_guid(run, {bytes}, {order})"),
        Ty::Signed => format!("ds_signed({number}, {})", 8 * size),
        Ty::Bool => format!("({number} != 0)"),
        _ => number,
    }
}

pub fn matches(bytes: &str, size: &str, patterns: &[(Vec<u8>, u8)]) -> String {
    let test = |(start, fill): &(Vec<u8>, u8)| {
        format!(
            "ds_matches(run, {bytes}, {size}, {}, {}, {fill})",
            spelling::string(start),
            start.len()
        )
    };
    format!("({})", patterns.iter().map(test).collect::<Vec<_>>().join(" || "))
}
