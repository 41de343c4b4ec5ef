//! A record's values, and the addresses of its links.

use super::expressions::{Writer, evaluator};
use super::header::Header;
use super::spelling::{self, label};
use crate::codegen::compiler::model::{ItemId, Let, Link, Logic, Name, Needs, Ty};
use crate::codegen::program::Shape;

const SITE: &str = "const diskschema_site *site";

pub fn write(out: &mut Header<'_, '_>, id: ItemId, logic: &Logic) {
    logic.values.iter().for_each(|named| value(out, id, named));
    logic.links.iter().for_each(|own| link(out, id, own));
}

/// Writes the function that other expressions call too, and gives its name.
fn define(out: &mut Header<'_, '_>, id: ItemId, name: &Name, result: &str, code: &str) -> String {
    let (function, parameters) = (evaluator(out, id, name), "ds_run *run, ds_ref self");
    out.declare(result, &function, parameters);
    out.function(
        name,
        result,
        &function,
        parameters,
        &["(void)run;", "(void)self;", &format!("return {code};")],
    );
    function
}

fn value(out: &mut Header<'_, '_>, id: ItemId, Let { label: name, doc, text, value }: &Let) {
    put!(out);
    let (ty, code) = (spelling::ty(&value.ty), Writer::new(out, id).value(value));
    let function = define(out, id, name, ty, &code);
    let (site, parameters) = match value.needs {
        Needs::Nothing => ("NULL", "const void *bytes".to_owned()),
        _ => ("site", format!("const void *bytes, {SITE}")),
    };
    let (start, call) = (
        format!("ds_run run = ds_start({site});"),
        format!("{function}(&run, ds_record(bytes, {site}))"),
    );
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
    let function = define(out, id, &element.label, "ds_ref", &code);
    let summary =
        format!("`{} {}`, unless it is absent or off the area.", element.type_name, link.text);
    out.comment(&[&element.doc[..], &[summary]].concat());
    let body = [
        "ds_run run = ds_start(site);",
        &format!(
            "ds_ref target = ds_inside(&run, {function}(&run, ds_record(bytes, site)), {});",
            element.place.size
        ),
        "span->offset = target.at;",
        "span->count = target.count;",
        "span->stride = target.stride;",
        "return ds_settle(&run);",
    ];
    let name = format!("{}_link_{}", out.prefix(id), label(&element.label));
    out.function(
        &element.label,
        "bool",
        &name,
        &format!("const void *bytes, {SITE}, diskschema_span *span"),
        &body,
    );
}
