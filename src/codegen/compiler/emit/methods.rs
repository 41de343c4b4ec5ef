//! Values and links as methods.

use super::super::model::{ByteOrder, Let, Link, Needs, Node, Record, Rule, Ty, Type};
use super::super::program::Shape;
use super::docs::as_text;
use super::expressions::{Writer, narrowest, some};
use super::{Emitter, Host};

/// The parts of the largest value whose method is forced inline.
const ALWAYS_INLINED: u64 = 48;

impl Emitter<'_> {
    pub(super) fn methods(&mut self, record: &Record) {
        record.logic.values.iter().for_each(|value| self.value(value));
        record.logic.links.iter().for_each(|link| self.link(link));
    }

    /// Whether a struct's integers keep the rules that always bind them. For firmware this is far
    /// smaller than `check`, which needs the layout.
    pub(super) fn is_in_range(&mut self, record: &Record) {
        let binding = record.fields.iter().filter(|it| !it.advisory && it.condition.is_none());
        let tests = Vec::from_iter(binding.filter_map(|field| {
            let (Type::Integer { .. }, Some(Rule::Integers(allowed))) = (&field.ty, &field.rule)
            else {
                return None;
            };
            let ranges = Vec::from_iter(allowed.iter().map(|range| format!("{range:?}")));
            Some(format!("matches!(self.{}, {})", field.label.rust, ranges.join(" | ")))
        }));
        if self.host == Host::Diskschema && !tests.is_empty() {
            put!(self);
            put!(self, "#[inline(always)]");
            self.function("pub(crate) fn is_in_range(&self) -> bool", &tests.join(" && "));
        }
    }

    /// The name of a method's device type, which must hide no record.
    fn device(&self) -> &'static str {
        if self.names_d { "_D" } else { "D" }
    }

    fn open_reading(&mut self, label: &str, result: &str) {
        let device = self.device();
        let (declared, borrowed) = if result.contains("'d") { ("'d, ", "'d ") } else { ("", "") };
        put!(self, "pub fn {label}<{declared}{device}: rt::BlockIo + ?Sized>(");
        put!(self, "&self,");
        put!(self, "device: &{borrowed}{device},");
        put!(self, "site: rt::Site,");
        put!(self, ") -> rt::Followed<{result}, {device}> {{");
    }

    fn value(&mut self, Let { label, doc, text, value }: &Let) {
        let (label, keeps_site) = (&label.rust, self.model.keeps_site(value));
        let (mut writer, mut ty) = (Writer::new(self), self.type_of(&value.ty));
        let mut code = if keeps_site { writer.placed(value) } else { writer.narrowed(value) };
        if keeps_site {
            ty = format!("rt::Placed<{ty}>");
        }
        let is_optional = value.is_fallible || value.needs == Needs::Device;
        if is_optional {
            code = some(&code);
        } else if writer.has_tried {
            // Only the helpers that keep a site make it look as if this could fail.
            code = format!("rt::certain(|| {})", some(&code));
        }
        put!(self);
        let remark = match *value.node {
            Node::Given(..) => ", as the link to this record supplied it",
            _ if value.is_fallible => ", if it has a value",
            _ => "",
        };
        self.doc(doc, &format!("{}{remark}.", as_text(&format!("`{text}`"))));
        if value.needs == Needs::Device {
            self.open_reading(label, &ty);
            put!(self, "rt::compute(|io| {code})");
            return put!(self, "}}");
        }
        let site = if value.needs == Needs::Site { ", site: rt::Site" } else { "" };
        let ty = if is_optional { format!("Option<{ty}>") } else { ty };
        // As for `from_bytes`: only then is no more of the record decoded than this reads.
        put!(
            self,
            "#[inline{}]",
            if value.weight.size <= ALWAYS_INLINED { "(always)" } else { "" }
        );
        self.function(&format!("pub fn {label}(&self{site}) -> {ty}"), &code);
        // This library reads some records at places that no link leads to.
        if let (&Node::Given(_, slot), Host::Diskschema) = (&*value.node, self.host) {
            put!(self);
            let name = label.trim_start_matches("r#");
            let head = format!(
                "pub(crate) fn with_{name}(site: rt::Site, value: Option<u64>) -> rt::Site"
            );
            self.function(&head, &format!("rt::with(site, {slot}, || value)"));
        }
    }

    fn link(&mut self, link: &Link) {
        let (element, mut writer) = (&link.element, Writer::new(self));
        let (ty, order) = (&element.ty, element.place.order);
        let mut guard = link.condition.as_ref().map(|it| writer.operand(it) + ".then_some(())?;");
        let at = writer.value(&link.at);
        let count = link.count.as_ref().map(|it| writer.value(it));
        let stride =
            link.stride.as_ref().map_or(element.place.size.to_string(), |it| writer.value(it));
        let with =
            Vec::from_iter(link.with.iter().map(|(slot, it)| (slot, some(&writer.value(it)))));
        let ends = Vec::from_iter(self.model.ends(link).map(|test| writer.test(test, true)));
        let mut parts = link.count.iter().chain(&link.stride).chain(&link.condition);
        let has_parts = self.host == Host::Diskschema
            && link.at.needs != Needs::Device
            && parts.all(|it| it.needs != Needs::Device);
        let mut part = |name, guard, code: String| match has_parts {
            true => self.part_of(link, name, guard, &code),
            false => code,
        };
        let at = part("address", guard.take_if(|_| has_parts), at);
        let array = count.map(|count| (part("count", None, count), part("stride", None, stride)));
        let read = match self.model.record_of(ty) {
            // The test of an `until` must know the type that it is given.
            Some(_) if link.until.is_some() => {
                format!("rt::Site::read::<{}, _>", self.rust_type(ty))
            }
            Some(_) => "rt::Site::read".to_owned(),
            None => format!("rt::plain::<{}, _, _>", element.place.size),
        };
        let (result, call) = match (array, link.shape, ty) {
            (Some((count, stride)), shape, _) => (
                self.type_of(&Ty::Linked(ty.clone(), order, shape)),
                match (&link.until, ends.first()) {
                    (None, _) => format!("rt::array(at, device, {count}, {stride}, {read})"),
                    (_, None) => format!("rt::until_zero(at, device, {count}, {stride}, {read})"),
                    (_, Some(end)) => {
                        format!("rt::until(at, device, {count}, {stride}, {read}, {end})")
                    }
                },
            ),
            (None, Shape::Chain, &Type::Item(id)) => {
                let links = &self.model.record(id).logic.links;
                let next = links.iter().find(|link| link.shape == Shape::Next).unwrap_or(link);
                let next = format!("{}::{}", self.rust_type(ty), next.element.label.rust);
                (self.type_of(&Ty::Chain(id, 0)), format!("rt::chain(at, device, {next})"))
            }
            _ => (format!("rt::Placed<{}>", self.rust_type(ty)), format!("{read}(at, device)")),
        };
        put!(self);
        let line = as_text(&format!("`{} {}`", element.type_name, link.text));
        self.doc(&element.doc, &format!("Follows the link to {line}, from the record at `site`."));
        self.open_reading(&element.label.rust, &result);
        put!(self, "rt::follow(|io| {{");
        guard.iter().for_each(|guard| put!(self, "{guard}"));
        match link.shape {
            Shape::Next => put!(self, "let at = rt::next(site, {at});"),
            _ => put!(self, "let at = site.at({at});"),
        }
        match order {
            ByteOrder::Little => {}
            ByteOrder::Big => put!(self, "let at = at.with_byte_order(rt::BE);"),
            ByteOrder::Chosen => {
                put!(self, "let at = at.with_byte_order(rt::Record::byte_order(self));")
            }
        }
        for (slot, value) in with {
            put!(self, "let at = rt::with(at, {slot}, || {value});");
        }
        let end = |call, test| match link.shape {
            Shape::Chain => format!("rt::until_in_chain({call}, {test})?"),
            Shape::Next => format!("rt::unless({call}, {test})?"),
            _ => call,
        };
        put!(self, "{}", some(&ends.into_iter().fold(call, end)));
        put!(self, "}})");
        put!(self, "}}");
    }

    /// Makes a method of the `code` for a link's address, count or stride, and gives the call.
    /// With those, this library follows the links of its tables in sectors that it reads itself.
    fn part_of(&mut self, link: &Link, part: &str, guard: Option<String>, code: &str) -> String {
        let name = format!("{part}_of_{}", link.element.label.rust.trim_start_matches("r#"));
        put!(self);
        put!(self, "#[inline(always)]");
        put!(self, "pub(crate) fn {name}(&self, site: rt::Site) -> Option<u64> {{");
        guard.iter().chain([&some(code)]).for_each(|line| put!(self, "{line}"));
        put!(self, "}}");
        format!("self.{name}(site)?")
    }

    fn type_of(&self, ty: &Ty) -> String {
        match ty {
            Ty::Unsigned(_, most) => narrowest(*most).to_owned(),
            Ty::Signed => "i64".to_owned(),
            Ty::Bool => "bool".to_owned(),
            Ty::Guid => "u128".to_owned(),
            Ty::Stored(ty, _) => self.rust_type(ty),
            Ty::Linked(ty, _, shape) => {
                let unit = if matches!(ty, Type::Utf16 { .. }) { "u16" } else { "u8" };
                let element =
                    if *shape == Shape::Run { unit.to_owned() } else { self.rust_type(ty) };
                format!("rt::Array<'d, {}, {element}>", self.device())
            }
            Ty::Chain(id, _) => {
                format!("rt::Chain<'d, {}, {}>", self.device(), self.rust_type(&Type::Item(*id)))
            }
        }
    }
}
