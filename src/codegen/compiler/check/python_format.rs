//! A record's layout as a format for Python's `struct` module.

use super::super::model::{Body, ByteOrder, Field, Model, Type};
use super::types::Code;

pub fn of_struct(model: &Model, order: ByteOrder, fields: &[Field]) -> String {
    let codes = fields.iter().map(|field| code(model, order, field));
    prefix(order).to_owned() + &codes.collect::<String>()
}

/// Python has no bit fields, so a group is one value.
pub fn of_bit_group(order: ByteOrder, size: usize) -> String {
    let whole = letter(&Type::Integer { size, signed: false });
    prefix(order).to_owned() + &whole.map_or_else(|| format!("{size}s"), String::from)
}

fn prefix(order: ByteOrder) -> &'static str {
    match order {
        ByteOrder::Little | ByteOrder::Chosen => "<",
        ByteOrder::Big => ">",
    }
}

/// What a format cannot say, such as a nested record or the other byte order, stays bytes.
fn code(model: &Model, order: ByteOrder, field: &Field) -> String {
    let size = field.place.size;
    let mut element = model.stored(field.ty.innermost());
    let (width, mut own_order) = (model.size_of(element), field.place.order);
    let whole = Type::Integer { size: width, signed: false };
    if let Type::Item(id) = element
        && let Body::Bits(group) = &model.items[*id].body
    {
        (element, own_order) = (&whole, group.order);
    }
    let same_order = own_order == order || width == 1;
    let is_number = letter(element).is_some();
    let declared = matches!(field.ty.innermost(), Type::Item(_) | Type::Variant(_));
    match (Code::parse(&field.type_name).filter(|_| !declared), letter(element)) {
        (Some(Code { count, letter, .. }), _) if same_order || !is_number => {
            count.map(|count| count.to_string()).unwrap_or_default() + letter
        }
        (None, Some(letter)) if same_order && width == size => letter.to_string(),
        (None, Some(letter)) if same_order => format!("{}{letter}", size / width),
        _ if field.ty.is_padding() => format!("{size}x"),
        _ => format!("{size}s"),
    }
}

fn letter(ty: &Type) -> Option<char> {
    match *ty {
        Type::Integer { size, signed } => {
            let (_, letter) = [(1, 'B'), (2, 'H'), (4, 'I'), (8, 'Q')]
                .into_iter()
                .find(|&(known, _)| known == size)?;
            Some(if signed { letter.to_ascii_lowercase() } else { letter })
        }
        Type::Float { size } => Some(if size == 4 { 'f' } else { 'd' }),
        Type::Bool => Some('?'),
        _ => None,
    }
}
