//! The `kinx` command, a client of the `kinx` crate.
//!
//! Most scripts are short, so the path to running one sets up nothing that it does not use.
//!
//! | Module | Job |
//! | --- | --- |
//! | `flags`, `command` | The table of flags, and what a command line asks for |
//! | `help` | Help, completions and the man page, all made from that table |
//! | `script` | Running one program |
//! | `report` | Errors as plain text, as marked source or as JSON |
//! | `allocator`, `signals` | Ending well when memory runs out or the user says stop |

mod allocator;
mod command;
mod flags;
mod help;
mod report;
mod script;
mod signals;

use std::process::ExitCode;

use self::command::{Action, Command};

const FAILURE: u8 = 1;
const WRONG_USAGE: u8 = 2;

/// The command's own work has failed, for this reason.
pub struct Failure(pub String);

impl Failure {
    /// For `map_err`: says what could not be done to which file.
    pub fn of<'a>(
        verb: &'a str,
        path: &'a std::path::Path,
    ) -> impl FnOnce(std::io::Error) -> Failure + 'a {
        move |error| Failure(format!("cannot {verb} {}: {error}", path.display()))
    }
}

fn main() -> ExitCode {
    let command = match Command::parse(std::env::args_os().skip(1)) {
        Ok(command) => command,
        Err(problem) => {
            report::write(format!("kinx: {problem}\nTry `kinx --help`.\n"));
            return WRONG_USAGE.into();
        }
    };
    let outcome = match &command.action {
        Action::Run => script::run(&command),
        Action::Print(topic) => help::print(*topic),
    };
    ExitCode::from(outcome.unwrap_or_else(|Failure(reason)| {
        command.reporter.failure("command", &reason);
        FAILURE
    }))
}
