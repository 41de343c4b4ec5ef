//! What a name means, and the paths that start from it.

use super::super::super::diagnostic::Mistake;
use super::super::super::limits;
use super::super::super::model::{Expr, ItemId, Needs, Node, Ty, Type};
use super::super::super::program::{Operator, Shape};
use super::super::super::source::{Span, Spanned};
use super::super::super::syntax::{self, Form, Literal, Word};
use super::resolver::{Member, Resolver, Typed};
use super::typed::{ANY, described, wrong_type};

const BUILT_IN: [&str; 8] =
    ["sector_size", "here", "head", "end", "true", "false", "index", "origin"];

/// Beside `==`, an enum's constant of one of these names hides the built-in meaning.
const HIDDEN_BY_CONSTANTS: [&str; 2] = ["index", "origin"];

/// A record whose labels an expression may use. Each `where` adds one.
#[derive(Clone, Copy)]
pub struct InScope {
    pub id: ItemId,
    pub is_placed: bool,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The record that the expression is about, and that `here` and `head` speak of.
    Subject,
    /// The element that a `first` tries.
    Searched,
    /// One that the expression cannot name.
    Hidden,
}

/// The record that the expression is written in.
impl From<ItemId> for InScope {
    fn from(id: ItemId) -> Self {
        Self { id, is_placed: true, role: Role::Subject }
    }
}

impl Resolver<'_, '_, '_, '_> {
    /// Whether the word has a meaning of its own, and so is no constant of an enum.
    pub fn is_known(&self, word: &str, scopes: &[InScope]) -> bool {
        (BUILT_IN.contains(&word) && !HIDDEN_BY_CONSTANTS.contains(&word))
            || self.owner(word, scopes).is_some()
    }

    fn has(&self, id: ItemId, label: &str) -> bool {
        self.field(id, label).is_some() || self.records[id].members.contains_key(label)
    }

    fn field(&self, id: ItemId, label: &str) -> Option<usize> {
        let fields = &self.checker.model.record(id).fields;
        self.checker.labels[id].get(label).copied().filter(|&index| !fields[index].ty.is_padding())
    }

    pub fn in_hand(&self, scopes: &[InScope], depth: usize) -> Expr {
        let InScope { id, is_placed, .. } = scopes[scopes.len() - 1 - depth];
        Expr::new(
            Node::Record(depth),
            Ty::Stored(Type::Item(id), self.checker.model.record(id).order),
        )
        .placed(is_placed)
    }

    /// The record that has `label`, the innermost first.
    fn owner(&self, label: &str, scopes: &[InScope]) -> Option<Expr> {
        let has = |scope: &InScope| scope.role != Role::Hidden && self.has(scope.id, label);
        Some(self.in_hand(scopes, scopes.iter().rev().position(has)?))
    }

    pub fn name(&mut self, word: Word<'_>, scopes: &[InScope]) -> Typed<Expr> {
        if let Some(record) = self.owner(word.value, scopes) {
            return self.member(record, word, &mut Vec::new());
        }
        let innermost = |is_meant: fn(&InScope) -> bool| {
            self.in_hand(scopes, scopes.iter().rev().position(is_meant).unwrap_or(0))
        };
        let subject = || innermost(|scope| scope.role == Role::Subject);
        let (node, ty) = match word.value {
            "true" | "false" => {
                return Ok(Expr::new(Node::Constant((word.value == "true").into()), Ty::Bool));
            }
            "sector_size" => (Node::SectorSize, Ty::Unsigned(512, 65_536)),
            "end" => (Node::End, ANY),
            "origin" => (Node::Origin, ANY),
            "index" => match innermost(|scope| scope.role != Role::Hidden) {
                element if element.is_placed => (Node::Index(element), ANY),
                _ => return Err(unplaced(word)),
            },
            "here" => (Node::Here(subject()), ANY),
            "head" => (Node::Head(subject()), ANY),
            _ => {
                let message = format!("no field, value or link is called `{}`", word.value);
                return Err(self.missing(
                    word,
                    message,
                    scopes.iter().map(|scope| scope.id),
                    &BUILT_IN,
                ));
            }
        };
        Ok(Expr::new(node, ty).needing(Needs::Site))
    }

    fn missing(
        &self,
        word: Word<'_>,
        message: String,
        records: impl Iterator<Item = ItemId> + Clone,
        others: &[&str],
    ) -> Option<Box<Mistake>> {
        let known = records.clone().flat_map(|id| {
            let (fields, logic) =
                (&self.checker.model.record(id).fields, &self.records[id].item.logic);
            let fields = fields
                .iter()
                .filter(|field| !field.ty.is_padding())
                .map(|field| &*field.label.written);
            fields
                .chain(logic.values.iter().map(|it| it.label.value))
                .chain(logic.links.iter().map(|it| it.label.value))
        });
        let mistake = Mistake::new(word.span, message)
            .help("a path starts at a label of this record, and goes on through records and links");
        let may_be_unread = records.clone().any(|id| self.records[id].item.logic.incomplete);
        (!may_be_unread).then(|| mistake.suggest(word.value, known.chain(others.iter().copied())))
    }

    /// `holder.label`.
    pub fn dotted(
        &mut self,
        holder: &syntax::Expr<'_>,
        label: Word<'_>,
        scopes: &[InScope],
    ) -> Typed<Expr> {
        let (mut start, mut labels) = (holder, vec![label]);
        while let Form::Member(outer, label) = &*start.form {
            labels.push(*label);
            start = outer;
        }
        let first = match *start.form {
            Form::Literal(Literal::Word(value)) => {
                self.owner(value, scopes).zip(Some(Spanned { value, span: start.span }))
            }
            _ => None,
        };
        labels.extend(first.as_ref().map(|(_, label)| *label));
        let mut path =
            first.map_or_else(|| self.expression(start, scopes), |(record, _)| Ok(record))?;
        while let Some(label) = labels.pop() {
            path = self.member(path, label, &mut labels)?;
        }
        Ok(path)
    }

    /// A variant is no value, so it takes its case from the labels that are `left`, the next last.
    fn member(&mut self, record: Expr, label: Word<'_>, left: &mut Vec<Word<'_>>) -> Typed<Expr> {
        let record = match record.ty {
            Ty::Chain(id, _) => {
                Expr::new(Node::Start(record), self.in_hand(&[id.into()], 0).ty).placed(true)
            }
            _ => record,
        };
        let model = &self.checker.model;
        let Some(id) =
            (if let Ty::Stored(ty, _) = &record.ty { model.record_of(ty) } else { None })
        else {
            let message =
                format!("this is {}, which has no `{}`", described(&record.ty, model), label.value);
            return Err(Some(
                Mistake::new(label.span, message)
                    .help("only a record has fields; pick an element with `[0]` or `first`"),
            ));
        };
        let is_placed = record.is_placed;
        Ok(
            match (self.field(id, label.value), self.records[id].members.get(label.value).copied())
            {
                (Some(index), _) => {
                    let field = &model.record(id).fields[index];
                    if matches!(field.ty, Type::Variant(_)) {
                        return self.case(record, id, index, label, left.pop());
                    }
                    let ty = Ty::Stored(field.ty.clone(), field.place.order);
                    Expr::new(Node::Field(record, id, index), ty)
                        .placed(is_placed)
                        .plain(model, field.place.bits.as_ref().map(|bits| bits.len()))
                }
                (None, Some(member)) => self.derived(record, id, member, label)?,
                (None, None) => {
                    let message = format!(
                        "`{}` has no field, value or link `{}`",
                        model.items[id].name.written, label.value
                    );
                    return Err(self.missing(label, message, [id].into_iter(), &[]));
                }
            },
        )
    }

    fn case(
        &self,
        record: Expr,
        id: ItemId,
        index: usize,
        label: Word<'_>,
        case: Option<Word<'_>>,
    ) -> Typed<Expr> {
        let model = &self.checker.model;
        let Type::Variant(variant) = &model.record(id).fields[index].ty else { return Err(None) };
        let labels = || variant.cases.iter().map(|case| &*case.field.label.written);
        let Some(at) = labels().position(|known| case.is_some_and(|case| case.value == known))
        else {
            let mistake = Mistake::new(
                case.unwrap_or(label).span,
                format!("expected a case of the variant `{}`", label.value),
            );
            return Err(Some(mistake.help(format!(
                "write `{}.{}`; it is nothing where another case is chosen",
                label.value, variant.cases[0].field.label.written
            ))));
        };
        let (field, is_placed) = (&variant.cases[at].field, record.is_placed);
        let ty = Ty::Stored(field.ty.clone(), field.place.order);
        let choices = variant.cases.iter().map(|case| case.when.len() as u64).sum();
        Ok(Expr::new(Node::Case(record, id, index, at), ty)
            .fallible(true)
            .placed(is_placed)
            .costing(choices)
            .plain(model, None))
    }

    /// A value or a link.
    fn derived(
        &mut self,
        record: Expr,
        id: ItemId,
        member: Member,
        label: Word<'_>,
    ) -> Typed<Expr> {
        self.resolve(id, member, label.span)?;
        let is_placed = record.is_placed;
        let (expr, needs) = match member {
            Member::Value(index) => {
                let value = &self.value(id, index).ok_or(None)?.value;
                let expr = Expr::new(Node::Value(record, id, index), value.ty.clone()).using(value);
                (expr.placed(self.checker.model.keeps_site(value)), value.needs)
            }
            Member::Link(index) => (self.target(record, id, index, label.span)?, Needs::Device),
        };
        if needs > Needs::Nothing && !is_placed {
            return Err(unplaced(label));
        }
        Ok(expr)
    }

    pub fn target(&mut self, record: Expr, id: ItemId, index: usize, span: Span) -> Typed<Expr> {
        let link = self.link(id, index).ok_or(None)?;
        let (element, order) = (link.element.ty.clone(), link.element.place.order);
        let ty = match (link.shape, &element) {
            (Shape::Array | Shape::Run, _) => Ty::Linked(element, order, link.shape),
            (Shape::Chain, &Type::Item(target)) => {
                Ty::Chain(target, self.records[target].next.ok_or(None)?)
            }
            _ => Ty::Stored(element, order),
        };
        let expr =
            link.expressions().fold(Expr::new(Node::Link(record, id, index), ty), Expr::using);
        let expr = self.with_cost_of_ending(expr, id, index, span)?;
        self.limited(
            expr.needing(Needs::Device)
                .fallible(true)
                .placed(true)
                .plain(&self.checker.model, None),
            span,
        )
    }

    /// The type of an array's elements, and how many there are if that is fixed.
    pub fn elements(&self, array: &Expr, span: Span) -> Typed<(Ty, Option<usize>)> {
        let byte = Type::Integer { size: 1, signed: false };
        Ok(match &array.ty {
            Ty::Stored(Type::Array { element, count }, order) => {
                (Ty::Stored((**element).clone(), *order), Some(*count))
            }
            Ty::Stored(Type::Bytes { size, .. }, order) => (Ty::Stored(byte, *order), Some(*size)),
            Ty::Linked(element, order, Shape::Array) => (Ty::Stored(element.clone(), *order), None),
            Ty::Linked(Type::Bytes { .. }, order, _) => (Ty::Stored(byte, *order), None),
            other => return Err(wrong_type(span, "an array", other, &self.checker.model)),
        })
    }

    pub fn indexed(
        &mut self,
        array: &syntax::Expr<'_>,
        index: &syntax::Expr<'_>,
        scopes: &[InScope],
    ) -> Typed<Expr> {
        let all = self.expression(array, scopes)?;
        if let Ty::Chain(id, _) = all.ty {
            // A chain can only be searched, for the record that has this index.
            let scopes = &[scopes, &[InScope { role: Role::Hidden, ..id.into() }]].concat();
            let own = Expr::new(Node::Index(self.in_hand(scopes, 0)), ANY).needing(Needs::Site);
            let test =
                Node::Binary(Operator::Eq, own, self.integer(index, scopes)?.unsigned(), false);
            return self.search(all, array.span, |_, _| Ok(Expr::new(test, Ty::Bool)));
        }
        let at = self.integer(index, scopes)?.unsigned();
        let (ty, count) = self.elements(&all, array.span)?;
        let Ty::Unsigned(least, most) = at.ty else { return Err(None) };
        if let Some(count) = count.filter(|&count| least >= count as u64) {
            let mistake = Mistake::new(index.span, "this index is past the end of the array");
            return Err(Some(mistake.help(format!("it has the elements 0 to {}", count - 1))));
        }
        let (is_placed, may_miss) =
            (all.is_placed || count.is_none(), count.is_none_or(|count| most >= count as u64));
        Ok(Expr::new(Node::Element(all, at), ty)
            .fallible(may_miss)
            .placed(is_placed)
            .plain(&self.checker.model, None))
    }

    pub fn first(
        &mut self,
        array: &syntax::Expr<'_>,
        test: &syntax::Expr<'_>,
        scopes: &[InScope],
    ) -> Typed<Expr> {
        let all = self.expression(array, scopes)?;
        self.search(all, array.span, |it, element| it.flag(test, &[scopes, &[element]].concat()))
    }

    /// The link of a chain's record to the next one.
    pub fn step(&mut self, id: ItemId, next: usize, span: Span) -> Typed<Expr> {
        self.resolve(id, Member::Link(next), span)?;
        self.target(self.in_hand(&[id.into()], 0), id, next, span)
    }

    /// The first element of `all` that passes the test which `test` makes for one.
    fn search(
        &mut self,
        all: Expr,
        span: Span,
        test: impl FnOnce(&mut Self, InScope) -> Typed<Expr>,
    ) -> Typed<Expr> {
        let (ty, count, next) = match all.ty {
            Ty::Chain(id, next) => {
                (self.in_hand(&[id.into()], 0).ty, None, Some(self.step(id, next, span)?))
            }
            _ => self.elements(&all, span).map(|(ty, count)| (ty, count, None))?,
        };
        let Some(id) =
            (if let Ty::Stored(ty, _) = &ty { self.checker.model.record_of(ty) } else { None })
        else {
            return Err(Some(
                Mistake::new(span, "`first` searches records, and these elements are not records")
                    .help("put the element in a struct, to give it a label"),
            ));
        };
        let is_placed = all.is_placed || count.is_none();
        let test = test(self, InScope { id, is_placed, role: Role::Searched })?;
        let each =
            test.weight.cost.saturating_add(next.as_ref().map_or(0, |next| next.weight.cost));
        let found = next.iter().fold(Expr::new(Node::First(all, test), ty), Expr::using);
        Ok(found
            .fallible(true)
            .placed(is_placed)
            .costing(each.saturating_mul(count.map_or(limits::SEARCH, |count| count as u64))))
    }
}

fn unplaced(label: Word<'_>) -> Option<Box<Mistake>> {
    let message = format!("`{}` needs to know where its record lies", label.value);
    let help = "this record is a value's copy; write that value's expression here";
    Some(Mistake::new(label.span, message).help(help))
}
