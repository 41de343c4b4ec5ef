//! Why a command could not run, as one line.

use std::error::Error;
use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::path::Path;

use diskschema::record::Escaped;

use crate::given::Given;
use crate::{Outcome, advice};

pub struct Failure(String);

impl Failure {
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }

    /// A message about a file.
    pub fn about(path: &Path, message: impl fmt::Display) -> Self {
        Self(format!("{}: {message}", Escaped(path.display())))
    }

    pub fn report(self) -> Outcome {
        warn(self);
        Outcome::Failed
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// The only errors that come with no file are those of standard output.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self(format!("cannot write the output: {error}"))
    }
}

pub fn warn(message: impl fmt::Display) {
    // With standard error gone there is nowhere left to say so.
    writeln!(io::stderr(), "diskschema: {message}").ok();
}

/// The error, its causes and what to do, on one line.
pub fn with_causes(error: &(dyn Error + 'static)) -> String {
    let mut line = error.to_string();
    for cause in std::iter::successors(error.source(), |&cause| cause.source()) {
        write!(line, ": {cause}").ok();
    }
    line.given(advice::for_error(error), |line, advice| format!("{line}; {advice}"))
}

pub trait About<T> {
    /// Names the file that an error is about.
    fn about(self, path: &Path) -> Result<T, Failure>;
}

impl<T, E: Error + 'static> About<T> for Result<T, E> {
    fn about(self, path: &Path) -> Result<T, Failure> {
        self.map_err(|error| Failure::about(path, with_causes(&error)))
    }
}
