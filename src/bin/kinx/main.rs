//! The `kinx` command, a client of the `kinx` crate.
//!
//! Most scripts are short, so the path to running one sets up nothing that it does not use.
//!
//! | Module | Job |
//! | --- | --- |
//! | `flags`, `command` | The table of flags, and what a command line asks for |
//! | `help` | Help, completions and the man page, all made from that table |
//! | `script`, `repl`, `spectest` | Running one program, entries at a prompt, the examples of a manual |
//! | `profile` | Showing where the time went |
//! | `report` | Errors as plain text, as marked source or as JSON |
//! | `entry`, `allocator`, `signals` | Starting fast, and ending well when memory runs out or the user says stop |

#![cfg_attr(not(test), no_main)]
// Unit tests bring their own entry point, which leaves most of the command unused.
#![cfg_attr(test, allow(dead_code))]

mod allocator;
mod command;
mod entry;
mod flags;
mod help;
mod profile;
mod repl;
mod report;
mod script;
mod signals;
mod spectest;

use std::ffi::OsString;
use std::io::IsTerminal;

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

/// Does what the command line asks, and gives the exit status.
fn run(args: Vec<OsString>) -> u8 {
    let command = match Command::parse(args) {
        Ok(command) => command,
        Err(problem) => {
            report::write(format!("kinx: {problem}\nTry `kinx --help`.\n"));
            return WRONG_USAGE;
        }
    };
    let outcome = match &command.action {
        Action::Run if command.input.is_some() || command.is_dry() => script::run(&command),
        Action::Run if !std::io::stdin().is_terminal() => script::run(&command),
        Action::Run | Action::Repl => repl::run(&command),
        Action::SpecTest => spectest::run(&command),
        Action::Print(topic) => help::print(*topic),
    };
    outcome.unwrap_or_else(|Failure(reason)| {
        command.reporter.failure("command", &reason);
        FAILURE
    })
}
