//! A record's values, and the addresses of its links.

use super::entry::Entry;
use super::expressions::{Writer, evaluator, reacher};
use super::header::Header;
use super::spelling::{self, label};
use crate::codegen::compiler::model::{ByteOrder, ItemId, Let, Link, Logic, Name, Needs, Ty};
use crate::codegen::program::Shape;

pub fn write(out: &mut Header<'_, '_>, id: ItemId, logic: &Logic) {
    logic.values.iter().for_each(|named| value(out, id, named));
    logic.links.iter().for_each(|own| link(out, id, own));
}

/// Writes the function that other expressions call too, and gives its name.
fn define(out: &mut Header<'_, '_>, id: ItemId, name: &Name, result: &str, code: &str) -> String {
    let function = evaluator(out, id, name);
    let body = ["(void)run;".into(), "(void)self;".into(), format!("return {code};")];
    out.evaluator(name, result, &function, &body);
    function
}

fn value(out: &mut Header<'_, '_>, id: ItemId, Let { label: name, doc, text, value }: &Let) {
    put!(out);
    let (ty, code) = (spelling::ty(&value.ty), Writer::new(out, id).value(value));
    let function = define(out, id, name, ty, &code);
    let entry = Entry::new(out, id, value.needs > Needs::Nothing);
    let parameters = format!("const void *bytes{}", entry.parameters);
    let (start, call) = (entry.start(), format!("{function}(&run, {})", entry.record));
    let getter = format!("{}_get_{}", out.prefix(id), label(name));
    let is_bytes = matches!(value.ty, Ty::Stored(..) | Ty::Linked(..) | Ty::Chain(..));
    let origin = if value.needs == Needs::Nothing { "record" } else { "area" };
    let remark = is_bytes.then(|| format!("It gives the offset of that in the {origin}."));
    out.comment(
        &doc.iter().cloned().chain([format!("`{text}`")]).chain(remark).collect::<Vec<_>>(),
    );
    let (ty, call) = if is_bytes { ("uint64_t", call + ".at") } else { (ty, call) };
    if value.is_fallible || value.needs == Needs::Device {
        let body = [start, format!("*value = {call};"), "return ds_settle(&run);".into()];
        out.function(name, "bool", &getter, &format!("{parameters}, {ty} *value"), &body);
    } else {
        out.function(name, ty, &getter, &parameters, &[start, format!("return {call};")]);
    }
}

fn link(out: &mut Header<'_, '_>, id: ItemId, link: &Link) {
    put!(out);
    let (element, mut writer) = (&link.element, Writer::new(out, id));
    let mut or = |expr: &Option<_>, usual: usize| {
        expr.as_ref().map_or(usual.to_string(), |expr| writer.value(expr))
    };
    let (count, stride) = (or(&link.count, 1), or(&link.stride, element.place.size));
    let mut code = format!("ds_span({}, {count}, {stride})", writer.value(&link.at));
    if link.shape == Shape::Next {
        code = format!("ds_chained({code}, self)");
    }
    if let Some(condition) = &link.condition {
        code = format!("{} ? {code} : ds_span(ds_none(run), 0, 1)", writer.value(condition));
    }
    let stated = define(out, id, &element.label, "ds_ref", &code);
    reach(out, id, link, &stated);
    entry(out, id, link);
}

/// Writes the function that gives a link's target: inside the area, with what the link supplies,
/// and up to its end. `stated` gives it as the record states it.
fn reach(out: &mut Header<'_, '_>, id: ItemId, link: &Link, stated: &str) {
    let (place, mut span) = (&link.element.place, format!("{stated}(run, self)"));
    if link.until.is_some() && link.count.is_some() {
        span = format!("ds_fitted(run, {span})");
    }
    let mut body = vec![format!("ds_ref target = ds_inside(run, {span}, {});", place.size)];
    if place.order == ByteOrder::Chosen {
        body.push("target.is_big = self.is_big;".into());
    }
    let mut writer = Writer::new(out, id);
    for (slot, value) in &link.with {
        let value = writer.value(value);
        body.push(format!("if (!run->nothing) ds_give(run, &target, {slot}, {value});"));
    }
    body.extend(writer.ends(link).iter().map(|end| format!("target = {end};")));
    body.push("return target;".into());
    out.evaluator(&link.element.label, "ds_ref", &reacher(out, id, link), &body);
}

fn entry(out: &mut Header<'_, '_>, id: ItemId, link: &Link) {
    let (model, element, entry) = (out.model, &link.element, Entry::new(out, id, true));
    let count = match model.next_of(link).filter(|_| model.ends(link).next().is_some()) {
        Some((id, next)) => format!("ds_chain_length(&run, found, {})", reacher(out, id, next)),
        None => "found.count".into(),
    };
    let mut parameters = format!("const void *bytes{}, diskschema_span *span", entry.parameters);
    let mut body = vec![
        entry.start(),
        format!("ds_ref found = {}(&run, {});", reacher(out, id, link), entry.record),
        "span->offset = found.at;".into(),
        format!("span->count = {count};"),
        "span->stride = found.stride;".into(),
    ];
    if model.record_of(&element.ty).is_some_and(|target| out.takes_place[target]) {
        parameters += ", diskschema_place *target";
        body.push("*target = ds_place(&run, found);".into());
    }
    body.push("return ds_settle(&run);".into());
    let summary =
        format!("`{} {}`, unless it is absent or off the area.", element.type_name, link.text);
    out.comment(&[&element.doc[..], &[summary]].concat());
    let name = format!("{}_link_{}", out.prefix(id), label(&element.label));
    out.function(&element.label, "bool", &name, &parameters, &body);
}
