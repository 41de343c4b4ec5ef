//! Builds typed expressions, and knows what their types allow.

use super::super::super::diagnostic::Mistake;
use super::super::super::model::{ByteOrder, Expr, Model, Needs, Node, Ty, Type, Weight};
use super::super::super::program::{Encoding, Operator, Shape};
use super::super::super::source::Span;

pub const ANY: Ty = Ty::Unsigned(0, u64::MAX);

impl Expr {
    /// With all that it has from its operands.
    pub(super) fn new(node: Node, ty: Ty) -> Self {
        let weight = Weight { depth: 1, size: 1, cost: 1 };
        let mut expr = Self {
            node: Box::new(Node::Nothing),
            ty,
            needs: Needs::Nothing,
            is_fallible: false,
            is_placed: false,
            weight,
        };
        for operand in node.operands() {
            expr = expr.using(operand);
        }
        *expr.node = node;
        expr
    }

    /// Adds what another expression takes, such as that of a value which this one names.
    pub(super) fn using(self, other: &Self) -> Self {
        let weight = Weight {
            depth: self.weight.depth.max(other.weight.depth + 1),
            size: self.weight.size.saturating_add(other.weight.size),
            cost: self.weight.cost.saturating_add(other.weight.cost),
        };
        Self {
            needs: self.needs.max(other.needs),
            is_fallible: self.is_fallible || other.is_fallible,
            weight,
            ..self
        }
    }

    pub(super) fn needing(self, needs: Needs) -> Self {
        Self { needs: self.needs.max(needs), ..self }
    }

    pub(super) fn fallible(self, is_fallible: bool) -> Self {
        Self { is_fallible: self.is_fallible || is_fallible, ..self }
    }

    pub(super) fn placed(self, is_placed: bool) -> Self {
        Self { is_placed, ..self }
    }

    /// Adds steps that are not those of an operand.
    pub(super) fn costing(mut self, steps: u64) -> Self {
        self.weight.cost = self.weight.cost.saturating_add(steps);
        self
    }

    pub fn constant(value: i128) -> Self {
        Self::new(
            Node::Constant(value),
            u64::try_from(value).map_or(Ty::Signed, |value| Ty::Unsigned(value, value)),
        )
    }

    /// An integer as an unsigned one. A negative one is nothing.
    pub(super) fn unsigned(self) -> Self {
        match self.ty {
            Ty::Signed => {
                Self::new(Node::Convert(self), Ty::Unsigned(0, i64::MAX as u64)).fallible(true)
            }
            _ => self,
        }
    }

    /// An integer as a signed one. One that is too large is nothing.
    pub(super) fn signed(self) -> Self {
        match (&*self.node, &self.ty) {
            (Node::Constant(_), &Ty::Unsigned(_, most)) if most <= i64::MAX as u64 => {
                Self { ty: Ty::Signed, ..self }
            }
            (_, &Ty::Unsigned(_, most)) => {
                Self::new(Node::Convert(self), Ty::Signed).fallible(most > i64::MAX as u64)
            }
            _ => self,
        }
    }

    /// The number in a field of `bits` bits, if it holds one. Anything else stays as it is.
    pub(super) fn loaded(self, model: &Model, bits: Option<usize>) -> Self {
        let Ty::Stored(ty, _) = &self.ty else { return self };
        let ty = match *model.stored(ty) {
            Type::Integer { signed: true, .. } => Ty::Signed,
            Type::Integer { size, .. } => {
                Ty::Unsigned(0, u64::MAX >> (64 - bits.unwrap_or(8 * size)))
            }
            Type::Bool => Ty::Bool,
            Type::Guid => Ty::Guid,
            _ => return self,
        };
        Self::new(Node::Load(self), ty)
    }

    /// A field as a value: an integer or a flag is its number. An enum and a GUID keep their types,
    /// and the names of their members, until they are compared or computed with.
    pub(super) fn plain(self, model: &Model, bits: Option<usize>) -> Self {
        match self.ty {
            Ty::Stored(Type::Integer { .. } | Type::Bool, _) => self.loaded(model, bits),
            _ => self,
        }
    }
}

/// The values that an operator can give on unsigned operands, and whether it can fail.
pub fn reach(operator: Operator, a: (u64, u64), b: (u64, u64)) -> (Ty, bool) {
    let [a0, a1, b0, b1] = [a.0, a.1, b.0, b.1].map(u128::from);
    let (least, most, can_fail) = match operator {
        Operator::Add => (a0 + b0, a1 + b1, false),
        Operator::Sub => (a0.saturating_sub(b1), a1.saturating_sub(b0), a0 < b1),
        Operator::Mul => (a0 * b0, a1 * b1, false),
        Operator::Div => (0, a1 / b0.max(1), b0 == 0),
        Operator::Rem => (0, a1.min(b1.saturating_sub(1)), b0 == 0),
        Operator::Shl => (a0 << b0.min(63), a1 << b1.min(63), b1 > 63),
        Operator::Shr => (0, a1 >> b0.min(63), b1 > 63),
        Operator::BitAnd => (0, a1.min(b1), false),
        _ => (0, (a1.max(b1) + 1).next_power_of_two() - 1, false),
    };
    let cut = |value: u128| u64::try_from(value).unwrap_or(u64::MAX);
    (Ty::Unsigned(cut(least), cut(most)), can_fail || most > u64::MAX.into())
}

pub fn is_integer(ty: &Ty) -> bool {
    matches!(ty, Ty::Unsigned(..) | Ty::Signed)
}

pub fn is_text(ty: &Type) -> bool {
    matches!(ty, Type::Bytes { .. } | Type::Oem { .. } | Type::Utf8 { .. } | Type::Utf16 { .. })
}

pub fn described(ty: &Ty, model: &Model) -> String {
    match ty {
        Ty::Unsigned(..) | Ty::Signed => "a number".into(),
        Ty::Bool => "a flag".into(),
        Ty::Guid | Ty::Stored(Type::Guid, _) => "a GUID".into(),
        Ty::Stored(Type::Item(id), _) => format!("a `{}`", model.items[*id].name.written),
        Ty::Stored(Type::Float { .. }, _) => "a float".into(),
        Ty::Stored(ty, _) if is_text(ty) => format!("{} bytes", model.size_of(ty)),
        Ty::Linked(_, _, Shape::Run) => "linked bytes".into(),
        Ty::Stored(..) | Ty::Linked(..) => "an array".into(),
        Ty::Chain(..) => "a chain".into(),
    }
}

pub fn wrong_type(span: Span, expected: &str, found: &Ty, model: &Model) -> Option<Box<Mistake>> {
    let help = match (expected, found) {
        ("a flag", Ty::Unsigned(..) | Ty::Signed) => "compare it, as in `count != 0`",
        ("a number", Ty::Bool) => "write `if flag then 1 else 0`",
        (_, Ty::Stored(Type::Item(_), _) | Ty::Chain(..)) => "name one of its fields, after a `.`",
        _ => "arithmetic takes integers, `if` and `&&` take flags, and `==` takes two of a kind",
    };
    let message = format!("expected {expected}, found {}", described(found, model));
    Some(Mistake::new(span, message).help(help))
}

/// How a value of this type is shown as text, if it can be.
pub fn encoding(ty: &Ty, model: &Model) -> Option<Encoding> {
    let (ty, is_big) = match ty {
        Ty::Unsigned(_, most) => {
            return Some(Encoding::Number(if *most > u32::MAX.into() { 8 } else { 4 }));
        }
        Ty::Stored(ty, order) | Ty::Linked(ty, order, Shape::Run) => {
            (ty, (*order != ByteOrder::Chosen).then_some(*order == ByteOrder::Big))
        }
        _ => return None,
    };
    match model.stored(ty) {
        Type::Guid => Some(Encoding::Guid(is_big)),
        Type::Bytes { .. } => Some(Encoding::Bytes),
        Type::Utf8 { .. } => Some(Encoding::Utf8),
        Type::Oem { .. } => Some(Encoding::Oem),
        Type::Utf16 { .. } => Some(Encoding::Utf16(is_big)),
        _ => None,
    }
}
