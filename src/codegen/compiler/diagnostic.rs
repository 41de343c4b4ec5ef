//! Mistakes in a schema, and how they are shown.

use std::fmt;

#[cfg(feature = "codegen")]
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::limits;
use super::source::{Source, Span};

/// A mistake as a stage of the compiler finds it.
pub struct Mistake {
    span: Span,
    message: String,
    related: Option<(Span, &'static str)>,
    help: Option<String>,
}

impl Mistake {
    pub fn new(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { span, message: message.into(), related: None, help: None })
    }

    pub fn help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// Points at a second place, such as the first use of a repeated name.
    pub fn related(mut self: Box<Self>, span: Span, label: &'static str) -> Box<Self> {
        self.related = Some((span, label));
        self
    }

    /// Replaces the help with the known word that is nearest to `word`, if any is near.
    pub fn suggest<'a>(
        self: Box<Self>,
        word: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Box<Self> {
        self.suggest_among(word, &mut known.into_iter())
    }

    /// Not generic, so that it is compiled once.
    fn suggest_among(
        self: Box<Self>,
        word: &str,
        known: &mut dyn Iterator<Item = &str>,
    ) -> Box<Self> {
        const CANDIDATES: usize = 2000;
        let word = word.to_ascii_lowercase();
        let reach = word.len().div_ceil(3).min(4);
        let nearest = known
            .take(CANDIDATES)
            .filter(|known| known.len().abs_diff(word.len()) <= reach && known.len() <= 48)
            .map(|known| (strsim::osa_distance(&word, &known.to_ascii_lowercase()), known))
            .min_by_key(|&(distance, _)| distance);
        match nearest {
            Some((distance, known)) if distance <= reach => {
                self.help(format!("did you mean `{known}`?"))
            }
            _ => self,
        }
    }
}

/// The result of a step that finds one mistake at most.
pub type Checked<T> = Result<T, Box<Mistake>>;

/// Collects the mistakes of a run.
pub struct Sink<'a> {
    sources: &'a [&'a Source],
    mistakes: Vec<Mistake>,
}

impl<'a> Sink<'a> {
    pub fn new(sources: &'a [&'a Source]) -> Self {
        Self { sources, mistakes: Vec::new() }
    }

    /// Whether the run has found all that it will show, so that the stages can stop.
    pub fn is_full(&self) -> bool {
        self.mistakes.len() > limits::DIAGNOSTICS
    }

    #[expect(clippy::boxed_local, reason = "mistakes travel boxed, to keep results small")]
    pub fn push(&mut self, mistake: Box<Mistake>) {
        if !self.is_full() {
            self.mistakes.push(*mistake);
        }
    }

    /// The value, or nothing once its mistake is recorded.
    pub fn keep<T>(&mut self, checked: Checked<T>) -> Option<T> {
        checked.map_err(|mistake| self.push(mistake)).ok()
    }

    pub fn finish(mut self) -> Result<(), Vec<Diagnostic>> {
        self.mistakes.sort_by_key(|mistake| mistake.span);
        // A format with `for` is checked once for each value.
        let was_full = self.is_full();
        self.mistakes.dedup_by(|a, b| !was_full && (a.span, &a.message) == (b.span, &b.message));
        if let Some(last) = self.mistakes.get_mut(limits::DIAGNOSTICS) {
            let message = format!("stopped at the limit of {} mistakes", limits::DIAGNOSTICS);
            *last = *Mistake::new(last.span, message).help("is this file a schema?");
        }
        let place = |span| Place::new(self.sources, span);
        let diagnostics: Vec<_> = self
            .mistakes
            .into_iter()
            .map(|mistake| Diagnostic {
                place: place(mistake.span),
                related: mistake.related.map(|(span, label)| (place(span), label)),
                message: mistake.message,
                help: mistake.help,
            })
            .collect();
        if diagnostics.is_empty() { Ok(()) } else { Err(diagnostics) }
    }
}

/// One mistake in a schema. It displays as rustc's errors do: the cause, the source line, a
/// caret and a hint.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    place: Place,
    related: Option<(Place, &'static str)>,
    message: String,
    help: Option<String>,
}

impl Diagnostic {
    /// The name of the schema file.
    pub fn file(&self) -> &str {
        &self.place.file
    }

    /// The line, counted from 1.
    pub fn line(&self) -> usize {
        self.place.line
    }

    /// The column, in characters, counted from 1.
    pub fn column(&self) -> usize {
        self.place.column
    }

    /// The cause, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// What may mend it.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

#[cfg(feature = "codegen")]
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut group = Group::with_title(Level::ERROR.primary_title(&self.message))
            .element(self.place.snippet(AnnotationKind::Primary, None));
        if let Some((place, label)) = &self.related {
            group = group.element(place.snippet(AnnotationKind::Context, Some(label)));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

/// The same facts, more plainly. Without `codegen`, only this library's `build.rs` compiles schemas,
/// and annotate-snippets would slow every build for the sake of one that fails.
#[cfg(not(feature = "codegen"))]
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let show = |f: &mut fmt::Formatter<'_>, place: &Place, mark: &str| {
            let Place { file, line, column, text, marked } = place;
            let indent = text[..marked.start].replace(|c| c != '\t', " ");
            let marks = mark.repeat(text[marked.clone()].chars().count().max(1));
            write!(f, "\n --> {file}:{line}:{column}\n  | {text}\n  | {indent}{marks}")
        };
        write!(f, "error: {}", self.message)?;
        show(f, &self.place, "^")?;
        if let Some((place, label)) = &self.related {
            show(f, place, "-")?;
            write!(f, " {label}")?;
        }
        self.help.iter().try_for_each(|help| write!(f, "\n  = help: {help}"))
    }
}

/// A span with its own copy of the line, made safe to print.
#[derive(Clone, Debug)]
struct Place {
    file: String,
    line: usize,
    column: usize,
    text: String,
    marked: std::ops::Range<usize>,
}

impl Place {
    const LONGEST_LINE: usize = 2000;

    fn new(sources: &[&Source], span: Span) -> Self {
        let source = &sources[span.file];
        let text = source.text.as_deref().unwrap_or_default();
        let (before, after) = text.split_at(span.start);
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let rest = after.split('\n').next().unwrap_or_default();
        let (marked, tail) = rest.split_at(rest.len().min(span.end - span.start));
        let [lead_shown, marked, tail] = [lead, marked, tail].map(Self::printable);
        Self {
            file: Self::printable(&source.name),
            line: before.matches('\n').count() + 1,
            column: lead.chars().count() + 1,
            marked: lead_shown.len()..lead_shown.len() + marked.len(),
            text: lead_shown + &marked + &tail,
        }
    }

    fn printable(text: &str) -> String {
        let harmless = |c: char| if c.is_control() && c != '\t' { '\u{fffd}' } else { c };
        text.chars().take(Self::LONGEST_LINE).map(harmless).collect()
    }

    #[cfg(feature = "codegen")]
    fn snippet<'a>(
        &'a self,
        kind: AnnotationKind,
        label: Option<&'a str>,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        Snippet::source(&self.text)
            .path(&self.file)
            .line_start(self.line)
            .annotation(kind.span(self.marked.clone()).label(label))
    }
}
