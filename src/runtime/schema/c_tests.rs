//! Compiles the header of every schema, and holds it to the Rust on random bytes.

#[path = "../../../tests/suite/support/choices.rs"]
mod choices;
#[allow(dead_code, reason = "the test suite uses the rest")]
#[path = "../../../tests/suite/support/schemas.rs"]
mod schemas;

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use heck::ToSnakeCase;

use crate::block::BlockIo;
use crate::codegen::c::entry::takes_place;
use crate::codegen::compiler::lower;
use crate::codegen::compiler::model::{
    self, ByteOrder, Expr, ItemId, Model, Needs, Rule, Ty, Type,
};
use crate::codegen::compiler::steps::Steps;
use crate::codegen::program::{Op, Operator};
use crate::runtime::record::area::{Frame, Location, Span};
use crate::runtime::record::crc32::crc32;
use crate::runtime::record::expression::{Expression, Pattern, contains};
use crate::runtime::record::layout::{self, Kind, Shape};
use crate::runtime::record::{Layout, update};
use crate::runtime::schema::{Schema, SchemaFile};

const WARNINGS: &str = "-Wall -Wextra -Wpedantic -Wconversion -Wsign-conversion -Wshadow -Wcast-qual \
                        -Wcast-align=strict -Wundef -Werror";

const HARNESS: &str = r#"
#include "schema.h"
#include <stdio.h>
#include <string.h>
static uint8_t area[1 << 22], copy[1 << 22];
static diskschema_site site;
static diskschema_place place, to;
static diskschema_span it;
static bool fetch(void *context, uint64_t offset, void *buffer, size_t length) {
    return offset + length <= site.end && memcpy(buffer, (uint8_t *)context + offset, length);
}
static void show(const char *what, bool is_there, uint64_t value) {
    is_there ? printf("%s %llu\n", what, (unsigned long long)value) : printf("%s none\n", what);
}
static uint64_t crc(size_t length) {
    uint32_t sum = ~0u;
    for (size_t bit = 0; bit < 8 * length; bit++) sum = sum >> 1 ^ ((sum ^ copy[bit / 8] >> bit % 8) & 1) * 0xedb88320;
    return ~sum;
}
static uint64_t digest(diskschema_place of) {
    uint64_t sum = of.site.here ^ of.site.head << 16 ^ of.index << 32 ^ of.origin << 48;
    for (unsigned slot = 0; slot < 8; slot++) sum = sum * 31 + (of.known >> slot & 1 ? of.given[slot] : 77);
    return sum;
}
static const uint8_t *next(size_t size, uint64_t sector_size, unsigned round) {
    uint64_t here = 1 + round % 7;
    site = (diskschema_site){here, here, fread(area, 1, size, stdin), sector_size, fetch, area};
    place = diskschema_place_of(site, 4096);
    place.index = round % 4;
    place.known = round % 11 ? 0xff : 0;
    for (unsigned slot = 0; slot < 8; slot++) place.given[slot] = (round + slot) % 6;
    return area + here;
}
"#;

struct Dice(u64);

impl Dice {
    fn byte(&mut self) -> u8 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 56) as u8
    }
}

/// What the harness's `next` makes.
fn location(end: usize, sector_size: u64, round: usize) -> Location {
    let start = Location::new(sector_size, end as u64).at(1 + round as u64 % 7);
    let mut location = Location { origin: 4096, index: round as u64 % 4, ..start };
    for slot in (0..8).filter(|_| !round.is_multiple_of(11)) {
        location.given.set(slot, Some((round as u64 + u64::from(slot)) % 6));
    }
    location
}

/// What the harness's `digest` gives.
fn digest(Location { here, head, index, origin, given, .. }: Location) -> u64 {
    (0..8).fold(here ^ head << 16 ^ index << 32 ^ origin << 48, |sum, slot| {
        sum.wrapping_mul(31).wrapping_add(given.get(slot).unwrap_or(77))
    })
}

/// Makes most fields hold their rules, which random bytes would never do.
fn obey(model: &Model, id: ItemId, bytes: &mut [u8], mut is_big: bool, dice: &mut Dice) {
    let record = model.record(id);
    for field in &record.fields {
        if let Some(test) = &record.logic.big_if {
            is_big = evaluate(model, test, false, Frame::alone(bytes, &[])) == Some(1);
        }
        let is_swapped = is_big && field.place.order == ByteOrder::Chosen;
        let order = if is_swapped { ByteOrder::Big } else { field.place.order };
        let place = &model::Place { order, ..field.place.clone() };
        let own = place.offset..place.offset + place.size;
        match (&field.rule, model.record_of(field.ty.innermost())) {
            _ if dice.byte() < 8 => {}
            (Some(Rule::Integers(ranges)), _) => {
                lower::place(place).store(bytes, *ranges[0].start() as u64)
            }
            (Some(Rule::OneOf(values)), _) => {
                let (mut start, fill) =
                    model::on_disk(&values[usize::from(dice.byte()) % values.len()], place);
                if is_swapped && matches!(field.ty, Type::Utf16 { .. }) {
                    start = model::swapped(&start);
                }
                bytes[own.clone()].fill(fill);
                bytes[own][..start.len()].copy_from_slice(&start);
            }
            (_, Some(inner)) => bytes[own]
                .chunks_mut(model.items[inner].size.max(1))
                .for_each(|it| obey(model, inner, it, is_swapped, dice)),
            _ => {}
        }
    }
}

fn evaluate(model: &Model, value: &Expr, is_big: bool, frame: Frame<'_>) -> Option<u64> {
    let Steps { ops, ranges, patterns, needs_area, .. } =
        Steps::new(model, is_big, |steps| steps.value(value, None));
    let patterns: Vec<_> = patterns.iter().map(|(start, fill)| Pattern(start, *fill)).collect();
    let run = |ops: &[_]| {
        let expression = Expression { ops, ranges: &ranges, patterns: &patterns, needs_area };
        expression.number(frame).or_else(|| Some(expression.bytes(frame)?.start))
    };
    // A number below zero is told by its complement.
    let last = ops.len() as u16 - 1;
    let flipped =
        [&ops[..], &[Op::Constant(-1), Op::Signed(Operator::BitXor, last, last + 1)]].concat();
    run(&ops).or_else(|| run(&flipped).filter(|_| value.ty == Ty::Signed).map(|number| !number))
}

/// Each question about a record: its name, C that answers it, and the answer of the Rust.
fn questions(
    model: &Model,
    id: ItemId,
    little: &Layout<'_>,
    area: &[u8],
    location: Location,
    round: usize,
) -> Vec<(String, String, Option<u64>)> {
    let (prefix, record, size) = (little.name().to_snake_case(), model.record(id), little.size());
    let (bytes, following) = area[location.here as usize..].split_at(size);
    let [layout, other] = [bytes, &area[..size]].map(|it| in_order(little, round).for_bytes(it));
    let (is_big, takes_place) = (!std::ptr::eq(layout, little), takes_place(model));
    let order = if record.follows_order() { ", round % 2" } else { "" };
    let site = if takes_place[id] { "&place" } else { "&site" };
    let fetch = |offset: u64, buffer: &mut [u8]| BlockIo::read_at(area, offset, buffer).ok();
    let (alone, placed) = (Frame::alone(bytes, following), Frame::in_area(bytes, location, &fetch));
    let mut all = Vec::new();
    let mut ask =
        |name: &str, code: String, answer| all.push((format!("{prefix} {name}"), code, answer));
    if record.has_order_test {
        ask("is_big", format!("value = {prefix}_is_big(bytes)"), Some(is_big.into()));
    }
    for (suffix, last, frame) in [("", "site.end - site.here", alone), ("_at", site, placed)] {
        let violation = layout.first_violation(frame).err();
        ask(
            "check",
            format!("value = {prefix}_check{suffix}(bytes{order}, {last})"),
            Some(violation.is_none().into()),
        );
        let is_usable = violation.is_none_or(|it| it.is_advisory());
        ask(
            "usable",
            format!("value = {prefix}_is_usable{suffix}(bytes{order}, {last})"),
            Some(is_usable.into()),
        );
        let mut updated = bytes.to_vec();
        let answer =
            update::checksums(layout, &mut updated, frame).ok().map(|()| crc32(&updated).into());
        ask(
            "update",
            format!(
                "is = {prefix}_update_checksums{suffix}(copy{order}, {last}), value = crc({size})"
            ),
            answer,
        );
    }
    let fields = layout.fields().iter().zip(other.fields()).zip(&record.fields);
    for ((field, theirs), own) in fields.filter(|((field, _), _)| !field.is_padding()) {
        let (name, mut place) = (field.label().to_snake_case(), field.place);
        if let Kind::Variant(selector, cases) = field.kind {
            let value = selector.number(bytes);
            let chosen = cases.iter().position(|(ranges, _)| contains(ranges, value));
            for (index, (_, case)) in cases.iter().enumerate() {
                let case = case.label().to_snake_case();
                let code = format!("value = {prefix}_{name}_is_{case}(bytes{order})");
                ask(&name, code, Some((chosen.unwrap_or(cases.len() - 1) == index).into()));
            }
        }
        let (index, kind) = match (field.kind, &own.ty) {
            (Kind::Array(&kind, count), _) if !matches!(kind, Kind::Array(..) | Kind::Utf16) => {
                place.size /= count;
                place.offset += (count - 1) * place.size;
                (format!(", {}", count - 1), kind)
            }
            (Kind::Utf16, _) => {
                place.size = 2;
                (", 0".into(), Kind::Unsigned)
            }
            (_, Type::Array { .. }) => continue,
            (kind, _) => (String::new(), kind),
        };
        let getter = |from| format!("{prefix}_get_{name}({from}{order}{index})");
        match kind {
            Kind::Signed => {
                ask(&name, format!("value = {}", getter("bytes")), Some(place.signed(bytes) as u64))
            }
            Kind::Guid | Kind::Enum(_) if place.size == 16 => ask(
                &name,
                format!("value = {}.high", getter("bytes")),
                Some((place.guid(bytes) >> 64) as u64),
            ),
            Kind::Unsigned | Kind::Enum(_) => {
                ask(&name, format!("value = {}", getter("bytes")), Some(place.unsigned(bytes)))
            }
            Kind::Bool => ask(
                &name,
                format!("value = {}", getter("bytes")),
                Some((place.unsigned(bytes) != 0).into()),
            ),
            _ => {}
        }
        // Setting it to what another record has.
        let (mut set, theirs) =
            (bytes.to_vec(), layout::Place { order: theirs.place.order, ..place });
        match kind {
            Kind::Bool => place.store(&mut set, (place.unsigned(area) != 0).into()),
            Kind::Guid | Kind::Enum(_) if place.size == 16 => {
                set[place.range()].copy_from_slice(&area[place.range()]);
                for group in [0..4, 4..6, 6..8].into_iter().filter(|_| theirs != place) {
                    set[place.range()][group].reverse();
                }
            }
            Kind::Unsigned | Kind::Signed | Kind::Float | Kind::Enum(_) => {
                place.store(&mut set, theirs.unsigned(area))
            }
            _ => set[place.range()].copy_from_slice(&area[place.range()]),
        }
        ask(
            &name,
            format!(
                "{prefix}_set_{name}(copy{order}{index}, {}), value = crc({size})",
                getter("area")
            ),
            Some(crc32(&set).into()),
        );
    }
    for named in record.logic.values.iter().filter(|named| named.value.ty != Ty::Guid) {
        let (name, value) = (named.label.written.to_snake_case(), &named.value);
        let (site, frame) = match value.needs {
            Needs::Nothing => (order.to_owned(), alone),
            _ => (format!("{order}, {site}"), placed),
        };
        let ty = crate::codegen::c::spelling::ty(&value.ty).replace("ds_ref", "uint64_t");
        let code = match value.is_fallible || value.needs == Needs::Device {
            true => format!("{ty} own; is = {prefix}_get_{name}(bytes{site}, &own), value = own"),
            false => format!("value = {prefix}_get_{name}(bytes{site})"),
        };
        ask(&name, code, evaluate(model, value, is_big, frame));
    }
    for (link, own) in layout.links().iter().zip(&record.logic.links) {
        let mut span =
            link.span(placed).and_then(|span| span.checked(link.element.size(), location.end).ok());
        if let Some(length) = link.length.filter(|_| link.shape == Shape::Chain) {
            span = span.zip(length.number(placed)).map(|(span, count)| Span { count, ..span });
        }
        let (name, mut target) = (link.label().to_snake_case(), "");
        let call = |target| format!("is = {prefix}_link_{name}(bytes{order}, {site}, &it{target})");
        if model.record_of(&own.element.ty).is_some_and(|id| takes_place[id]) {
            target = ", &to";
            let first = span.map(|span| (link.location(span.at, location, placed), span.stride));
            let (value, answer) = match link.shape {
                Shape::Array => (
                    "diskschema_element(to, it, 2)",
                    first.map(|(it, stride)| it.element(2, stride)),
                ),
                _ => ("to", first.map(|(it, _)| it)),
            };
            ask(&name, format!("{}, value = digest({value})", call(target)), answer.map(digest));
        }
        let code = call(target) + ", value = it.offset ^ it.count << 20 ^ it.stride << 40";
        ask(&name, code, span.map(|span| span.at ^ span.count << 20 ^ span.stride << 40));
    }
    all
}

/// A record that follows its holder's order is big-endian in every other round.
fn in_order<'l, 'a>(layout: &'l Layout<'a>, round: usize) -> &'l Layout<'a> {
    layout.in_order([layout::ByteOrder::Little, layout::ByteOrder::Big][round % 2])
}

/// Gives how many checks held, and how many did not.
fn compare(name: &str, schema: &Schema, sector_size: u64) -> [usize; 2] {
    let folder = tempfile::tempdir().unwrap();
    let run = |line: &str| {
        let output =
            Command::new("sh").args(["-c", line]).current_dir(folder.path()).output().unwrap();
        assert!(
            output.status.success(),
            "{name}: {line}\n{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    };
    let write = |file: &str, bytes: &[u8]| std::fs::write(folder.path().join(file), bytes).unwrap();
    write("schema.h", schema.to_c().unwrap_or_else(|error| panic!("{error}")).as_bytes());
    write("twice.c", b"#include \"schema.h\"\n#include \"schema.h\"\n");
    run(&format!(
        "cc -std=c99 -ffreestanding -nostdinc -isystem $(cc -print-file-name=include) {WARNINGS} -c twice.c"
    ));
    run(&format!("c++ -std=c++11 -x c++ {WARNINGS} -c twice.c"));
    let (model, mut dice) = (schema.compiled.model(), Dice(1));
    let (mut main, mut input, mut expected) = (String::new(), Vec::new(), String::new());
    let mut functions = String::new();
    let records = model.declared.iter().filter(|&&id| model.items[id].body.record().is_some());
    for (&id, layout) in records.zip(schema.layouts()) {
        let (size, rounds) = (2 * layout.size() + 600, if layout.size() > 8192 { 2 } else { 60 });
        for round in 0..rounds {
            let shape = |byte: u8| {
                [byte, byte % 4, byte % 2 * 255, (byte > 240).into(), byte % 32][round % 5]
            };
            let mut area: Vec<_> = (0..size).map(|_| shape(dice.byte())).collect();
            let location = location(size, sector_size, round);
            let here = location.here as usize;
            let (record, following) = area[here..].split_at_mut(layout.size());
            obey(model, id, record, round % 2 == 1, &mut dice);
            if round % 3 > 0 {
                update::checksums(in_order(layout, round), record, Frame::alone(&[], following))
                    .ok();
            }
            if round % 3 > 1 {
                let before = area.clone();
                let fetch = |at, buffer: &mut [u8]| BlockIo::read_at(&before[..], at, buffer).ok();
                let frame = Frame::in_area(&[], location, &fetch);
                let record = &mut area[here..][..layout.size()];
                update::checksums(in_order(layout, round), record, frame).ok();
            }
            let questions = questions(model, id, layout, &area, location, round);
            for (name, _, answer) in &questions {
                writeln!(expected, "{name} {}", answer.map_or("none".into(), |it| it.to_string()))
                    .unwrap();
            }
            input.extend(area);
            if round == 0 {
                writeln!(main, "ask{id}();").unwrap();
                writeln!(functions, "static void ask{id}(void) {{ for (int round = 0; round < {rounds}; round++) {{ const uint8_t *bytes = next({size}, {sector_size}, round);").unwrap();
                for (name, code, _) in questions {
                    writeln!(functions, "{{ bool is = true; uint64_t value; memcpy(copy, bytes, site.end - site.here); {code}; show({name:?}, is, value); }}").unwrap();
                }
                functions += "} }\n";
            }
        }
    }
    write("main.c", format!("{HARNESS}{functions}int main(void) {{\n{main}}}\n").as_bytes());
    write("input", &input);
    let found = run(
        "cc -std=c99 -fsanitize=address,undefined -fno-sanitize-recover=all main.c && ./a.out <input",
    );
    for (index, (found, expected)) in found.lines().zip(expected.lines()).enumerate() {
        assert_eq!(found, expected, "{name}, answer {index}");
    }
    assert_eq!(found.len(), expected.len(), "{name}");
    [" check 1\n", " check 0\n"].map(|answer| found.matches(answer).count())
}

#[test]
#[ignore = "needs cc and c++"]
fn every_schema_s_header_agrees_with_the_rust() {
    let files = |folder| {
        let entries =
            std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
        let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
        paths.retain(|path| path.extension().is_some_and(|end| end == "schema"));
        paths.sort();
        paths
    };
    let together =
        ["schema/formats", "schema/containers", "schema/internal", "schema/undo"].map(files);
    let alone = files("tests/language").into_iter().map(|path| vec![path]);
    // With sectors this small, links that count them land in a small area.
    let mut checks = vec![compare("shipped", &Schema::shipped(), 8)];
    for paths in together.into_iter().chain(alone) {
        let read =
            |path: &PathBuf| SchemaFile::new(path.to_str().unwrap(), std::fs::read(path).unwrap());
        let schema = Schema::from_files(paths.iter().map(read)).unwrap();
        checks.push(compare(paths[0].to_str().unwrap(), &schema, 8));
    }
    assert!(
        [0, 1].iter().all(|&side| checks.iter().map(|counts| counts[side]).sum::<usize>() > 1000)
    );
}

#[test]
#[ignore = "needs cc and c++"]
fn random_expressions_agree_with_the_rust() {
    let (mut text, mut dice) = (schemas::CALC.to_owned(), Dice(2));
    for index in 0..400 {
        let bytes = [(); 64].map(|()| dice.byte());
        let make = if index % 4 == 0 { schemas::flag } else { schemas::number };
        let line = format!(
            "let v{index} = {}\n",
            make(&mut choices::Choices(bytes.iter()), 1 + index % 3)
        );
        // A few have mistakes, such as an index that is always past the end.
        if Schema::parse("calc", format!("{}{line}}}", schemas::CALC)).is_ok() {
            text += &line;
        }
    }
    assert!(text.lines().count() > 350);
    // The compiler leaves out a test for overflow that no real size of a sector needs.
    compare("random", &Schema::parse("calc", text + "}").unwrap(), 512);
}
