//! Errors on standard error: as Kinx 1.1 words them, as marked source, or as lines of JSON.

use std::io::{IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use kinx::{Diagnostic, Error, Exception, Frame, Place};
use serde_json::json;

/// The rich form shows no more errors than this, so that the first stays in sight.
const MAX_RICH_ERRORS: usize = 20;
/// It shows this many frames from each end of a longer trace.
const KEPT_FRAMES: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Rich,
    Plain,
    Json,
}

#[derive(Clone, Copy, Default)]
pub struct Reporter {
    pub format: Option<Format>,
    pub is_quiet: bool,
}

/// One error or warning, whatever its source.
#[derive(Default)]
struct Report<'a> {
    is_warning: bool,
    /// `compile`, `exception`, `memory`, `interrupt` or `command`.
    category: &'a str,
    exception: Option<&'a Exception>,
    message: &'a str,
    place: Option<&'a Place>,
    help: Option<&'a str>,
}

/// Writes to standard error. A failure to do so has nowhere to go.
pub fn write(text: impl AsRef<[u8]>) {
    let _ = std::io::stderr().write_all(text.as_ref());
}

pub fn wants_color(stream: impl IsTerminal) -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal()
        && !is_refused
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

impl Reporter {
    fn format(self) -> Format {
        let fitting = || if std::io::stderr().is_terminal() { Format::Rich } else { Format::Plain };
        self.format.unwrap_or_else(fitting)
    }

    pub fn error(self, error: &Error) {
        match error {
            Error::Compile(errors) => {
                let limit =
                    if self.format() == Format::Rich { MAX_RICH_ERRORS } else { usize::MAX };
                errors.iter().take(limit).for_each(|error| self.diagnostic(error, false));
                if errors.len() > limit {
                    self.failure("compile", &format!("and {} more", errors.len() - limit));
                }
            }
            Error::Exception(exception) => {
                let report = Report {
                    category: "exception",
                    exception: Some(exception),
                    message: exception.message(),
                    place: exception.place(),
                    help: exception.help(),
                    ..Report::default()
                };
                self.emit(&report, exception.report());
            }
            Error::OutOfMemory => self.failure("memory", &error.to_string()),
            Error::Interrupted => self.failure("interrupt", "interrupted"),
            _ => self.failure("command", &error.to_string()),
        }
    }

    pub fn warning(self, warning: &Diagnostic) {
        self.diagnostic(warning, true);
    }

    /// Reports an error that has no place in the source.
    pub fn failure(self, category: &str, message: &str) {
        let report = Report { category, message, ..Report::default() };
        self.emit(&report, format!("Error: {message}\n").as_bytes());
    }

    fn diagnostic(self, diagnostic: &Diagnostic, is_warning: bool) {
        let report = Report {
            is_warning,
            category: "compile",
            exception: None,
            message: &diagnostic.message,
            place: Some(&diagnostic.place),
            help: diagnostic.help.as_deref(),
        };
        self.emit(&report, format!("{diagnostic}\n").as_bytes());
    }

    fn emit(self, report: &Report<'_>, plain: &[u8]) {
        match self.format() {
            _ if self.is_quiet => {}
            Format::Plain => write(plain),
            Format::Rich => write(report.rich(wants_color(std::io::stderr()))),
            Format::Json => write(report.json()),
        }
    }
}

impl Report<'_> {
    fn frames(&self) -> &[Frame] {
        self.exception.map_or(&[], Exception::frames)
    }

    fn rich(&self, has_color: bool) -> String {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let title = self.exception.map_or_else(|| self.message.into(), Exception::to_string);
        let mut group = Group::with_title(level.primary_title(title));
        if let Some(place) = self.place {
            let mark = AnnotationKind::Primary.span(place.marked.clone()).label(self.help);
            let snippet = Snippet::source(&place.excerpt).path(&place.file);
            group = group.element(snippet.line_start(place.line as usize).annotation(mark));
        } else if let Some(help) = self.help {
            group = group.element(Level::HELP.message(help));
        }
        if self.frames().len() > 1 {
            let trace = Level::NOTE.no_name().message(printable(&trace(self.frames())));
            group = group.element(trace);
        }
        let renderer = if has_color { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group]) + "\n"
    }

    fn json(&self) -> String {
        let frame = |f: &Frame| json!({ "function": f.function, "file": f.file, "line": f.line });
        let object = json!({
            "severity": if self.is_warning { "warning" } else { "error" },
            "category": self.category,
            "type": self.exception.map(Exception::kind),
            "message": self.message,
            "file": self.place.map(|place| &place.file),
            "line": self.place.map(|place| place.line),
            "column": self.place.map(|place| place.column),
            "help": self.help,
            "trace": self.frames().iter().map(frame).collect::<Vec<_>>(),
        });
        format!("{object}\n")
    }
}

/// Replaces the characters that a terminal would obey, other than line breaks.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

fn trace(frames: &[Frame]) -> String {
    let describe = |run: &[Frame]| {
        let Frame { function, file, line, .. } = &run[0];
        let repeats = if run.len() > 1 { ", repeatedly" } else { "" };
        format!("in {function} at {file}:{line}{repeats}")
    };
    let mut lines: Vec<_> = frames.chunk_by(|a, b| a == b).map(describe).collect();
    if lines.len() > 2 * KEPT_FRAMES + 1 {
        lines.splice(KEPT_FRAMES..lines.len() - KEPT_FRAMES, ["...".to_owned()]);
    }
    lines.join("\n")
}
