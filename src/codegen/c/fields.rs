//! A field's offset and size, its getter and its setter.

use super::entry::{Entry, chosen_order};
use super::expressions::Writer;
use super::header::Header;
use super::spelling::{label, order};
use crate::codegen::compiler::model::{ByteOrder, Field, ItemId, Place, Type};

pub fn write(out: &mut Header<'_, '_>, id: ItemId, field: &Field) {
    if field.ty.is_padding() {
        return;
    }
    let name = label(&field.label);
    put!(out);
    out.comment(&field.doc);
    let (upper, Place { offset, size, bits, .. }) = (name.to_uppercase(), &field.place);
    let mut facts = match bits {
        Some(bits) => vec![("SHIFT", bits.start as usize), ("BITS", bits.len())],
        None => vec![("OFFSET", *offset), ("SIZE", *size)],
    };
    facts.extend(is_indexed(&field.ty).then(|| ("COUNT", size / element_size(out, &field.ty))));
    for (fact, value) in facts {
        out.define(id, &format!("{upper}_{fact}"), &field.label, value);
    }
    accessors(out, id, field, &name, *offset);
    let Type::Variant(variant) = &field.ty else { return };
    let Entry { parameters, run, record } = Entry::new(out, id, false);
    for (index, case) in variant.cases.iter().enumerate() {
        let (case, test) = (&case.field, Writer::new(out, id).is_case(&record, variant, index));
        let (own, prefix) = (label(&case.label), out.prefix(id));
        put!(out);
        out.comment(&case.doc);
        let body = [
            format!("ds_run state = {run}, *run = &state;"),
            "(void)run;".into(),
            "(void)bytes;".into(),
            format!("return {test};"),
        ];
        out.function(
            &case.label,
            "bool",
            &format!("{prefix}_{name}_is_{own}"),
            &format!("const void *bytes{parameters}"),
            &body,
        );
        if !case.ty.is_padding() {
            accessors(out, id, case, &format!("{name}_{own}"), *offset);
        }
    }
}

/// An array of arrays takes one index, over all of its elements.
fn is_indexed(ty: &Type) -> bool {
    matches!(ty, Type::Array { .. } | Type::Utf16 { .. })
}

fn element_size(out: &Header<'_, '_>, ty: &Type) -> usize {
    match ty.innermost() {
        Type::Utf16 { .. } => 2,
        element => out.model.size_of(element),
    }
}

fn accessors(out: &mut Header<'_, '_>, id: ItemId, field: &Field, name: &str, offset: usize) {
    let stored = out.model.stored(field.ty.innermost());
    let order = match field.place.order {
        ByteOrder::Chosen => chosen_order(out, id),
        fixed => order(fixed).into(),
    };
    let size = element_size(out, &field.ty);
    let (index, at) = match is_indexed(&field.ty) {
        true => (", size_t index", format!("{offset} + index * {size}")),
        false => ("", offset.to_string()),
    };
    let (from, to, width) =
        (format!("ds_at(bytes, {at})"), format!("ds_into(bytes, {at})"), 8 * size);
    let ty = match stored {
        Type::Bool => "bool".into(),
        Type::Integer { signed: true, .. } => format!("int{width}_t"),
        Type::Integer { .. } | Type::Utf16 { .. } => format!("uint{width}_t"),
        Type::Float { size: 4 } => "float".into(),
        Type::Float { .. } => "double".into(),
        Type::Guid => "diskschema_guid".into(),
        _ => "const uint8_t *".to_owned(),
    };
    let (load, store) = (format!("ds_get({from}, {size}, {order})"), |value| {
        format!("ds_put({to}, {size}, {order}, {value});")
    });
    let (mut get, mut set) = match (&field.place.bits, stored) {
        (Some(bits), _) => {
            let place = format!("{}, {order}, {}, {}", field.place.size, bits.start, bits.len());
            (
                vec![format!("return ({ty})ds_get_bits({from}, {place});")],
                vec![format!("return ds_put_bits({to}, {place}, value);")],
            )
        }
        (_, Type::Integer { signed: true, .. }) => (
            vec![format!("return ({ty})ds_signed({load}, {width});")],
            vec![store("(uint64_t)value")],
        ),
        (_, Type::Integer { .. } | Type::Utf16 { .. } | Type::Bool) => {
            (vec![format!("return ({ty}){load};")], vec![store("value")])
        }
        (_, Type::Float { .. }) => (
            vec![
                format!("uint{width}_t bits = (uint{width}_t){load};"),
                format!("{ty} value;"),
                format!("ds_copy(&value, &bits, {size});"),
                "return value;".into(),
            ],
            vec![
                format!("uint{width}_t bits;"),
                format!("ds_copy(&bits, &value, {size});"),
                store("bits"),
            ],
        ),
        (_, Type::Guid) => (
            vec![format!("return ds_get_guid({from}, {order});")],
            vec![format!("ds_put_guid({to}, {order}, value);")],
        ),
        _ => (vec![format!("return {from};")], vec![format!("ds_copy({to}, value, {size});")]),
    };
    if out.model.record(id).follows_order() {
        // All of its functions take the order, though not every field has a use for it.
        [&mut get, &mut set].into_iter().for_each(|body| body.insert(0, "(void)is_big;".into()));
    }
    let parameters = Entry::new(out, id, false).parameters;
    let (prefix, value) = (
        out.prefix(id),
        if ty.ends_with('*') { "const void *value".into() } else { format!("{ty} value") },
    );
    out.function(
        &field.label,
        &ty,
        &format!("{prefix}_get_{name}"),
        &format!("const void *bytes{parameters}{index}"),
        &get,
    );
    let result = if field.place.bits.is_some() { "bool" } else { "void" };
    out.function(
        &field.label,
        result,
        &format!("{prefix}_set_{name}"),
        &format!("void *bytes{parameters}{index}, {value}"),
        &set,
    );
}
