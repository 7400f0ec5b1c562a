//! The REPL: each entry is one `Engine::eval`, which keeps what it declares.
//!
//! An entry goes on over further lines for as long as the compiler finds it incomplete. None of it
//! runs until all of it compiles.
//!
//! | Module | Job |
//! | --- | --- |
//! | `commands` | `.help` and its kin |
//! | `prompt` | Reading lines, and the history |
//! | `complete`, `highlight` | Help while a line is typed |
//! | `screen` | Showing results, each on a fresh line |

mod commands;
mod complete;
mod highlight;
mod prompt;
mod screen;

use std::time::Instant;

use kinx::{Engine, Error, InterruptHandle, Type, Value};

use self::prompt::{Line, Prompt};
use self::screen::Screen;
use crate::command::Command;
use crate::{Failure, script, signals};

const ENTRY_NAME: &str = "<repl>";

struct Repl<'a> {
    command: &'a Command,
    engine: &'a Engine,
    interrupts: InterruptHandle,
    prompt: Prompt<'a>,
    screen: Screen,
    times_entries: bool,
    /// Set when it is time to leave.
    status: Option<u8>,
}

pub fn run(command: &Command) -> Result<u8, Failure> {
    let first = command.input.as_ref().map(script::read).transpose()?;
    let name = first.as_ref().map_or(ENTRY_NAME.as_ref(), |first| first.0);
    script::with_engine(command, name, |engine| {
        let mut repl = Repl {
            command,
            engine,
            interrupts: signals::interrupt_on_ctrl_c(engine),
            prompt: Prompt::new(engine)?,
            screen: Screen::of(engine),
            times_entries: false,
            status: None,
        };
        if let Some((name, source)) = &first {
            repl.load(&name.to_string_lossy(), source);
        }
        repl.converse()
    })
}

impl Repl<'_> {
    fn converse(&mut self) -> Result<u8, Failure> {
        if self.prompt.is_interactive() {
            let version = env!("CARGO_PKG_VERSION");
            self.screen.say(&format!("kinx {version}. Type .help for help, .quit to leave."));
        }
        // The lines of an unfinished entry, and what is wrong if there are no more.
        let mut pending: Option<(String, Error)> = None;
        loop {
            self.screen.end_line();
            if let Some(status) = self.status {
                return Ok(status);
            }
            let line = self.prompt.read(if pending.is_some() { "  ... " } else { "kinx> " })?;
            match (line, pending.take()) {
                (Line::Cancelled, _) => {}
                (Line::End, None) => return Ok(0),
                (Line::End, Some((_, error))) => self.fail(&error),
                (Line::Text(line), None) if line.trim().is_empty() => {}
                (Line::Text(line), None) if commands::is_command(&line) => {
                    self.prompt.remember(&line);
                    self.obey(line.trim());
                }
                (Line::Text(line), earlier) => {
                    let entry = earlier.map_or_else(String::new, |lines| lines.0 + "\n") + &line;
                    match self.enter(&entry, self.times_entries) {
                        Err(error) if script::is_incomplete(&error) => {
                            pending = Some((entry, error))
                        }
                        outcome => {
                            self.prompt.remember(&entry);
                            outcome.unwrap_or_else(|error| self.fail(&error));
                        }
                    }
                }
            }
        }
    }

    /// Runs an entry and shows its result.
    fn enter(&mut self, entry: &str, is_timed: bool) -> kinx::Result<()> {
        self.interrupts.cancel();
        let start = Instant::now();
        let result: Value = self.engine.eval_named(ENTRY_NAME, entry)?;
        let time = start.elapsed();
        if result.type_of() != Type::Null || asks_for_a_value(entry) {
            self.screen.say(&format!("=> {}", screen::inspect(&result)?));
        }
        if is_timed {
            self.screen.say(&format!("time: {:.3} ms", time.as_secs_f64() * 1e3));
        }
        Ok(())
    }

    fn load(&mut self, name: &str, source: &[u8]) {
        self.interrupts.cancel();
        self.engine.eval_named(name, source).unwrap_or_else(|error| self.fail(&error));
    }

    fn fail(&mut self, error: &Error) {
        if matches!(error, Error::Interrupted) && self.prompt.is_interactive() {
            // The terminal has echoed `^C`.
            self.screen.say("");
        }
        self.screen.end_line();
        let status = script::status_after(self.command, error);
        if matches!(error, Error::Exit(_) | Error::OutputClosed) {
            self.status = Some(status);
        }
    }
}

/// Whether null is news: it is for `x` or `a.b[0]`, and not after a declaration or a call.
fn asks_for_a_value(entry: &str) -> bool {
    let path = entry.trim().trim_end_matches(';');
    !path.is_empty() && path.chars().all(|c| highlight::is_in_word(c) || ".[]\"'-".contains(c))
}
