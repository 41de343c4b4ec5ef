//! An enum: distinct names for distinct values of an integer or a GUID.

use std::collections::{HashMap, HashSet};

use super::super::diagnostic::{Checked, Mistake};
use super::super::model::{Body, Enum, Member, Type};
use super::super::source::Span;
use super::super::syntax::{self, Word};
use super::super::{limits, names};
use super::checker::{Checker, owned};
use super::scope::Namespace;
use super::{types, values};

impl Checker<'_, '_, '_> {
    pub(super) fn enumeration(
        &mut self,
        base: Word<'_>,
        lines: &[syntax::Member<'_>],
        sets: &[syntax::Set<'_>],
    ) -> Option<(usize, Body)> {
        let base = self.sink.keep(base_type(base))?;
        let mut names = Namespace::default();
        let mut seen = HashMap::new();
        let mut members: Vec<_> = lines
            .iter()
            .filter_map(|line| self.sink.keep(member(line, &base, &mut names, &mut seen)))
            .collect();
        members.sort_by_key(|member| member.value);
        if members.len() < lines.len() {
            return None;
        }
        let values = HashMap::from_iter(members.iter().map(|it| (&*it.name.written, it.value)));
        let sets =
            Vec::from_iter(sets.iter().map(|it| self.sink.keep(set(it, &values, &mut names))));
        let sets = sets.into_iter().collect::<Option<_>>()?;
        Some((self.model.size_of(&base), Body::Enum(Enum { base, members, sets })))
    }
}

fn set(
    set: &syntax::Set<'_>,
    values: &HashMap<&str, u128>,
    names: &mut Namespace,
) -> Checked<(String, Vec<u128>)> {
    let name = names::of_member(set.name.value, set.name.span)?;
    names.claim(&name.written, &name.rust, set.name.span)?;
    if !(1..=limits::CHOICES).contains(&set.members.len()) {
        let message = format!("a set has 1 to {} members", limits::CHOICES);
        return Err(Mistake::new(set.name.span, message).help("write them inside its block"));
    }
    let value = |word: &Word<'_>| {
        values.get(word.value).copied().ok_or_else(|| {
            Mistake::new(word.span, format!("this enum has no member `{}`", word.value))
                .help("a line of a set declares a member, or is the name of one")
        })
    };
    let mut members = set.members.iter().map(value).collect::<Checked<Vec<_>>>()?;
    let mut seen = HashSet::new();
    members.retain(|&value| seen.insert(value));
    Ok((name.written, members))
}

fn base_type(word: Word<'_>) -> Checked<Type> {
    const BASES: [&str; 5] = ["u8", "u16", "u32", "u64", "guid"];
    match types::scalar(word.value) {
        Some(base @ (Type::Integer { signed: false, .. } | Type::Guid)) => Ok(base),
        _ => Err(Mistake::new(word.span, format!("an enum cannot be of type `{}`", word.value))
            .help(format!("use one of {}", BASES.join(", ")))),
    }
}

fn member(
    line: &syntax::Member<'_>,
    base: &Type,
    names: &mut Namespace,
    seen: &mut HashMap<u128, Span>,
) -> Checked<Member> {
    let value = match base {
        Type::Integer { size, .. } => {
            values::bounded(line.value, &(0..=(1 << (8 * size)) - 1))?.unsigned_abs()
        }
        _ => values::guid(line.value)?,
    };
    let name = names::of_member(line.name.value, line.name.span)?;
    names.claim(&name.written, &name.rust, line.name.span)?;
    if let Some(first) = seen.insert(value, line.value.span) {
        return Err(Mistake::new(
            line.value.span,
            format!("{} has a name already", line.value.value),
        )
        .related(first, "first here")
        .help("a value has one name, so that dumps can show it"));
    }
    let mut titles =
        line.titles.iter().map(|it| values::unicode(&it.value, it.span).map(String::from));
    let display = titles.next().unwrap_or_else(|| Ok(line.name.value.to_owned()))?;
    Ok(Member {
        name,
        doc: owned(&line.doc),
        value,
        display,
        aliases: titles.collect::<Checked<_>>()?,
        is_dumped: line.is_dumped,
    })
}
