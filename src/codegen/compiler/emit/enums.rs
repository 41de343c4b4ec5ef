//! An open enum as a newtype with constants, so that an unknown value is kept.

use super::super::model::{Enum, Item, Type};
use super::{Emitter, docs, spelling};

impl Emitter<'_> {
    pub(super) fn enumeration(&mut self, item: &Item, named: &Enum) {
        let (name, size) = (&item.name.rust, item.size);
        let is_guid = matches!(named.base, Type::Guid);
        put!(self);
        self.doc(&item.doc, "Any value is allowed; the constants are those that have names.");
        self.derive("Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash");
        put!(self, "pub struct {name}(");
        put!(self, "/// The value itself.");
        if is_guid {
            self.binrw_bulk(size);
        }
        put!(self, "pub {},", self.rust_type(&named.base));
        put!(self, ");");
        put!(self);
        put!(self, "impl {name} {{");
        for member in &named.members {
            let value =
                if is_guid { spelling::guid(member.value) } else { format!("{:#x}", member.value) };
            self.doc(&member.doc, &format!("Shown as “{}”.", docs::as_text(&member.display)));
            put!(self, "pub const {}: Self = Self({value});", member.name.rust);
            put!(self);
        }
        let (members, widened, narrowed) = (
            "<Self as rt::Named>::MEMBERS",
            if is_guid { "self.0.as_u128()" } else { "self.0.into()" },
            if is_guid { "rt::Uuid::from_u128(value)" } else { "value as _" },
        );
        put!(self, "/// The display name, if the schema has one for this value.");
        self.function(
            "pub fn name(self) -> Option<&'static str>",
            &format!("rt::name({members}, {widened})"),
        );
        put!(self);
        put!(self, "/// Every value that has a name, in ascending order.");
        self.function(
            "pub fn known() -> impl Iterator<Item = Self>",
            &format!("rt::values({members}).map(|value| Self({narrowed}))"),
        );
        put!(self, "}}");
        self.open_wire(
            name,
            size,
            "order",
            "Self(rt::get(bytes, order))",
            "rt::put(bytes, order, &self.0);",
        );
        put!(self, "}}");
        for (style, is_debug) in [("Display", false), ("Debug", true)] {
            self.formatting(
                name,
                style,
                &format!("rt::show_named({members}, {widened}, {size}, {is_debug}, f)"),
            );
        }
        put!(self);
        put!(self, "impl rt::Named for {name} {{");
        self.layout(self.item, "const MEMBERS: &'static [rt::Member<'static>]");
        put!(self, "}}");
    }
}
