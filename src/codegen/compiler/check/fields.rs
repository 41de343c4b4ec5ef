//! What the fields of structs, bit groups and variants share: labels and clauses.

use std::collections::HashMap;

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::{Field, Name, Place, Rule, Type, Value};
use super::super::names;
use super::super::source::Span;
use super::super::syntax::{self, Clauses};
use super::checker::{Checker, owned};
use super::scope::Namespace;
use super::types;

/// The label as written. Padding may go without one.
pub fn written_label<'a>(field: &syntax::Field<'a>) -> &'a str {
    field.label.map_or("padding", |label| label.value)
}

pub fn label_span(field: &syntax::Field<'_>) -> Span {
    field.label.unwrap_or(field.ty).span
}

/// Gives the fields of one record distinct names.
pub struct Labels<'a> {
    uses: HashMap<&'a str, usize>,
    pub taken: Namespace,
}

impl<'a> Labels<'a> {
    pub fn new(fields: &[Option<syntax::Field<'a>>]) -> Self {
        let mut uses = HashMap::new();
        for field in fields.iter().flatten() {
            *uses.entry(written_label(field)).or_default() += 1;
        }
        Self { uses, taken: Namespace::default() }
    }

    /// Padding that shares its label is told apart by its offset, which stays the same when a
    /// field is carved out of other padding.
    pub fn name(
        &mut self,
        field: &syntax::Field<'_>,
        padding: bool,
        offset: usize,
    ) -> Checked<Name> {
        let (written, span) = (written_label(field), label_span(field));
        if padding {
            let mut name = names::of_field(written, span)?;
            // No label converts to a name that starts with `_`, so this one is free.
            name.rust = format!("_{}_{offset}", names::bare(&name.rust).trim_end_matches('_'));
            if self.uses.get(written) != Some(&1) {
                name.written = format!("{written}@{offset}");
            }
            return Ok(name);
        }
        if field.label.is_none() {
            let help = format!("write it as `{} name`", types::spelling(field));
            return Err(Mistake::new(span, "this field has no label").help(help));
        }
        let name = names::of_field(written, span)?;
        self.taken.claim(written, &name.rust, span)?;
        Ok(name)
    }
}

/// Refuses a clause that has no meaning where it stands.
pub fn refuse(clause: Option<Span>, message: &str, help: &str) -> Checked<()> {
    clause.map_or(Ok(()), |span| Err(Mistake::new(span, message).help(help)))
}

pub fn refuse_condition(clauses: &Clauses<'_>) -> Checked<()> {
    let help = "a variant is `Name label by FIELD {`, then its cases, then `}`";
    refuse(clauses.when.as_ref().map(|when| when.span), "only a case has a condition", help)
}

/// For the lines of bit groups and variants, which are simpler than those of a struct.
pub fn refuse_struct_clauses(field: &syntax::Field<'_>, inside: &str) -> Checked<()> {
    let help = "that belongs on a field of a struct";
    let checksum = field.clauses.checksum.map(|name| name.span);
    refuse(checksum, &format!("{inside} cannot hold a checksum"), help)?;
    let variant =
        field.clauses.by.map(|by| by.span).or(field.cases.as_ref().map(|_| field.ty.span));
    refuse(variant, &format!("{inside} cannot hold a variant"), help)
}

impl Checker<'_, '_, '_> {
    /// Applies the clauses that concern the field alone. A checksum comes later.
    pub(super) fn field(
        &self,
        syntax: &syntax::Field<'_>,
        label: Name,
        ty: Type,
        place: Place,
    ) -> Checked<Field> {
        let clauses = &syntax.clauses;
        let checksum = clauses.checksum.map(|name| name.span);
        if !matches!(ty.innermost(), Type::Integer { .. }) {
            refuse(clauses.hex, "`hex` is for integers", "remove it")?;
        }
        if checksum.is_none() {
            let over = clauses.over.first().map(|_| label_span(syntax));
            refuse(over, "`over` needs a checksum", "write `checksum crc32 over ...`")?;
            let detail = (clauses.of.map(|word| word.span).or(clauses.low))
                .or(clauses.init.as_ref().map(|init| init.span))
                .or(clauses.except.as_ref().map(|except| except.span))
                .or(clauses.inverted.or(clauses.negated));
            refuse(detail, "this clause needs a checksum", "write `checksum sum of u8 negated`")?;
        }
        if checksum.is_none() && clauses.allowed.is_none() {
            refuse(clauses.advisory, "`advisory` needs a rule", "add `=`, `in` or `checksum`")?;
            let condition = clauses.condition.as_ref().map(|condition| condition.span);
            refuse(
                condition,
                "`if` needs a rule",
                "add `=`, `in` or `checksum`; a field is always there",
            )?;
        }
        if clauses.allowed.is_some() || clauses.default.is_some() {
            let message = "a checksum cannot also have a default, a constant or a range";
            refuse(checksum, message, "its value is computed")?;
        }
        let rule = clauses.allowed.as_ref().map(|allowed| self.rule(&allowed.value, &ty, &place));
        let rule = rule.transpose()?;
        let default = match &clauses.default {
            Some(literal) => {
                let value = self.value(literal, &ty, &place)?;
                if rule.as_ref().is_some_and(|rule| !admits(rule, &value)) {
                    return Err(Mistake::new(
                        literal.span,
                        "the default breaks the field's own rule",
                    )
                    .help("a new record must pass its `check()`"));
                }
                Some(value)
            }
            None => rule.as_ref().and_then(first_admitted),
        };
        let is_shipped = |id: usize| self.model.items[id].shipped;
        let opaque = self.model.record_of(ty.innermost()).is_some_and(is_shipped)
            && !self.scope.is_shipped(syntax.ty.span);
        Ok(Field {
            opaque,
            condition: None,
            label,
            doc: owned(&syntax.doc),
            ty,
            type_name: types::spelling(syntax),
            place,
            hex: clauses.hex.is_some() || checksum.is_some(),
            default,
            rule,
            advisory: clauses.advisory.is_some(),
        })
    }
}

fn admits(rule: &Rule, value: &Value) -> bool {
    match (rule, value) {
        (Rule::Integers(ranges), Value::Integer(value)) => ranges.iter().any(|r| r.contains(value)),
        (Rule::OneOf(values), value) => values.contains(value),
        _ => false,
    }
}

/// Zero if the rule admits it, and otherwise the first value that it names.
fn first_admitted(rule: &Rule) -> Option<Value> {
    match rule {
        Rule::Integers(_) if admits(rule, &Value::Integer(0)) => None,
        Rule::Integers(ranges) => ranges.first().map(|range| Value::Integer(*range.start())),
        Rule::OneOf(values) => values.first().cloned(),
        Rule::Checksum(_) => None,
    }
}
