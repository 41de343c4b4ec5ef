//! Holds a record to its rules, and brings its checksums up to date.
//!
//! Both take the `length` of the bytes in memory, or 0 where the area has those after the record.

use super::expressions::{Writer, evaluator, load, matches, part};
use super::header::Header;
use super::spelling::order;
use crate::codegen::compiler::model::{
    self, Checksum, Coverage, Expr, Field, ItemId, Method, Model, Needs, Place, Record, Rule, Ty,
    Type,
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
            "ds_into(bytes, 0)",
            "Those over links are left. It fails if one needs more than `length` bytes.",
        ),
    ];
    for (suffix, work, last, summary) in entries {
        let bytes = if work == "judge" { "const void *bytes" } else { "void *bytes" };
        let call = |site, length| {
            format!("ds_{work}_{prefix}(&run, ds_record(bytes, {site}), {length}, {last})")
        };
        out.comment(&[summary.into()]);
        let body = [
            "ds_run run = ds_start(NULL);".into(),
            format!("return length >= {size} && {};", call("NULL", "length")),
        ];
        out.function(
            name,
            "bool",
            &format!("{prefix}_{suffix}"),
            &format!("{bytes}, size_t length"),
            &body,
        );
        out.comment(&["With what needs the site too, such as a checksum over a link.".into()]);
        let body =
            ["ds_run run = ds_start(site);".into(), format!("return {};", call("site", "0"))];
        out.function(
            name,
            "bool",
            &format!("{prefix}_{suffix}_at"),
            &format!("{bytes}, const diskschema_site *site"),
            &body,
        );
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
                matches(&bytes, &place.size.to_string(), &patterns)
            }
            Rule::Checksum(checksum) => {
                if let [Coverage::Link(index)] = checksum.parts[..] {
                    let target =
                        evaluator(out, id, &out.model.record(id).logic.links[index].element.label);
                    tests.extend([
                        "run->site".into(),
                        format!("((void){target}(run, self), ds_settle(run))"),
                    ]);
                }
                let sum = format!("{}(run, self, length)", sum(out, id, checksum, place));
                let store = format!(
                    "ds_put(bytes + {}, {}, {}, sum);",
                    place.offset,
                    place.size,
                    order(place.order)
                );
                let update = format!(
                    "{{ uint64_t sum = {sum}; if (!ds_settle(run)) return false; {store} }}"
                );
                self.update[1].push(when(&tests, &update));
                format!("ds_holds(run, {sum} == {})", load(&bytes, place, &ty))
            }
        };
        tests.extend(
            field.advisory.then(|| "is_strict".into()).into_iter().chain([format!("!{holds}")]),
        );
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
        let fails = |call: String| {
            format!("{each}{}", when(&[chosen, &[format!("!{call}")]].concat(), "return false;"))
        };
        // The links of a shipped record mean nothing inside another. Where that makes no
        // difference, the code stays the same whichever file the record is from.
        self.judge.push(fails(match field.opaque && may_need_site(out.model, field) {
            true => format!(
                "(is_strict ? {prefix}_check : {prefix}_is_usable)(self.own + {at}, {size})"
            ),
            false => format!("ds_judge_{prefix}(run, ds_part(self, {at}), {size}, is_strict)"),
        }));
        self.update[0].push(fails(format!(
            "ds_update_{prefix}(run, ds_part(self, {at}), {size}, bytes + {at})"
        )));
    }
}

fn may_need_site(model: &Model, field: &Field) -> bool {
    let needs = |expr: &Expr| expr.needs > Needs::Nothing;
    let in_record = |Record { fields, logic, .. }: &Record| {
        !logic.links.is_empty()
            || logic.requirements.iter().any(|it| it.condition.iter().chain([&it.test]).any(needs))
            || fields.iter().any(|field| may_need_site(model, field))
    };
    field.condition.iter().any(needs)
        || match field.ty.innermost() {
            Type::Variant(variant) => {
                variant.cases.iter().any(|case| may_need_site(model, &case.field))
            }
            ty => model.record_of(ty).is_some_and(|id| in_record(model.record(id))),
        }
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

/// Writes the function that computes a checksum, and gives its name.
fn sum(out: &mut Header<'_, '_>, id: ItemId, checksum: &Checksum, place: &Place) -> String {
    let Checksum { inverted, negated, .. } = *checksum;
    let init = checksum.init.as_ref().map(|init| match *init.node {
        model::Node::Constant(init) => init as u64,
        _ => {
            out.refuse(id);
            0
        }
    });
    if matches!(checksum.method, Method::Crc(crc) if usize::from(crc.width) > 8 * place.size) {
        out.refuse(id);
    }
    let of_words = |method, word| {
        format!(
            "{method}, {}, {word}, {:#x}u, 0, 0, false, false",
            8 * place.size,
            init.unwrap_or(0)
        )
    };
    let method = match checksum.method {
        Method::Crc(crc) => {
            // Formats state the register's first value, and the catalogue states it before reflection.
            let unreflected =
                |init: u64| if crc.refin { init.reverse_bits() >> (64 - crc.width) } else { init };
            let init = init.map_or(crc.init, unreflected);
            format!(
                "DS_CRC, {}, 1, {init:#x}u, {:#x}u, {:#x}u, {}, {}",
                crc.width, crc.poly, crc.xorout, crc.refin, crc.refout
            )
        }
        Method::Sum(word) => of_words("DS_SUM", word),
        Method::Xor(word) => of_words("DS_XOR", word),
        Method::RotateSum(word) => of_words("DS_ROTATE_SUM", word),
    };
    let call = match &checksum.parts[..] {
        [Coverage::Bytes(bytes)] => {
            format!("ds_sum(run, &rule, self, self, {}, {})", bytes.start, bytes.end)
        }
        [Coverage::Counted(count)] => {
            format!(
                "ds_sum_counted(run, &rule, self, length, {})",
                load(&part("self", count), count, &Ty::Unsigned(0, u64::MAX))
            )
        }
        [Coverage::Link(index)] => {
            let element = &out.model.record(id).logic.links[*index].element;
            format!(
                "ds_sum_linked(run, &rule, self, {}(run, self), {})",
                evaluator(out, id, &element.label),
                element.place.size
            )
        }
        _ => {
            out.refuse(id);
            String::new()
        }
    };
    let except: String =
        checksum.except.iter().map(|(start, end)| format!("{start}u, {end}u, ")).collect();
    let field = format!(
        "{}, {}, {}, {}",
        out.model.items[id].size,
        place.offset,
        place.size,
        order(place.order)
    );
    let body = [
        format!("static const uint64_t except[] = {{{except}0, 0}};"),
        format!(
            "static const ds_checksum rule = {{{field}, {method}, {inverted}, {negated}, except}};"
        ),
        "(void)length;".into(),
        format!("return {call};"),
    ];
    out.helper(id, "uint64_t", "ds_run *run, ds_ref self, size_t length", &body)
}
