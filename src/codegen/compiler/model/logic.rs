//! The part of the model that takes no bytes: values, links, rules across fields, and expressions.

use std::ops::RangeInclusive;

use super::super::program::{Operator, Shape};
use super::{ByteOrder, Field, ItemId, Name, Type};

/// What a record has that takes no bytes.
#[derive(Debug, Default)]
pub struct Logic {
    pub values: Vec<Let>,
    pub links: Vec<Link>,
    pub requirements: Vec<Requirement>,
    pub big_if: Option<Expr>,
}

#[derive(Debug)]
pub struct Let {
    pub label: Name,
    pub doc: Vec<String>,
    /// The expression, as the schema spells it.
    pub text: String,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Link {
    /// One element, at offset 0, under the link's label.
    pub element: Field,
    pub shape: Shape,
    /// Its address and its condition, as the schema spells them.
    pub text: String,
    pub at: Expr,
    pub count: Option<Expr>,
    pub stride: Option<Expr>,
    pub condition: Option<Expr>,
    pub alias: Option<String>,
    pub until: Option<Until>,
    /// The values that it supplies, each with its slot.
    pub with: Vec<(u8, Expr)>,
    pub is_dumped: bool,
}

/// What ends a list.
#[derive(Debug)]
pub enum Until {
    /// An element whose bytes are all zero.
    Zero,
    /// An element that passes this test, which has it in hand as that of a `where` does.
    Test(Expr),
}

impl Until {
    pub fn test(&self) -> Option<&Expr> {
        match self {
            Self::Zero => None,
            Self::Test(test) => Some(test),
        }
    }
}

#[derive(Debug)]
pub struct Requirement {
    pub text: String,
    pub test: Expr,
    pub condition: Option<Expr>,
    pub advisory: bool,
    /// The index of the field that it is reported at.
    pub field: usize,
    /// The byte and the bit within the record.
    pub position: (usize, u8),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub node: Box<Node>,
    pub ty: Ty,
    pub needs: Needs,
    /// Whether it can be nothing.
    pub is_fallible: bool,
    /// For bytes, whether it is known where they lie.
    pub is_placed: bool,
    pub weight: Weight,
}

/// What an expression needs, besides its record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Needs {
    Nothing,
    Site,
    Device,
}

/// How large an expression is, with the values and links that it uses written out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Weight {
    pub depth: usize,
    pub size: u64,
    pub cost: u64,
}

/// The type of an expression.
#[derive(Clone, Debug, PartialEq)]
pub enum Ty {
    /// From the first value to the second at most.
    Unsigned(u64, u64),
    Signed,
    Bool,
    /// A GUID as a number, to be compared.
    Guid,
    /// The bytes of a field.
    Stored(Type, ByteOrder),
    /// A linked array or run of such elements.
    Linked(Type, ByteOrder, Shape),
    /// A chain of this record, which goes on by its link of this index.
    Chain(ItemId, usize),
}

/// A field, a value or a link is named by its record, and its index there.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    Constant(i128),
    /// The `else` of an `if` that has none.
    Nothing,
    /// The record in hand, or the one this many `where`s further out.
    Record(usize),
    SectorSize,
    End,
    Origin,
    Here(Expr),
    Index(Expr),
    /// A record, and a slot of the values that its link supplied.
    Given(Expr, u8),
    Head(Expr),
    Field(Expr, ItemId, usize),
    /// A variant, and the index of a case.
    Case(Expr, ItemId, usize, usize),
    Value(Expr, ItemId, usize),
    Link(Expr, ItemId, usize),
    Element(Expr, Expr),
    /// The first record of a chain.
    Start(Expr),
    First(Expr, Expr),
    /// The elements of a linked array or a chain, or the units of a text field before its NUL.
    Length(Expr),
    /// The number in a field.
    Load(Expr),
    /// An integer with the other signedness.
    Convert(Expr),
    Not(Expr),
    Has(Expr),
    /// The flag says whether the operator itself can fail.
    Binary(Operator, Expr, Expr, bool),
    In(Expr, Vec<RangeInclusive<i128>>),
    /// Each pattern is the bytes that start the field, and the one that fills the rest.
    Matches(Expr, Vec<(Vec<u8>, u8)>),
    Same(Expr, Expr),
    If(Expr, Expr, Expr),
}

impl Node {
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (a, b, c) = match self {
            Self::Constant(_)
            | Self::Nothing
            | Self::Record(_)
            | Self::SectorSize
            | Self::End
            | Self::Origin => (None, None, None),
            Self::Here(a)
            | Self::Head(a)
            | Self::Index(a)
            | Self::Given(a, _)
            | Self::Length(a)
            | Self::Field(a, ..)
            | Self::Case(a, ..)
            | Self::Value(a, ..)
            | Self::Link(a, ..)
            | Self::Start(a)
            | Self::Load(a)
            | Self::Convert(a)
            | Self::Not(a)
            | Self::Has(a)
            | Self::In(a, _)
            | Self::Matches(a, _) => (Some(a), None, None),
            Self::Element(a, b)
            | Self::First(a, b)
            | Self::Binary(_, a, b, _)
            | Self::Same(a, b) => (Some(a), Some(b), None),
            Self::If(a, b, c) => (Some(a), Some(b), Some(c)),
        };
        [a, b, c].into_iter().flatten()
    }
}

impl Link {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        [Some(&self.at), self.count.as_ref(), self.stride.as_ref(), self.condition.as_ref()]
            .into_iter()
            .flatten()
            .chain(self.with.iter().map(|(_, value)| value))
            .chain(self.until.as_ref().and_then(Until::test))
    }
}
