//! What is wrong with a description, and where in its text.

use std::error::Error;
use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use toml::de::{DeTable, DeValue};

use crate::runtime::record::Escaped;

/// A description as it was written.
#[derive(Clone, Debug)]
pub struct Text {
    name: String,
    pub toml: String,
}

impl Text {
    pub fn new(name: &str, text: &str) -> Self {
        // Text that is pasted from a page may be indented with other spaces than TOML's.
        let line = |line: &str| {
            let rest = line.trim_start();
            " ".repeat(line.chars().count() - rest.chars().count()) + rest.trim_end() + "\n"
        };
        let text = text.replace("\r\n", "\n");
        Self { name: Escaped(name).to_string(), toml: text.split(['\n', '\r']).map(line).collect() }
    }

    /// Where the value with this key is, or else the nearest that would hold it.
    fn span(&self, key: &str) -> Option<Range<usize>> {
        let root = DeValue::Table(DeTable::parse(&self.toml).ok()?.into_inner());
        let (mut value, mut span) = (&root, None);
        for step in key.split(['.', '[', ']']).filter(|step| !step.is_empty()) {
            let Some(inner) =
                step.parse::<usize>().map_or_else(|_| value.get(step), |it| value.get(it))
            else {
                break;
            };
            (value, span) = (inner.get_ref(), Some(inner.span()));
        }
        span
    }
}

/// All that is wrong with a [`Description`](super::Description). It displays each mistake at its
/// line, or with no text, by its key.
#[derive(Debug)]
pub struct Mistakes {
    text: Option<Text>,
    all: Vec<Mistake>,
}

#[derive(Debug)]
struct Mistake {
    key: String,
    span: Option<Range<usize>>,
    message: String,
}

impl Mistakes {
    /// Each one's key, such as `partition[1].size`, and message. One in the TOML itself has no key.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.all.iter().map(|it| (&*it.key, &*it.message))
    }

    pub(super) fn new(text: Option<Text>) -> Self {
        Self { text, all: Vec::new() }
    }

    pub(super) fn of_toml(text: Text, error: &toml::de::Error) -> Self {
        let mut message = Escaped(error.message()).to_string();
        // serde names the unknown key first, and then those that it knows.
        let mut keys = error.message().split('`').skip(1).step_by(2);
        if let Some(typed) = keys.next().filter(|_| message.starts_with("unknown field")) {
            let distance = |key: &&str| strsim::osa_distance(&typed.to_lowercase(), key);
            let nearest =
                keys.clone().min_by_key(distance).filter(|key| distance(key) <= key.len() / 2);
            let advice = match nearest {
                Some(key) => format!("did you mean `{key}`?"),
                None => format!("the keys here are {}", Vec::from_iter(keys).join(", ")),
            };
            message = format!("unknown key `{}`; {advice}", Escaped(typed));
        }
        let all = vec![Mistake { key: String::new(), span: error.span(), message }];
        Self { text: Some(text), all }
    }

    pub(super) fn add(&mut self, key: &str, message: impl fmt::Display) {
        let span = self.text.as_ref().and_then(|text| text.span(key));
        self.all.push(Mistake { key: key.into(), span, message: message.to_string() });
    }

    /// The value, or nothing after its error is added.
    pub(super) fn take<T>(&mut self, key: &str, result: Result<T, impl fmt::Display>) -> Option<T> {
        result.map_err(|message| self.add(key, message)).ok()
    }

    /// Ends with those that there are so far.
    pub(super) fn none(&mut self) -> Result<(), Self> {
        if self.all.is_empty() { Ok(()) } else { Err(self.all()) }
    }

    pub(super) fn all(&mut self) -> Self {
        std::mem::replace(self, Self::new(None))
    }
}

/// An error and its causes, on one line.
pub fn with_causes(error: impl Error) -> String {
    let causes = std::iter::successors(error.source(), |&cause| cause.source());
    causes.fold(error.to_string(), |line, cause| format!("{line}: {cause}"))
}

impl fmt::Display for Mistakes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, Mistake { key, span, message }) in self.all.iter().enumerate() {
            f.write_str(if index == 0 { "" } else { "\n\n" })?;
            let Some((text, span)) = self.text.as_ref().zip(span.clone()) else {
                write!(f, "error: {}: {message}", Escaped(key))?;
                continue;
            };
            let snippet = Snippet::source(&text.toml)
                .path(&text.name)
                .annotation(AnnotationKind::Primary.span(span));
            let group = Group::with_title(Level::ERROR.primary_title(message)).element(snippet);
            f.write_str(&Renderer::plain().render(&[group]))?;
        }
        Ok(())
    }
}

impl Error for Mistakes {}
