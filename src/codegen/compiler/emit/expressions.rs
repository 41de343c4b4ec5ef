//! An expression as plain Rust. Its integers are `u64` or `i64`, and nothing is `?`.

use super::super::model::{ByteOrder, Expr, Needs, Node, Place, Ty, Type};
use super::super::program::Operator;
use super::super::syntax::symbol;
use super::Emitter;
use super::spelling::{bytes, fixed_order, pattern};

pub struct Writer<'w, 'm> {
    out: &'w Emitter<'m>,
    /// How many `where`s are open.
    depth: usize,
    /// Whether a helper that keeps a site has left a `?`.
    pub has_tried: bool,
}

/// The smallest integer type that holds `most`.
pub fn narrowest(most: u64) -> &'static str {
    match most {
        0..=0xff => "u8",
        0x100..=0xffff => "u16",
        0x1_0000..=0xffff_ffff => "u32",
        _ => "u64",
    }
}

/// `code` as an `Option`.
pub fn some(code: &str) -> String {
    let mut depth = 0;
    let is_one_call = !code.starts_with('!')
        && !code.contains('"')
        && code.chars().all(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth > 0 || c != ' '
        });
    code.strip_suffix('?')
        .filter(|_| is_one_call)
        .map_or_else(|| format!("Some({code})"), String::from)
}

impl<'w, 'm> Writer<'w, 'm> {
    pub(super) fn new(out: &'w Emitter<'m>) -> Self {
        Self { out, depth: 0, has_tried: false }
    }

    /// As the type that a method gives.
    pub fn narrowed(&mut self, expr: &Expr) -> String {
        match expr.ty {
            Ty::Unsigned(_, most) if narrowest(most) != "u64" => {
                format!("{} as {}", self.operand(expr), narrowest(most))
            }
            _ => self.value(expr),
        }
    }

    /// In brackets, unless it binds as tightly as a call.
    pub fn operand(&mut self, expr: &Expr) -> String {
        let is_loose = match &*expr.node {
            Node::Binary(_, _, _, can_fail) => !can_fail,
            Node::Constant(value) => *value < 0,
            Node::Load(_) => expr.ty == Ty::Bool && !self.is_bits(expr),
            node => matches!(node, Node::Not(_) | Node::Same(..) | Node::If(..) | Node::Case(..)),
        };
        if is_loose { format!("({})", self.value(expr)) } else { self.value(expr) }
    }

    pub fn value(&mut self, expr: &Expr) -> String {
        let model = self.out.model;
        match &*expr.node {
            Node::Constant(value) => match expr.ty {
                Ty::Bool => (*value == 1).to_string(),
                Ty::Signed => format!("{value}_i64"),
                _ => format!("{value}_u64"),
            },
            Node::Nothing => "return None".into(),
            Node::Record(depth) => self.names(*depth).0,
            Node::SectorSize => "site.sector_size()".into(),
            Node::End => "site.end()".into(),
            Node::Origin => "site.origin()".into(),
            Node::Here(record) => format!("{}.here()", self.site(record)),
            Node::Head(record) => format!("{}.head()", self.site(record)),
            Node::Index(record) => format!("{}.index()", self.site(record)),
            Node::Given(record, slot) => format!("rt::given({}, {slot})?", self.site(record)),
            Node::Length(all) => match &all.ty {
                Ty::Chain(..) => format!("io.length({})?", self.value(all)),
                Ty::Stored(ty, _) => {
                    let (size, unit) =
                        (model.size_of(ty), 1 + u8::from(matches!(ty, Type::Utf16 { .. })));
                    format!("rt::text_length::<{size}, {unit}>(&{})", self.operand(all))
                }
                _ => format!("{}.len()", self.operand(all)),
            },
            Node::Field(record, ..) | Node::Case(record, ..) => {
                let record = self.operand(record);
                self.part(&record, expr)
            }
            Node::Value(record, id, index) => {
                let (value, code) =
                    (&model.record(*id).logic.values[*index].value, self.call(record, expr));
                match value.ty {
                    Ty::Unsigned(_, most) if narrowest(most) != "u64" => {
                        format!("u64::from({code})")
                    }
                    _ if model.keeps_site(value) => format!("{code}.into_inner()"),
                    _ => code,
                }
            }
            Node::Link(record, ..) if !matches!(expr.ty, Ty::Stored(..)) => self.call(record, expr),
            Node::Element(array, index) if matches!(array.ty, Ty::Stored(..)) => {
                match (&index.ty, &array.ty) {
                    (
                        &Ty::Unsigned(_, most),
                        Ty::Stored(Type::Array { count, .. } | Type::Bytes { size: count, .. }, _),
                    ) if most < *count as u64 => {
                        format!("{}[{} as usize]", self.operand(array), self.operand(index))
                    }
                    _ => format!("rt::nth(&{}, {})?", self.operand(array), self.value(index)),
                }
            }
            Node::First(array, test)
                if matches!(array.ty, Ty::Stored(..))
                    && !(array.is_placed && test.needs > Needs::Nothing) =>
            {
                format!("rt::first(&{}, {})?", self.operand(array), self.test(test, false))
            }
            Node::Link(..) | Node::Element(..) | Node::First(..) | Node::Start(_) => {
                format!("{}.into_inner()", self.placed(expr))
            }
            Node::Load(field) => self.load(field, expr),
            Node::Convert(number) => match (&expr.ty, &number.ty) {
                (Ty::Signed, &Ty::Unsigned(_, most)) if most <= i64::MAX as u64 => {
                    format!("{}.cast_signed()", self.operand(number))
                }
                (ty, _) => format!(
                    "{}64::try_from({}).ok()?",
                    if *ty == Ty::Signed { 'i' } else { 'u' },
                    self.value(number)
                ),
            },
            Node::Not(value) => format!("!{}", self.operand(value)),
            Node::Has(value) => format!("rt::has(|| {})", some(&self.value(value))),
            Node::Binary(operator, a, b, can_fail) => self.binary(*operator, a, b, *can_fail),
            Node::In(number, ranges) => {
                let size = if number.ty == Ty::Guid { 16 } else { 8 };
                let place = Place { offset: 0, size, order: ByteOrder::Little, bits: None };
                format!("matches!({}, {})", self.value(number), pattern(ranges, &place))
            }
            Node::Matches(field, patterns) => {
                let patterns: Vec<_> = patterns
                    .iter()
                    .map(|(start, fill)| format!("rt::Pattern({}, {fill})", bytes(start)))
                    .collect();
                let (patterns, code) = (patterns.join(", "), self.operand(field));
                match &field.ty {
                    Ty::Stored(ty, own) => format!(
                        "rt::matches::<{}>(&{code}, {}, &[{patterns}])",
                        model.size_of(ty),
                        fixed_order(*own)
                    ),
                    Ty::Linked(Type::Utf16 { .. }, ByteOrder::Chosen, _) => {
                        format!("io.matches_units({code}, &[{patterns}])?")
                    }
                    _ => format!("io.matches({code}, &[{patterns}])?"),
                }
            }
            Node::Same(a, b) => format!("{} == {}", self.operand(a), self.operand(b)),
            Node::If(test, a, b) => format!(
                "if {} {{ {} }} else {{ {} }}",
                self.value(test),
                self.value(a),
                self.value(b)
            ),
        }
    }

    /// As a `Placed`, for an expression that is.
    pub fn placed(&mut self, expr: &Expr) -> String {
        let code = match &*expr.node {
            Node::Record(depth) => {
                let (record, site) = self.names(*depth);
                return format!("rt::Placed::new(*{record}, {site})");
            }
            Node::Nothing => return self.value(expr),
            Node::Value(record, ..) | Node::Link(record, ..) => return self.call(record, expr),
            Node::If(test, a, b) => {
                return format!(
                    "(if {} {{ {} }} else {{ {} }})",
                    self.value(test),
                    self.placed(a),
                    self.placed(b)
                );
            }
            Node::Field(record, id, index) | Node::Case(record, id, index, _) => {
                let offset = self.out.model.record(*id).fields[*index].place.offset;
                format!(
                    "rt::part({}, {offset}, |it| {})",
                    self.placed(record),
                    some(&self.part("it", expr))
                )
            }
            Node::Start(chain) => format!("io.take({}.next().transpose())", self.operand(chain)),
            Node::Element(array, index) => match array.ty {
                Ty::Stored(..) => {
                    format!("rt::element({}, {})", self.placed(array), self.value(index))
                }
                _ => format!("io.take({}.get({}))", self.operand(array), self.value(index)),
            },
            Node::First(array, test) => match array.ty {
                Ty::Stored(..) => {
                    format!("rt::first_placed({}, {})", self.placed(array), self.test(test, true))
                }
                _ => format!("io.first({}, {})", self.value(array), self.test(test, true)),
            },
            _ => unreachable!("the checker marks only paths as placed"),
        };
        self.has_tried = true;
        code + "?"
    }

    /// The variables of the record that is `depth` scopes out, and of its site.
    fn names(&self, depth: usize) -> (String, String) {
        match self.depth - depth {
            0 => ("self".into(), "site".into()),
            1 => ("each".into(), "each_site".into()),
            level => (format!("each{level}"), format!("each{level}_site")),
        }
    }

    /// The variable of the site of a record that is in hand.
    fn site(&self, record: &Expr) -> String {
        self.names(if let Node::Record(depth) = *record.node { depth } else { self.depth }).1
    }

    /// The closure of a `where` or an `until`.
    pub fn test(&mut self, test: &Expr, has_site: bool) -> String {
        self.depth += 1;
        let ((record, site), body) = (self.names(0), some(&self.value(test)));
        self.depth -= 1;
        if has_site { format!("|{record}, {site}| {body}") } else { format!("|{record}| {body}") }
    }

    /// The field or the case that `expr` names, of `record`.
    fn part(&self, record: &str, expr: &Expr) -> String {
        let (Node::Field(_, id, index) | Node::Case(_, id, index, _)) = *expr.node else {
            return record.to_owned();
        };
        let field = &self.out.model.record(id).fields[index];
        let path = format!("{record}.{}", field.label.rust);
        match (&*expr.node, &field.ty) {
            (&Node::Case(.., case), Type::Variant(variant)) => {
                let module = if self.out.model.items[id].shipped {
                    format!("{}::types::", self.out.library())
                } else {
                    String::new()
                };
                let case = format!(
                    "{module}{}::{}",
                    variant.name.rust, variant.cases[case].field.label.rust
                );
                format!("match {path} {{ {case}(case) => case, _ => return None }}")
            }
            _ if field.place.bits.is_some() => path + "()",
            _ => path,
        }
    }

    /// Calls the method of the value or the link that `expr` names.
    fn call(&mut self, record: &Expr, expr: &Expr) -> String {
        let (label, needs, is_fallible) = match *expr.node {
            Node::Value(_, id, index) => {
                let named = &self.out.model.record(id).logic.values[index];
                (&named.label.rust, named.value.needs, named.value.is_fallible)
            }
            Node::Link(_, id, index) => (
                &self.out.model.record(id).logic.links[index].element.label.rust,
                Needs::Device,
                true,
            ),
            _ => unreachable!("only values and links have methods"),
        };
        let device = if needs == Needs::Device { "device, " } else { "" };
        let call = match (needs, &*record.node) {
            (Needs::Nothing, _) => format!("{}.{label}()", self.operand(record)),
            (_, &Node::Record(depth)) => {
                let (record, site) = self.names(depth);
                format!("{record}.{label}({device}{site})")
            }
            _ => format!("rt::on({}, |it, site| it.{label}({device}site))", self.placed(record)),
        };
        match needs {
            Needs::Device => format!("io.take({call})?"),
            _ if is_fallible => call + "?",
            _ => call,
        }
    }

    fn is_bits(&self, loaded: &Expr) -> bool {
        let Node::Load(field) = &*loaded.node else { return false };
        matches!(*field.node, Node::Field(_, id, index) if self.out.model.record(id).fields[index].place.bits.is_some())
    }

    fn load(&mut self, field: &Expr, loaded: &Expr) -> String {
        let Ty::Stored(ty, _) = &field.ty else { return self.value(field) };
        let code = self.operand(field) + if matches!(ty, Type::Item(_)) { ".0" } else { "" };
        match (self.out.model.stored(ty), &loaded.ty) {
            (_, Ty::Bool) if self.is_bits(loaded) => code,
            (_, Ty::Bool) => format!("{code}.0 != 0"),
            (_, Ty::Guid) => format!("{code}.as_u128()"),
            (Type::Integer { size: 8, .. }, _) => code,
            (_, Ty::Signed) => format!("i64::from({code})"),
            _ => format!("u64::from({code})"),
        }
    }

    fn binary(&mut self, operator: Operator, a: &Expr, b: &Expr, can_fail: bool) -> String {
        let (symbol, left) = (symbol(operator), self.operand(a));
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        if (a.ty == Ty::Signed) != (b.ty == Ty::Signed) && !is_shift {
            return format!("i128::from({left}) {symbol} i128::from({})", self.value(b));
        }
        let right = match *b.node {
            Node::Constant(value) if b.ty != Ty::Bool => value.to_string(),
            _ if can_fail => self.value(b),
            _ => self.operand(b),
        };
        let name = format!("{operator:?}").to_lowercase();
        match can_fail {
            true if is_shift => format!("rt::{name}({left}, {right})?"),
            true => format!("{left}.checked_{name}({right})?"),
            false => format!("{left} {symbol} {right}"),
        }
    }
}
