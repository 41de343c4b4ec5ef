//! Standard output: buffered, in colour on a terminal only, and quiet once a pipe is closed.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, StdoutLock, Write};

use anstream::{AutoStream, ColorChoice};
use anstyle::{AnsiColor, Style};
use diskschema::{Finding, Severity};
use serde::Serialize;

pub struct Output {
    /// Nothing once the reader has gone. The command runs on, so its writes and its exit status
    /// do not depend on who listens.
    stream: Option<BufWriter<StdoutLock<'static>>>,
    is_coloured: bool,
}

impl Output {
    pub fn new() -> Self {
        let stdout = io::stdout().lock();
        let is_coloured = AutoStream::choice(&stdout) != ColorChoice::Never;
        Self { stream: Some(BufWriter::with_capacity(1 << 16, stdout)), is_coloured }
    }

    pub fn paint(&self, style: Style, text: impl Display) -> String {
        let style = if self.is_coloured { style } else { Style::new() };
        format!("{style}{text}{style:#}")
    }

    pub fn finding(&mut self, prefix: &str, finding: &Finding) -> io::Result<()> {
        let colour = match finding.severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
            Severity::Note => AnsiColor::Cyan,
        };
        let title = self.paint(
            colour.on_default().bold(),
            format_args!("{}[{}]", finding.severity, finding.code),
        );
        writeln!(self, "{prefix}{title} at byte {}: {}", finding.offset, finding.message)
    }

    pub fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        serde_json::to_writer_pretty(TerminalSafe(self), value)?;
        writeln!(self)
    }

    fn attempt(
        &mut self,
        action: impl FnOnce(&mut BufWriter<StdoutLock<'static>>) -> io::Result<()>,
    ) -> io::Result<()> {
        match self.stream.as_mut().map(action) {
            Some(Err(error)) if error.kind() == ErrorKind::BrokenPipe => {
                self.stream = None;
                Ok(())
            }
            result => result.unwrap_or(Ok(())),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.write_all(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(Write::flush)
    }
}

/// Escapes the characters that JSON allows as they are, and that drive a terminal all the same.
/// serde_json writes whole characters, and these occur only within strings.
struct TerminalSafe<'o>(&'o mut Output);

impl Write for TerminalSafe<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.iter().all(|&byte| byte < 0x7f) {
            return self.0.write(bytes);
        }
        String::from_utf8_lossy(bytes).chars().try_for_each(|c| match c {
            '\u{7f}'..='\u{9f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                write!(self.0, "\\u{:04x}", u32::from(c))
            }
            _ => write!(self.0, "{c}"),
        })?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
