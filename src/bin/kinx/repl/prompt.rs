//! Reading lines with `rustyline`, and keeping them for the next session.

use std::borrow::Cow;
use std::io::{ErrorKind, IsTerminal};
use std::path::PathBuf;

use kinx::Engine;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{ColorMode, CompletionType, Config, Context, Editor, Helper};

use super::{complete, highlight};
use crate::{Failure, report};

const HISTORY_SIZE: usize = 2000;

pub enum Line {
    Text(String),
    /// Ctrl-C.
    Cancelled,
    /// Ctrl-D, or the end of piped input.
    End,
}

pub struct Prompt<'a> {
    editor: Editor<Assistant<'a>, FileHistory>,
    history_file: Option<PathBuf>,
    is_interactive: bool,
}

impl From<ReadlineError> for Failure {
    fn from(error: ReadlineError) -> Failure {
        Failure(format!("cannot read a line: {error}"))
    }
}

fn history_file() -> Option<PathBuf> {
    match std::env::var_os("KINX_HISTORY") {
        Some(path) => (!path.is_empty()).then(|| path.into()),
        None => std::env::home_dir().map(|home| home.join(".kinx_history")),
    }
}

impl<'a> Prompt<'a> {
    pub fn new(engine: &'a Engine) -> Result<Prompt<'a>, Failure> {
        let has_color = report::wants_color(std::io::stdout());
        let config = Config::builder()
            .max_history_size(HISTORY_SIZE)?
            .completion_type(CompletionType::List)
            .color_mode(if has_color { ColorMode::Enabled } else { ColorMode::Disabled });
        let mut editor = Editor::with_config(config.build())?;
        editor.set_helper(Some(Assistant(engine)));
        let is_interactive = std::io::stdin().is_terminal();
        // A file that cannot be read as a history is not written to either.
        let history_file = history_file().filter(|_| is_interactive).filter(|path| {
            match editor.load_history(path) {
                Err(ReadlineError::Io(error)) => error.kind() == ErrorKind::NotFound,
                outcome => outcome.is_ok(),
            }
        });
        Ok(Prompt { editor, history_file, is_interactive })
    }

    pub fn is_interactive(&self) -> bool {
        self.is_interactive
    }

    pub fn read(&mut self, prompt: &str) -> Result<Line, Failure> {
        match self.editor.readline(if self.is_interactive { prompt } else { "" }) {
            Ok(line) => Ok(Line::Text(line)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(error)) if error.kind() == ErrorKind::InvalidData => {
                report::write("The line is not UTF-8, and is dropped.\n");
                Ok(Line::Cancelled)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// Adds to the history, and saves it at once so that no way of leaving loses it.
    pub fn remember(&mut self, entry: &str) {
        let _ = self.editor.add_history_entry(entry);
        if let Some(path) = &self.history_file
            && let Err(error) = self.editor.append_history(path)
        {
            report::write(format!("The history is not saved: {}: {error}\n", path.display()));
            self.history_file = None;
        }
    }

    pub fn history(&self) -> impl Iterator<Item = &String> {
        self.editor.history().iter()
    }
}

struct Assistant<'a>(&'a Engine);

impl Helper for Assistant<'_> {}

impl Validator for Assistant<'_> {}

impl Hinter for Assistant<'_> {
    type Hint = String;
}

impl Completer for Assistant<'_> {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        if line.starts_with(".load ") {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let (start, names) = complete::candidates(self.0, &line[..at]);
        let pair = |name: String| Pair { display: report::printable(&name), replacement: name };
        Ok((start, names.into_iter().map(pair).collect()))
    }
}

impl Highlighter for Assistant<'_> {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        highlight::colored(line).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}
