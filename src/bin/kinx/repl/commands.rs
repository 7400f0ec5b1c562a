//! The REPL's own commands: lines that start with a dot and a letter.

use kinx::Value;

use super::{Repl, screen};
use crate::Failure;

/// `.vars` shows no more characters of a value than this.
const MAX_SUMMARY: usize = 70;

pub struct Order {
    pub name: &'static str,
    operand: &'static str,
    help: &'static str,
    run: fn(&mut Repl<'_>, &str) -> Result<(), Failure>,
}

#[rustfmt::skip]
pub static ORDERS: [Order; 6] = [
    Order { name: ".help", operand: "", help: "Show this list", run: help },
    Order { name: ".quit", operand: "", help: "Leave, as Ctrl-D does", run: quit },
    Order { name: ".vars", operand: "", help: "Show the names that you have declared", run: vars },
    Order { name: ".history", operand: "", help: "Show earlier entries", run: history },
    Order { name: ".time", operand: "[CODE]", help: "Time CODE, or turn timing of every entry on or off", run: time },
    Order { name: ".load", operand: "FILE", help: "Run FILE, and keep what it declares", run: load },
];

pub fn is_command(line: &str) -> bool {
    line.trim_start().strip_prefix('.').is_some_and(|rest| rest.starts_with(char::is_alphabetic))
}

impl Repl<'_> {
    pub(super) fn obey(&mut self, line: &str) {
        let (name, operand) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let outcome = match ORDERS.iter().find(|order| order.name == name) {
            Some(order) => (order.run)(self, operand.trim()),
            None => Err(Failure(format!("there is no command {name}; .help lists them"))),
        };
        if let Err(Failure(reason)) = outcome {
            self.command.reporter.failure("command", &reason);
        }
    }
}

fn help(repl: &mut Repl<'_>, _: &str) -> Result<(), Failure> {
    for Order { name, operand, help, .. } in &ORDERS {
        repl.screen.say(&format!("{:14}{help}", format!("{name} {operand}")));
    }
    repl.screen.say("Tab completes a name. Ctrl-C drops the entry, or stops it if it is running.");
    Ok(())
}

fn quit(repl: &mut Repl<'_>, _: &str) -> Result<(), Failure> {
    repl.status = Some(0);
    Ok(())
}

fn vars(repl: &mut Repl<'_>, _: &str) -> Result<(), Failure> {
    repl.interrupts.cancel();
    for name in repl.engine.declared_names().iter().filter(|name| *name != "$$") {
        let shown = repl.engine.global::<Value>(name).and_then(|value| screen::inspect(&value));
        let shown = shown.unwrap_or_else(|error| format!("<{error}>")).replace('\n', " ");
        repl.screen.say(&format!("{name} = {}", screen::shortened(shown, MAX_SUMMARY)));
    }
    Ok(())
}

fn history(repl: &mut Repl<'_>, _: &str) -> Result<(), Failure> {
    for (index, entry) in repl.prompt.history().enumerate() {
        repl.screen.say(&format!("{:4}  {}", index + 1, entry.replace('\n', "\n      ")));
    }
    Ok(())
}

fn time(repl: &mut Repl<'_>, code: &str) -> Result<(), Failure> {
    match code {
        "" => repl.times_entries ^= true,
        "on" | "off" => repl.times_entries = code == "on",
        _ => {
            repl.enter(code, true).unwrap_or_else(|error| repl.fail(&error));
            return Ok(());
        }
    }
    repl.screen.say(if repl.times_entries { "Timing is on." } else { "Timing is off." });
    Ok(())
}

fn load(repl: &mut Repl<'_>, operand: &str) -> Result<(), Failure> {
    let unquoted = |quote| operand.strip_prefix(quote)?.strip_suffix(quote);
    let path = unquoted('"').or_else(|| unquoted('\'')).unwrap_or(operand);
    if path.is_empty() {
        return Err(Failure(".load needs the name of a file".into()));
    }
    repl.load(path, &std::fs::read(path).map_err(Failure::of("read", path.as_ref()))?);
    Ok(())
}
