//! Compile errors and warnings, and their plain form, which is that of Kinx 1.1.

use std::fmt;

use crate::MAX_NESTING;
use crate::source::{Location, SourceMap, Span};

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Span,
    pub hint: Option<Hint>,
    /// The text ends too soon, so more of it could mend the error.
    pub is_incomplete: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

/// Help that the plain form leaves out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Hint {
    /// The tokens that could stand at a syntax error.
    Expected(Vec<String>),
    /// The visible name that is most like an unknown one.
    Nearest(String),
}

impl Diagnostic {
    pub(crate) fn error(span: Span, message: impl Into<String>) -> Self {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span,
            hint: None,
            is_incomplete: false,
        }
    }

    pub(crate) fn syntax_error(span: Span) -> Self {
        Self::error(span, "syntax error")
    }

    pub(crate) fn too_deep(span: Span) -> Self {
        Self::error(span, format!("The code is nested more than {MAX_NESTING} levels deep"))
    }

    /// The plain line, without a line break.
    pub fn display<'a>(&'a self, sources: &'a SourceMap) -> impl fmt::Display + 'a {
        let Location { file, line } = sources.locate(self.span.start);
        let severity = match self.severity {
            Severity::Error => "Error",
            Severity::Warning => "Warning",
        };
        fmt::from_fn(move |f| write!(f, "{severity}: {} near the <{file}>:{line}", self.message))
    }
}

/// Why a program does not compile. Displays as one line for each error.
#[derive(Debug)]
pub struct CompileErrors {
    pub diagnostics: Vec<Diagnostic>,
    pub sources: SourceMap,
}

impl fmt::Display for CompileErrors {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|each| writeln!(f, "{}", each.display(&self.sources)))
    }
}

impl std::error::Error for CompileErrors {}
