//! What a field's first word means: a built-in type, a `struct` code or a declared name.

use super::super::diagnostic::{Checked, Mistake};
use super::super::limits;
use super::super::model::{ByteOrder, Type};
use super::super::syntax::{self, Word};
use super::checker::{Checker, too_deep};
use super::scope::BUILT_IN;

/// A type that needs no length, by its name or by its code.
pub fn scalar(word: &str) -> Option<Type> {
    let integer = |size, signed| Type::Integer { size, signed };
    Some(match word {
        "u8" | "B" => integer(1, false),
        "u16" | "H" => integer(2, false),
        "u32" | "I" | "L" => integer(4, false),
        "u64" | "Q" => integer(8, false),
        "i8" | "b" => integer(1, true),
        "i16" | "h" => integer(2, true),
        "i32" | "i" | "l" => integer(4, true),
        "i64" | "q" => integer(8, true),
        "f32" | "f" => Type::Float { size: 4 },
        "f64" | "d" => Type::Float { size: 8 },
        "bool" | "?" => Type::Bool,
        "guid" => Type::Guid,
        _ => return None,
    })
}

/// One of Python's `struct` codes, such as `4s` or `>H`.
pub struct Code<'a> {
    pub order: Option<ByteOrder>,
    pub count: Option<usize>,
    pub letter: &'a str,
}

impl<'a> Code<'a> {
    pub fn parse(word: &'a str) -> Option<Self> {
        let (order, rest) = match word.split_at_checked(1)? {
            ("<", rest) => (Some(ByteOrder::Little), rest),
            (">" | "!", rest) => (Some(ByteOrder::Big), rest),
            _ => (None, word),
        };
        let letter = rest.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &rest[..rest.len() - letter.len()];
        let count = (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX));
        (letter.len() == 1 && "xcbB?hHiIlLqQfds".contains(letter)).then_some(Self {
            order,
            count,
            letter,
        })
    }

    fn ty(&self) -> Type {
        let size = self.count.unwrap_or(1);
        match scalar(self.letter) {
            Some(element) if size == 1 => element,
            Some(element) => array(element, size),
            None if self.letter == "x" => Type::Padding { size },
            None => Type::Bytes { size, text: true },
        }
    }
}

fn array(element: Type, count: usize) -> Type {
    match element {
        Type::Integer { size: 1, signed: false } => Type::Bytes { size: count, text: false },
        Type::Padding { size } => Type::Padding { size: size.saturating_mul(count) },
        element => Type::Array { element: Box::new(element), count },
    }
}

impl Checker<'_, '_, '_> {
    /// Nothing, and no new mistake, where the type is an item that had one.
    pub(super) fn resolve(&self, field: &syntax::Field<'_>) -> Checked<Option<Type>> {
        let word = field.ty;
        if field.lengths.len() > limits::DEPTH {
            return Err(too_deep(word.span));
        }
        let mut lengths = field.lengths.iter().map(|length| length.value);
        let mut text_length = || {
            lengths.next().ok_or_else(|| {
                Mistake::new(word.span, format!("`{}` needs a length", word.value))
                    .help(format!("write it as `{}[8]`", word.value))
            })
        };
        // A declared `B` hides the code `B`.
        let declared = self.scope.find(word.value, word.span).map(|index| self.ids[index]);
        let element = match (word.value, declared) {
            (_, Some(Some(id))) => Type::Item(id),
            (_, Some(None)) => return Ok(None),
            ("oem", None) => Type::Oem { size: text_length()? },
            ("text", None) => Type::Utf8 { size: text_length()? },
            ("utf16", None) => Type::Utf16 { units: text_length()? },
            (name, None) => (Code::parse(name).map(|code| code.ty()).or_else(|| scalar(name)))
                .ok_or_else(|| self.unknown(word))?,
        };
        if field.lengths.is_empty() && matches!(element, Type::Item(_)) {
            // It may be a struct with no fields.
            return Ok(Some(element));
        }
        let ty = lengths.fold(element, array);
        let span = field.lengths.last().map_or(word.span, |length| word.span.to(length.span));
        match self.model.size_of(&ty) {
            0 => Err(Mistake::new(span, "this field has no bytes").help("a length is 1 or more")),
            size if size > limits::RECORD_SIZE => Err(super::offsets::too_large(span)),
            _ => Ok(Some(ty)),
        }
    }

    pub(super) fn depth(&self, ty: &Type) -> usize {
        match ty {
            Type::Item(id) => self.depths[*id],
            Type::Array { element, .. } => self.depth(element) + 1,
            Type::Variant(variant) => {
                variant.cases.iter().map(|case| self.depth(&case.field.ty) + 1).max().unwrap_or(1)
            }
            _ => 0,
        }
    }

    fn unknown(&self, word: Word<'_>) -> Box<Mistake> {
        let name = word.value;
        let letters = name.trim_start_matches(|c: char| c.is_ascii_digit() || "<>!".contains(c));
        if letters.len() < name.len() || letters.len() == 1 {
            return Mistake::new(word.span, format!("unknown code `{name}`"))
                .help("the codes are x c b B ? h H i I l L q Q f d s, with a count before them");
        }
        Mistake::new(word.span, format!("unknown type `{name}`"))
            .help(format!("declare it, or use one of {}, text", BUILT_IN.join(", ")))
            .suggest(name, BUILT_IN.into_iter().chain(["text"]).chain(self.scope.known()))
    }
}

/// The type as the schema spells it.
pub fn spelling(field: &syntax::Field<'_>) -> String {
    let lengths = field.lengths.iter().map(|length| format!("[{}]", length.value));
    field.ty.value.to_owned() + &lengths.collect::<String>()
}
