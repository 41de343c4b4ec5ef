//! Layouts as constants. `lower` decides what they hold, and this only prints it.

use super::super::layout::*;
use super::super::model::{Body, ItemId, Type};
use super::super::program::{Encoding, Usage};
use super::lowered::address;
use super::{Emitter, spelling};

impl Emitter<'_> {
    /// A record or an enum that has no type.
    pub(super) fn bare_layout(&mut self, id: ItemId) {
        put!(self);
        match self.model.items[id].body {
            Body::Enum(_) => {
                self.layout(id, &format!("const MEMBERS_{id}: &[rt::Member<'static>]"))
            }
            _ => self.layout(id, &format!("static LAYOUT_{id}: rt::Layout<'static>")),
        }
    }

    /// A record's layout or an enum's members, as the value of `declaration`.
    pub(super) fn layout(&mut self, id: ItemId, declaration: &str) {
        let value = match self.layouts.lowered.layout(id) {
            Some(layout) if self.is_bare(id) => layout.rust(self),
            Some(layout) => format!("&{}", layout.rust(self)),
            None => self.layouts.lowered.enums[id].rust(self),
        };
        self.constant(declaration, &value);
    }

    pub(super) fn formats(&mut self, keyword: &str) {
        put!(self);
        put!(self, "/// The formats that the schemas declare, for `Disk::with_formats`.");
        let value = self.layouts.lowered.formats().rust(self);
        self.constant(&format!("{keyword} FORMATS: &[rt::Format<'static>]"), &value);
    }

    fn constant(&mut self, declaration: &str, value: &str) {
        format!("{declaration} = {value};").lines().for_each(|line| self.code.line(line));
    }

    fn is_bare(&self, id: ItemId) -> bool {
        self.layouts_only && !self.model.items[id].shipped
    }

    /// Names the item at `address`: by its index if it is bare, and else by its type.
    fn name_of(&self, address: usize, [bare, typed]: [&str; 2]) -> String {
        match self.layouts.items[&address] {
            id if self.is_bare(id) => bare.replace('#', &id.to_string()),
            id => typed.replace('#', &self.rust_type(&Type::Item(id))),
        }
    }
}

/// A value that can be written as the Rust expression that makes it.
trait Constant {
    /// Whether a list of them has one on each line.
    const IS_LONG: bool = false;

    fn rust(&self, out: &Emitter<'_>) -> String;
}

/// Each struct with all of its fields. Those in parentheses are what its `new` takes, and of the
/// others only those are written that differ from what `new` gives.
macro_rules! structs {
    () => {};
    ($name:ident($($given:ident),*) { $($field:ident),* } $($rest:tt)*) => {
        impl Constant for $name<'_> {
            const IS_LONG: bool = true;

            fn rust(&self, out: &Emitter<'_>) -> String {
                let &Self { $($given,)* $($field,)* } = self;
                let (name, plain) = (stringify!($name), Self::new($($given),*));
                let new = format!("rt::{name}::new({})", [$($given.rust(out)),*].join(", "));
                let mut others = String::new();
                $(if $field != plain.$field {
                    others += &format!("{}: {},\n", stringify!($field), $field.rust(out));
                })*
                if others.is_empty() { new } else { format!("rt::{name} {{\n{others}..{new}\n}}") }
            }
        }
        structs!($($rest)*);
    };
    ($name:ident { $($field:ident),* } $($rest:tt)*) => {
        impl Constant for $name<'_> {
            const IS_LONG: bool = true;

            fn rust(&self, out: &Emitter<'_>) -> String {
                let Self { $($field,)* } = self;
                let fields = [$(format!("{}: {},\n", stringify!($field), $field.rust(out))),*];
                format!("rt::{} {{\n{}}}", stringify!($name), fields.concat())
            }
        }
        structs!($($rest)*);
    };
}

structs! {
    Layout(name, size, format, fields) { links, requirements, doc, big_endian }
    BigEndian { layout, test }
    Field(label, type_name, place, kind) { hex, rule, condition, is_advisory, is_opaque, doc }
    Member(value, label, display, aliases) { is_dumped }
    Link { element, target, shape, at, count, stride, alias, length, with, is_dumped }
    Requirement { text, test, condition, is_advisory, field, position }
    Checksum { method, parts, except, init, inverted, negated }
    Signature { holder, at, record, field }
    Format {
        layout, name, family, usage, signatures, requirements, erased, size, behind, label, uuid,
        spelling, partition_types, partitions
    }
    Partitions { list, element, next, condition, start, size, number, kind, name }
    Shown { value, encoding, names }
}

/// Types that one format string writes. For most, `Debug` prints Rust.
macro_rules! formatted {
    ($($format:literal: $($ty:ty),*;)*) => {$($(
        impl Constant for $ty {
            fn rust(&self, _: &Emitter<'_>) -> String {
                format!($format, self)
            }
        }
    )*)*};
}

formatted! {
    "{:?}": bool, u8, u64, usize, i128, &str;
    "{:#x}": u128;
    "rt::Shape::{:?}": Shape;
    "rt::Usage::{:?}": Usage;
    "rt::Encoding::{:?}": Encoding;
}

impl<T: Constant> Constant for &[T] {
    fn rust(&self, out: &Emitter<'_>) -> String {
        let elements: Vec<_> = self.iter().map(|element| element.rust(out)).collect();
        match T::IS_LONG && !self.is_empty() {
            true => format!("&[\n{},\n]", elements.join(",\n")),
            false => format!("&[{}]", elements.join(", ")),
        }
    }
}

impl<T: Constant> Constant for Option<T> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        self.as_ref().map_or("None".into(), |value| format!("Some({})", value.rust(out)))
    }
}

impl<A: Constant, B: Constant> Constant for (A, B) {
    const IS_LONG: bool = B::IS_LONG;

    fn rust(&self, out: &Emitter<'_>) -> String {
        format!("({}, {})", self.0.rust(out), self.1.rust(out))
    }
}

impl Constant for Expression<'_> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        let Self { ops, ranges, patterns, needs_area } = self;
        // `Debug` prints the steps as the expressions that make them, given these names.
        format!(
            "{{ use rt::steps::*; rt::Expression {{ ops: &{ops:?}, ranges: &{ranges:?}, patterns: {}, needs_area: {needs_area} }} }}",
            patterns.rust(out)
        )
    }
}

impl<T: Constant> Constant for &T {
    fn rust(&self, out: &Emitter<'_>) -> String {
        format!("&{}", (**self).rust(out))
    }
}

impl Constant for Pattern<'_> {
    fn rust(&self, _: &Emitter<'_>) -> String {
        format!("rt::Pattern({}, {})", spelling::bytes(self.0), self.1)
    }
}

impl Constant for Place {
    fn rust(&self, _: &Emitter<'_>) -> String {
        spelling::lowered_place(*self)
    }
}

impl Constant for Target<'_> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        let names = ["rt::Target(&LAYOUT_#)", "rt::LayoutOf::<#>::TARGET"];
        out.name_of(self.0.layout().map_or(0, address), names)
    }
}

impl Constant for Kind<'_> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        let (name, parts) = match *self {
            Self::Enum([]) => ("Enum", "&[]".into()),
            Self::Enum(members) => {
                let names = ["MEMBERS_#", "<# as rt::Named>::MEMBERS"];
                ("Enum", out.name_of(members.as_ptr().addr(), names))
            }
            Self::Record(layout) => {
                ("Record", out.name_of(address(layout), ["&LAYOUT_#", "<# as rt::Record>::LAYOUT"]))
            }
            Self::Array(element, count) => ("Array", format!("&{}, {count}", element.rust(out))),
            Self::Variant(by, cases) => {
                ("Variant", format!("{}, {}", by.rust(out), cases.rust(out)))
            }
            plain => return format!("rt::Kind::{plain:?}"),
        };
        format!("rt::Kind::{name}({parts})")
    }
}

impl Constant for Rule<'_> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        match *self {
            Self::Integers(allowed) => format!("rt::Rule::Integers({})", allowed.rust(out)),
            Self::OneOf(patterns) => format!("rt::Rule::OneOf({})", patterns.rust(out)),
            Self::Checksum(checksum) => format!("rt::Rule::Checksum(&{})", checksum.rust(out)),
        }
    }
}

impl Constant for Coverage<'_> {
    fn rust(&self, out: &Emitter<'_>) -> String {
        match self {
            Self::Counted(length) => format!("rt::Coverage::Counted({})", length.rust(out)),
            Self::Number(it, size) => format!("rt::Coverage::Number({}, {size})", it.rust(out)),
            Self::Path(path) => format!("rt::Coverage::Path({})", path.rust(out)),
            plain => format!("rt::Coverage::{plain:?}"),
        }
    }
}

impl Constant for Method {
    fn rust(&self, _: &Emitter<'_>) -> String {
        match self {
            Self::Crc(algorithm) => format!("rt::Method::Crc(&rt::{algorithm:?})"),
            words => format!("rt::Method::{words:?}"),
        }
    }
}
