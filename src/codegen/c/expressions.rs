//! An expression as C. It has `run`, which is told of nothing, and `self`, the record in hand.

use std::ops::RangeInclusive;

use super::header::Header;
use super::spelling::{self, label, order, signed, unsigned};
use crate::codegen::compiler::model::{
    self, ByteOrder, Expr, Field, ItemId, Link, Model, Name, Node, Place, Ty, Type, Until, Variant,
};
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

/// The function that gives a link's target, if that is in the area.
pub fn reacher(out: &Header<'_, '_>, id: ItemId, link: &Link) -> String {
    format!("ds_reach_{}_{}", out.prefix(id), label(&link.element.label))
}

/// The function that gives a record the byte order that its `big if` chooses.
pub fn orderer(out: &Header<'_, '_>, id: ItemId) -> String {
    format!("ds_order_{}", out.prefix(id))
}

/// The record `id` in these `bytes`, as its functions take `self`: with its order chosen.
pub fn ordered(out: &Header<'_, '_>, id: ItemId, bytes: String) -> String {
    match out.model.record(id).has_order_test && bytes != "self" {
        true => format!("{}(run, {bytes})", orderer(out, id)),
        false => bytes,
    }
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
            Node::Origin => "run->origin".into(),
            Node::Index(record) => format!("{}.index", self.value(record)),
            Node::Given(record, slot) => format!("ds_given(run, {}, {slot})", self.value(record)),
            Node::Length(all) => self.length(all),
            Node::Here(record) => format!("{}.at", self.value(record)),
            Node::Head(record) => format!("{}.head", self.value(record)),
            Node::Field(record, id, index) => {
                let field = &model.record(*id).fields[*index];
                held(model, field, part(&self.record(record, *id), &field.place))
            }
            Node::Case(record, id, index, case) => {
                let field = &model.record(*id).fields[*index];
                let Type::Variant(variant) = &field.ty else {
                    unreachable!("only a variant has cases")
                };
                let body = format!(
                    "return ds_only_if(run, {}, {});",
                    self.is_case("it", variant, *case),
                    held(model, &variant.cases[*case].field, part("it", &field.place))
                );
                format!(
                    "{}(run, {})",
                    self.helper("ds_ref", "ds_run *run, ds_ref it", &[body]),
                    self.record(record, *id)
                )
            }
            Node::Value(record, id, index) => {
                format!(
                    "{}(run, {})",
                    evaluator(self.out, *id, &model.record(*id).logic.values[*index].label),
                    self.record(record, *id)
                )
            }
            Node::Link(record, id, index) => {
                let target = reacher(self.out, *id, &model.record(*id).logic.links[*index]);
                format!("{target}(run, {})", self.record(record, *id))
            }
            Node::Element(array, index) => {
                format!("ds_element(run, {}, {})", self.array(array, expr), self.value(index))
            }
            Node::Start(chain) => format!("ds_started(run, {})", self.value(chain)),
            Node::First(all, test) => {
                let (list, next) = (self.array(all, expr), self.next(&all.ty));
                self.search("ds_found", &list, &next, |it| it.value(test))
            }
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
                self.scoped("bool", None, &body)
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
                let big: Vec<_> = match field.ty {
                    Ty::Stored(Type::Utf16 { .. }, ByteOrder::Chosen)
                    | Ty::Linked(Type::Utf16 { .. }, ByteOrder::Chosen, _) => patterns
                        .iter()
                        .map(|(units, fill)| (model::swapped(units), *fill))
                        .collect(),
                    _ => patterns.clone(),
                };
                let body = format!("return {};", matches("it", &size, patterns, &big));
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

    /// Calls a new helper that sees all the records that are in hand, and perhaps a `list`.
    fn scoped(&mut self, result: &str, list: Option<&str>, body: &[String]) -> String {
        let records: Vec<_> = (0..=self.depth).map(record).collect();
        let unused = records.iter().map(|name| format!("(void){name};"));
        let body: Vec<_> = unused.chain(body.iter().cloned()).collect();
        let (parameter, argument) =
            list.map(|list| (", ds_ref list", format!(", {list}"))).unwrap_or_default();
        let parameters = format!("ds_run *run, ds_ref {}{parameter}", records.join(", ds_ref "));
        format!(
            "{}(run, {}{argument})",
            self.helper(result, &parameters, &body),
            records.join(", ")
        )
    }

    fn record(&mut self, record: &Expr, id: ItemId) -> String {
        let bytes = self.value(record);
        ordered(self.out, id, bytes)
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

    /// The function by which a list of this type goes on, if it is a chain.
    fn next(&self, list: &Ty) -> String {
        let &Ty::Chain(id, next) = list else { return "NULL".into() };
        reacher(self.out, id, &self.out.model.record(id).logic.links[next])
    }

    /// Walks a list up to an element that passes `test`. `result` makes something of the walk.
    fn search(
        &mut self,
        result: &str,
        list: &str,
        next: &str,
        test: impl FnOnce(&mut Self) -> String,
    ) -> String {
        self.depth += 1;
        let (each, test) = (record(self.depth), test(self));
        self.depth -= 1;
        let body = [
            format!("ds_walk walk = ds_walk_along(list, {next});"),
            "while (ds_advance(run, &walk)) {".into(),
            format!("    ds_ref {each} = walk.each;"),
            format!("    (void){each};"),
            format!("    walk.is_found = ds_holds(run, {test});"),
            "}".into(),
            format!("return {result}(run, &walk);"),
        ];
        self.scoped("ds_ref", Some(list), &body)
    }

    fn before_zero(&mut self, list: &str, size: usize) -> String {
        self.search("ds_before", list, "NULL", |it| {
            format!("ds_matches(run, {}, {size}, \"\", 0, 0)", record(it.depth))
        })
    }

    /// The variable `target`, as each `until` of its link leaves it.
    pub fn ends(&mut self, link: &Link) -> Vec<String> {
        let model = self.out.model;
        if let Some(Until::Zero) = link.until {
            return vec![self.before_zero("target", link.element.place.size)];
        }
        let next = model.next_of(link).map(|(id, next)| reacher(self.out, id, next));
        let end = |test| {
            if link.shape != Shape::Next {
                let next = next.as_deref().unwrap_or("NULL");
                return self.search("ds_before", "target", next, |it| it.value(test));
            }
            // A chain's own link leads to one record, which is there or is not.
            self.depth += 1;
            let (each, test) = (record(self.depth), self.value(test));
            self.depth -= 1;
            let body = [
                format!("ds_ref {each} = list;"),
                format!("return ds_only_if(run, !run->nothing && !ds_holds(run, {test}), {each});"),
            ];
            self.scoped("ds_ref", Some("target"), &body)
        };
        model.ends(link).map(end).collect()
    }

    fn length(&mut self, all: &Expr) -> String {
        let list = self.value(all);
        let unit = match all.ty {
            Ty::Chain(..) => {
                return format!("ds_chain_length(run, {list}, {})", self.next(&all.ty));
            }
            Ty::Linked(..) => return list + ".count",
            Ty::Stored(Type::Utf16 { .. }, _) => 2,
            _ => 1,
        };
        let units = format!("ds_array({list}, {}, {unit})", self.size(all) / unit);
        self.before_zero(&units, unit) + ".count"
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

/// The `bytes` of a field. A record that follows an order has the field's, if that is fixed.
pub fn held(model: &Model, field: &Field, bytes: String) -> String {
    match field.place.order {
        ByteOrder::Chosen => bytes,
        _ if !model.follows_order(&field.ty) => bytes,
        fixed => format!("ds_ordered({bytes}, {})", fixed == ByteOrder::Big),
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

/// `big` takes the place of `patterns` where a chosen order is big-endian.
pub fn matches(
    bytes: &str,
    size: &str,
    patterns: &[(Vec<u8>, u8)],
    big: &[(Vec<u8>, u8)],
) -> String {
    let test = |(start, fill): &(Vec<u8>, u8)| {
        format!(
            "ds_matches(run, {bytes}, {size}, {}, {}, {fill})",
            spelling::string(start),
            start.len()
        )
    };
    let [usual, big] =
        [patterns, big].map(|all| all.iter().map(test).collect::<Vec<_>>().join(" || "));
    if usual == big { format!("({usual})") } else { format!("({bytes}.is_big ? {big} : {usual})") }
}
