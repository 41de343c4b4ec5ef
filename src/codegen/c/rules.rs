//! Holds a record to its rules, and brings its checksums up to date.
//!
//! Both take the `length` of the bytes in memory, or 0 where the area has those after the record.

use super::checksums;
use super::entry::{Entry, in_rules, with_cases};
use super::expressions::{Writer, held, load, matches, ordered, part};
use super::header::Header;
use super::spelling::order;
use crate::codegen::compiler::model::{
    self, ByteOrder, Expr, Field, ItemId, Model, Needs, Place, Record, Rule, Ty, Type,
};

/// The statements of the two functions that do the work.
#[derive(Default)]
struct Bodies {
    judge: Vec<String>,
    /// Those for the records inside, and those for its own checksums.
    update: [Vec<String>; 2],
}

pub fn write(out: &mut Header<'_, '_>, id: ItemId, record: &Record) {
    put!(out);
    let mut bodies = Bodies::default();
    record.fields.iter().for_each(|field| bodies.field(out, id, field, &field.place, &[]));
    for requirement in &record.logic.requirements {
        let mut tests = applies(out, id, requirement.condition.as_ref());
        tests.extend(requirement.advisory.then(|| "is_strict".into()));
        tests.extend((requirement.test.needs > Needs::Nothing).then(|| "run->site".into()));
        tests.push(format!("!ds_holds(run, {})", Writer::new(out, id).value(&requirement.test)));
        bodies.judge.push(when(&tests, "return false;"));
    }
    let Bodies { mut judge, update: [mut update, sums] } = bodies;
    if !sums.is_empty() {
        [&mut judge, &mut update]
            .into_iter()
            .for_each(|it| it.insert(0, "uint64_t sum = 0;".into()));
    }
    judge.extend(
        ["(void)self, (void)length, (void)is_strict;", "return !run->failed;"].map(String::from),
    );
    // One checksum may cover another, so as many rounds as there are checksums settle them all.
    update.extend((0..sums.len()).flat_map(|_| sums.clone()));
    update.extend(
        ["(void)bytes, (void)self, (void)length;", "return !run->failed;"].map(String::from),
    );
    let (item, prefix) = (&out.model.items[id], out.prefix(id));
    let (name, size) = (&item.name, item.size);
    out.function(
        name,
        "bool",
        &format!("ds_judge_{prefix}"),
        "ds_run *run, ds_ref self, size_t length, bool is_strict",
        &judge,
    );
    out.function(
        name,
        "bool",
        &format!("ds_update_{prefix}"),
        "ds_run *run, ds_ref self, size_t length, uint8_t *bytes",
        &update,
    );
    let entries = [
        (
            "check",
            "judge",
            "true",
            "Whether it holds every rule that needs no site. A checksum may cover all `length` bytes.",
        ),
        ("is_usable", "judge", "false", "The same, but for advisory rules."),
        (
            "update_checksums",
            "update",
            "(uint8_t *)bytes",
            "Those that need a site are left. It fails if one needs more than `length` bytes.",
        ),
    ];
    let (alone, placed) = (Entry::new(out, id, false), Entry::new(out, id, true));
    // A compiler warns of a test that cannot fail.
    let fits = if size > 0 { format!("length >= {size} && ") } else { String::new() };
    for (suffix, work, last, summary) in entries {
        let bytes = if work == "judge" { "const void *bytes" } else { "void *bytes" };
        let call = |record, length| format!("ds_{work}_{prefix}(&run, {record}, {length}, {last})");
        out.comment(&[summary.into()]);
        let body = [alone.start(), format!("return {fits}{};", call(&alone.record, "length"))];
        let parameters = format!("{bytes}{}, size_t length", alone.parameters);
        out.function(name, "bool", &format!("{prefix}_{suffix}"), &parameters, &body);
        out.comment(&["With what needs the site too, such as a checksum over a link.".into()]);
        let body = [placed.start(), format!("return {};", call(&placed.record, "0"))];
        let parameters = format!("{bytes}{}", placed.parameters);
        out.function(name, "bool", &format!("{prefix}_{suffix}_at"), &parameters, &body);
    }
}

impl Bodies {
    /// `chosen` says when the field is there, if it is a case.
    fn field(
        &mut self,
        out: &mut Header<'_, '_>,
        id: ItemId,
        field: &Field,
        place: &Place,
        chosen: &[String],
    ) {
        if let Type::Variant(variant) = &field.ty {
            for (index, case) in variant.cases.iter().enumerate() {
                let chosen = [Writer::new(out, id).is_case("self", variant, index)];
                self.field(
                    out,
                    id,
                    &case.field,
                    &Place { offset: place.offset, ..case.field.place.clone() },
                    &chosen,
                );
            }
        } else if let Some(inner) = out.model.record_of(field.ty.innermost()) {
            self.nested(out, inner, field, place, chosen);
        }
        let Some(rule) = &field.rule else { return };
        let (bytes, mut tests) =
            (part("self", place), [chosen, &applies(out, id, field.condition.as_ref())].concat());
        let ty = match out.model.stored(&field.ty) {
            Type::Integer { signed: true, .. } if !matches!(rule, Rule::Checksum(_)) => Ty::Signed,
            _ => Ty::Unsigned(0, u64::MAX),
        };
        let holds = match rule {
            Rule::Integers(ranges) => {
                Writer::new(out, id).is_in(&load(&bytes, place, &ty), &ty, ranges)
            }
            Rule::OneOf(values) => {
                let patterns: Vec<_> =
                    values.iter().map(|value| model::on_disk(value, place)).collect();
                let big =
                    values.iter().zip(&patterns).map(|(value, (start, fill))| match field.ty {
                        _ if place.order != ByteOrder::Chosen => (start.clone(), *fill),
                        Type::Utf16 { .. } => (model::swapped(start), *fill),
                        _ => {
                            model::on_disk(value, &Place { order: ByteOrder::Big, ..place.clone() })
                        }
                    });
                matches(&bytes, &place.size.to_string(), &patterns, &big.collect::<Vec<_>>())
            }
            Rule::Checksum(checksum) => {
                tests.push(checksums::write(out, id, checksum, place));
                let (Place { offset, size, .. }, order) = (place, order(place.order));
                let store =
                    format!("ds_put(bytes + {offset}, {size}, ds_resolved(self, {order}), sum);");
                let update = format!("{{ if (!ds_settle(run)) return false; {store} }}");
                self.update[1].push(when(&tests, &update));
                format!("ds_holds(run, sum == {})", load(&bytes, place, &ty))
            }
        };
        if field.advisory {
            tests.insert(0, "is_strict".into());
        }
        tests.push(format!("!{holds}"));
        self.judge.push(when(&tests, "return false;"));
    }

    fn nested(
        &mut self,
        out: &Header<'_, '_>,
        inner: ItemId,
        field: &Field,
        place: &Place,
        chosen: &[String],
    ) {
        let (prefix, size, start) = (out.prefix(inner), out.model.items[inner].size, place.offset);
        let (each, at) = match place.size == size {
            true => (String::new(), start.to_string()),
            false => (
                format!("for (size_t at = {start}; at < {}; at += {size}) ", start + place.size),
                "at".into(),
            ),
        };
        let mut record = format!("ds_part(self, {at})");
        if let Some(count) = innermost_count(&field.ty).filter(|_| out.takes_place[inner]) {
            record = format!("ds_indexed({record}, ({at} - {start}) / {size} % {count})");
        }
        let record = ordered(out, inner, held(out.model, field, record));
        let fails = |call: String| {
            format!("{each}{}", when(&[chosen, &[format!("!{call}")]].concat(), "return false;"))
        };
        // The links of a shipped record mean nothing inside another. Where that makes no
        // difference, the code stays the same whichever file the record is from.
        self.judge.push(fails(match field.opaque && may_need_site(out.model, inner) {
            true => format!(
                "(is_strict ? {prefix}_check : {prefix}_is_usable)(self.own + {at}, {size})"
            ),
            false => format!("ds_judge_{prefix}(run, {record}, {size}, is_strict)"),
        }));
        self.update[0]
            .push(fails(format!("ds_update_{prefix}(run, {record}, {size}, bytes + {at})")));
    }
}

/// Of the array whose elements are no arrays, since `index` counts in that one.
fn innermost_count(ty: &Type) -> Option<usize> {
    let Type::Array { element, count } = ty else { return None };
    innermost_count(element).or(Some(*count))
}

fn may_need_site(model: &Model, id: ItemId) -> bool {
    let record = model.record(id);
    let mut inner = with_cases(record).filter_map(|field| model.record_of(field.ty.innermost()));
    !record.logic.links.is_empty()
        || in_rules(record).any(|expr| expr.needs > Needs::Nothing)
        || inner.any(|id| may_need_site(model, id))
}

fn when(tests: &[String], statement: &str) -> String {
    if tests.is_empty() {
        statement.into()
    } else {
        format!("if ({}) {statement}", tests.join(" && "))
    }
}

/// The tests of a rule's `if`.
fn applies(out: &mut Header<'_, '_>, id: ItemId, condition: Option<&Expr>) -> Vec<String> {
    let Some(condition) = condition else { return Vec::new() };
    let holds = format!("ds_holds(run, {})", Writer::new(out, id).value(condition));
    (condition.needs > Needs::Nothing)
        .then(|| "run->site".into())
        .into_iter()
        .chain([holds])
        .collect()
}
