//! What can go wrong. Errors are plain data: they outlive their engine and cross threads.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The result of using an engine.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a script, or a conversion, gave no value.
///
/// ```
/// let engine = kinx::Engine::new();
/// let Err(kinx::Error::Exception(exception)) = engine.eval::<()>("var n = 0;\n1 / n") else {
///     panic!("it throws");
/// };
/// assert_eq!(exception.kind(), "SystemException");
/// assert_eq!(exception.message(), "Divide by zero");
/// assert_eq!(exception.frames()[0].line, 2);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The source has these errors, and none of it has run.
    Compile(Vec<Diagnostic>),
    /// The script threw, and nothing caught it.
    Exception(Exception),
    /// The script asked to end the program with this status.
    Exit(i32),
    /// An [`InterruptHandle`](crate::InterruptHandle) stopped the script.
    Interrupted,
    /// The script outgrew the [limit on the heap](crate::Options::max_heap).
    OutOfMemory,
    /// The reader of the script's output has gone away.
    OutputClosed,
    /// A value does not have the type that Rust asked for.
    Conversion {
        /// Such as "a string".
        wanted: &'static str,
        /// Such as "an integer".
        given: &'static str,
    },
    /// A value belongs to another engine, or to one that has been dropped.
    WrongEngine,
}

impl Error {
    /// For a registered closure to return: the script gets an exception whose `type()` is `kind`
    /// and whose `what()` is `message`.
    pub fn throw(kind: impl Into<String>, message: impl Into<String>) -> Error {
        let (kind, message) = (kind.into(), message.into());
        let report = format!("{kind}: {message}\n").into_bytes();
        Error::Exception(Exception(Arc::new(Thrown { kind, message, report, ..Thrown::default() })))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Compile(errors) => f.write_str(
                &errors.iter().map(Diagnostic::to_string).collect::<Vec<_>>().join("\n"),
            ),
            Error::Exception(exception) => exception.fmt(f),
            Error::Exit(status) => write!(f, "the script exited with status {status}"),
            Error::Interrupted => f.write_str("the script was interrupted"),
            Error::OutOfMemory => f.write_str("out of memory"),
            Error::OutputClosed => f.write_str("the output has been closed"),
            Error::Conversion { wanted, given } => write!(f, "expected {wanted}, found {given}"),
            Error::WrongEngine => f.write_str("the value belongs to another engine"),
        }
    }
}

impl std::error::Error for Error {}

/// A place in source text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file's name as it was given.
    pub file: String,
    /// From 1.
    pub line: u32,
    /// In characters, from 1.
    pub column: u32,
    /// The line, or the part of a very long one that is around the place.
    pub excerpt: String,
    /// The bytes of `excerpt` to mark. It is empty at the end of a line.
    pub marked: Range<usize>,
}

/// A compile error or a warning. It displays as Kinx 1.1 prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// What is wrong.
    pub message: String,
    /// Where.
    pub place: Place,
    /// What was expected there, or the name that may have been meant.
    pub help: Option<String>,
    /// The source ends too soon, so a prompt should ask for more of it.
    pub is_incomplete: bool,
    pub(crate) plain: String,
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.plain)
    }
}

/// A call that was in progress.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Frame {
    /// The function's name, or `<main-block>` for the top level of a program.
    pub function: String,
    /// The file that it is in.
    pub file: String,
    /// The line that it had reached.
    pub line: u32,
}

impl Frame {
    pub(crate) fn new(frame: kinx_runtime::FrameInfo) -> Frame {
        Frame { function: frame.function, file: frame.file, line: frame.line }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Thrown {
    pub kind: String,
    pub message: String,
    pub frames: Vec<Frame>,
    pub place: Option<Place>,
    pub help: Option<String>,
    pub report: Vec<u8>,
}

/// An exception that no script caught. It displays as `KIND: MESSAGE`.
#[derive(Clone, Debug)]
pub struct Exception(pub(crate) Arc<Thrown>);

impl Exception {
    /// Its `type()`, such as `RuntimeException`. It is empty for an object that has none.
    pub fn kind(&self) -> &str {
        &self.0.kind
    }

    /// Its `what()`.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The calls that led to it, innermost first. Of a very deep stack, only the two ends.
    pub fn frames(&self) -> &[Frame] {
        &self.0.frames
    }

    /// Where the innermost of those frames was.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// More than the message says: the types of an operator's operands, or the method that may
    /// have been meant.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The report that Kinx 1.1 prints for an uncaught exception, with its stack trace.
    pub fn report(&self) -> &[u8] {
        &self.0.report
    }

    /// Whether both come from the same throw.
    pub(crate) fn is(&self, other: &Exception) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Display for Exception {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind(), self.message()) {
            ("", "") => f.write_str("an object was thrown"),
            (only, "") | ("", only) => f.write_str(only),
            (kind, message) => write!(f, "{kind}: {message}"),
        }
    }
}
