//! Every default, constant and range fits its field.

use std::ops::RangeInclusive;

use super::super::diagnostic::{Checked, Mistake};
use super::super::lex::Text;
use super::super::model::{ByteOrder, Place, Rule, Type, Value};
use super::super::source::{Span, Spanned};
use super::super::syntax::{self, Literal, Pattern, Word};
use super::checker::Checker;

impl Checker<'_, '_, '_> {
    pub(super) fn value(
        &self,
        literal: &Spanned<Literal<'_>>,
        ty: &Type,
        place: &Place,
    ) -> Checked<Value> {
        let span = literal.span;
        let stored = self.model.stored(ty);
        let word = match &literal.value {
            Literal::Text(text) => return bytes(text, span, stored, place),
            Literal::Word(value) => Spanned { value: *value, span },
        };
        match (stored, self.bounds(ty, place)) {
            (_, Some(bounds)) => self.integer(word, ty, &bounds).map(Value::Integer),
            (Type::Guid, _) => match guid(word) {
                Err(_) if self.model.enum_of(ty).is_some() => self.member(word, ty),
                parsed => parsed,
            }
            .map(Value::Guid),
            (Type::Bytes { .. } | Type::Padding { .. } | Type::Oem { .. }, _) => {
                let fill = bounded(word, &(0..=255)).map_err(|mistake| {
                    mistake.help("give one byte to fill it with, or a string")
                })?;
                Ok(Value::Bytes { start: Vec::new(), fill: fill as u8 })
            }
            (Type::Utf8 { .. } | Type::Utf16 { .. }, _) => {
                Err(Mistake::new(span, "expected a string").help("put the text in double quotes"))
            }
            _ => Err(takes_no_value(span)),
        }
    }

    pub(super) fn rule(&self, allowed: &[Pattern<'_>], ty: &Type, place: &Place) -> Checked<Rule> {
        if self.bounds(ty, place).is_some() {
            return self.ranges(allowed, ty, place).map(Rule::Integers);
        }
        let mut values = Vec::new();
        for pattern in allowed {
            match (self.set(pattern, ty), pattern) {
                (Some(set), _) => values.extend(set.iter().copied().map(Value::Guid)),
                (None, Pattern::One(literal)) => values.push(self.value(literal, ty, place)?),
                (None, Pattern::Range { span, .. }) => return Err(not_integers(*span)),
            }
        }
        Ok(Rule::OneOf(values))
    }

    /// The values of the set of the enum `ty` that `pattern` names.
    fn set(&self, pattern: &Pattern<'_>, ty: &Type) -> Option<&[u128]> {
        let Pattern::One(Spanned { value: Literal::Word(word), .. }) = pattern else { return None };
        let mut sets = self.model.enum_of(ty)?.sets.iter();
        sets.find(|(name, _)| name == word).map(|(_, values)| &values[..])
    }

    /// `ty` is one that has [`Self::bounds`], or a GUID.
    pub(super) fn ranges(
        &self,
        patterns: &[Pattern<'_>],
        ty: &Type,
        place: &Place,
    ) -> Checked<Vec<RangeInclusive<i128>>> {
        let bounds = self.bounds(ty, place).unwrap_or(0..=0);
        let (&min, &max) = (bounds.start(), bounds.end());
        let range = |pattern: &Pattern<'_>| match *pattern {
            Pattern::One(ref literal) => {
                let value = self.value(literal, ty, place)?.number();
                value.map(|value| value..=value).ok_or_else(|| takes_no_value(literal.span))
            }
            Pattern::Range { span, .. } if place.is_guid() => Err(not_integers(span)),
            Pattern::Range { first, last, inclusive, span } => {
                let first = first.map_or(Ok(min), |word| self.integer(word, ty, &bounds))?;
                let last = match last {
                    Some(word) if inclusive => self.integer(word, ty, &bounds)?,
                    Some(word) => bounded(word, &(min..=max + 1))? - 1,
                    None => max,
                };
                if first > last {
                    return Err(Mistake::new(span, "this range is empty")
                        .help("`a..b` stops before b, and `a..=b` includes it"));
                }
                Ok(first..=last)
            }
        };
        let mut ranges = Vec::new();
        for pattern in patterns {
            match self.set(pattern, ty) {
                Some(set) => {
                    ranges.extend(set.iter().map(|it| it.cast_signed()..=it.cast_signed()))
                }
                None => ranges.push(range(pattern)?),
            }
        }
        Ok(ranges)
    }

    /// The values that a field can hold, if it holds an integer.
    pub(super) fn bounds(&self, ty: &Type, place: &Place) -> Option<RangeInclusive<i128>> {
        match (self.model.stored(ty), &place.bits) {
            (_, Some(bits)) => Some(0..=(1 << bits.len().min(126)) - 1),
            (Type::Bool, _) => Some(0..=255),
            (&Type::Integer { size, signed: false }, _) => Some(0..=(1 << (8 * size)) - 1),
            (&Type::Integer { size, signed: true }, _) => {
                Some(-(1 << (8 * size - 1))..=(1 << (8 * size - 1)) - 1)
            }
            _ => None,
        }
    }

    fn integer(&self, word: Word<'_>, ty: &Type, bounds: &RangeInclusive<i128>) -> Checked<i128> {
        match (ty, word.value) {
            (Type::Bool, "false") => Ok(0),
            (Type::Bool, "true") => Ok(1),
            (Type::Item(_), name) if syntax::integer(name).is_none() => {
                self.member(word, ty).map(|value| value as i128)
            }
            _ => bounded(word, bounds),
        }
    }

    fn member(&self, word: Word<'_>, ty: &Type) -> Checked<u128> {
        let (&Type::Item(id), Some(named)) = (ty, self.model.enum_of(ty)) else {
            return Err(takes_no_value(word.span));
        };
        let index = self.labels[id].get(word.value).ok_or_else(|| {
            let owner = &self.model.items[id].name.written;
            Mistake::new(word.span, format!("`{owner}` has no member `{}`", word.value))
                .help("name a member, or give the value itself")
                .suggest(word.value, named.members.iter().map(|member| &*member.name.written))
        })?;
        Ok(named.members[*index].value)
    }
}

pub fn bounded(word: Word<'_>, bounds: &RangeInclusive<i128>) -> Checked<i128> {
    let value = syntax::integer(word.value).ok_or_else(|| {
        Mistake::new(word.span, format!("expected a number, found `{}`", word.value))
            .help("numbers are written as 512, 0x200, 0o1000 or 0b1010")
    })?;
    if !bounds.contains(&value) {
        let side = if value > *bounds.end() { "large" } else { "small" };
        return Err(Mistake::new(word.span, format!("{} is too {side} for its field", word.value))
            .help(format!("the field holds {} to {}", bounds.start(), bounds.end())));
    }
    Ok(value)
}

pub fn guid(word: Word<'_>) -> Checked<u128> {
    let grouped = word.value.split('-').map(str::len).eq([8, 4, 4, 4, 12]);
    let value = u128::from_str_radix(&word.value.replace('-', ""), 16).ok().filter(|_| grouped);
    value.ok_or_else(|| {
        Mistake::new(word.span, format!("`{}` is not a GUID", word.value))
            .help("a GUID is hex digits in groups of 8-4-4-4-12, without quotes")
    })
}

fn bytes(text: &Text, span: Span, ty: &Type, place: &Place) -> Checked<Value> {
    let (start, fill) = match ty {
        Type::Bytes { .. } | Type::Padding { .. } | Type::Utf8 { .. } if place.bits.is_none() => {
            (text.bytes.clone(), 0)
        }
        Type::Oem { .. } if text.typed_unicode => {
            return Err(Mistake::new(
                span,
                "OEM text can be given only in ASCII, since its code page is not known",
            )
            .help("write each byte past ASCII as `\\xHH`"));
        }
        Type::Oem { .. } => (text.bytes.clone(), b' '),
        Type::Utf16 { .. } => {
            let unit = match place.order {
                ByteOrder::Little | ByteOrder::Chosen => u16::to_le_bytes,
                ByteOrder::Big => u16::to_be_bytes,
            };
            (unicode(text, span)?.encode_utf16().flat_map(unit).collect(), 0)
        }
        Type::Integer { .. } | Type::Bool | Type::Guid | Type::Padding { .. } => {
            return Err(Mistake::new(span, "this field does not hold text")
                .help("write the value without quotes, or make the field bytes, as in `4s`"));
        }
        _ => return Err(takes_no_value(span)),
    };
    if start.len() > place.size {
        let message = format!("this string is too large for its field: {} bytes", start.len());
        return Err(Mistake::new(span, message).help(format!("the field holds {}", place.size)));
    }
    Ok(Value::Bytes { start, fill })
}

pub fn unicode(text: &Text, span: Span) -> Checked<&str> {
    str::from_utf8(&text.bytes).map_err(|_| {
        Mistake::new(span, "this string is not Unicode").help("type the characters themselves")
    })
}

fn not_integers(span: Span) -> Box<Mistake> {
    Mistake::new(span, "a range is for integers").help("list the values, with commas between them")
}

fn takes_no_value(span: Span) -> Box<Mistake> {
    Mistake::new(span, "this field cannot have a default, a constant or a range")
        .help("those are for integers, enums, GUIDs, bytes and text")
}
