//! Help, completions and the man page. Only they need a `clap` command, so it is made here.

use std::io::{ErrorKind, Write};

use clap::{Arg, ArgAction, ValueHint};
use clap_complete::Shell;

use crate::Failure;
use crate::flags::{Flag, GROUPS, Operand};

#[derive(Clone, Copy)]
pub enum Topic {
    Help,
    Version,
    Completions(Shell),
    ManPage,
}

const STATUS: &str = "The exit status is the integer that the script returns, 1 after an error,\n\
                      and 2 for a wrong command line.";

fn argument(flag: &Flag) -> Arg {
    let arg = Arg::new(flag.name).long(flag.name).short(flag.letter).help(flag.help);
    // Some flags gather their operands, so a shell has to offer them again.
    let arg = arg.action(ArgAction::Append);
    let arg = match flag.operand {
        Operand::None => arg.action(ArgAction::SetTrue),
        Operand::Required(name @ "PATH") => arg.value_name(name).value_hint(ValueHint::FilePath),
        Operand::Required(name) => arg.value_name(name),
        Operand::Optional(name) => arg.value_name(name).num_args(0..=1).require_equals(true),
    };
    match flag.choices {
        Some(choices) => arg.value_parser(choices()),
        None => arg,
    }
}

fn definition() -> clap::Command {
    let script = Arg::new("SCRIPT")
        .value_hint(ValueHint::FilePath)
        .help("The program, or `-` for standard input; with none, a terminal gets the REPL");
    let arguments = Arg::new("ARGUMENTS")
        .num_args(0..)
        .trailing_var_arg(true)
        .value_hint(ValueHint::AnyPath)
        .help("What the script finds in $$, flags included");
    let flags = GROUPS.iter().flat_map(|&(heading, flags)| {
        flags.iter().map(move |flag| argument(flag).help_heading(heading))
    });
    clap::Command::new("kinx")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(STATUS)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .args([script, arguments])
        .args(flags)
}

/// To zsh a bare colon ends a flag's name, and only `=-` keeps an operand out of the next word.
fn mended_for_zsh(script: &str) -> String {
    let flags = GROUPS.iter().flat_map(|&(_, flags)| flags);
    let optional = flags.filter(|flag| matches!(flag.operand, Operand::Optional(_)));
    optional.fold(script.replace("--exec:", r"--exec\:"), |script, Flag { name, .. }| {
        script.replace(&format!("--{name}=["), &format!("--{name}=-["))
    })
}

fn text(topic: Topic) -> std::io::Result<Vec<u8>> {
    let mut text = Vec::new();
    match topic {
        Topic::Help => write!(text, "{}", definition().render_help())?,
        Topic::Version => writeln!(text, "kinx version {}", env!("CARGO_PKG_VERSION"))?,
        Topic::Completions(shell) => {
            clap_complete::generate(shell, &mut definition(), "kinx", &mut text);
            if shell == Shell::Zsh {
                text = mended_for_zsh(&String::from_utf8_lossy(&text)).into_bytes();
            }
        }
        Topic::ManPage => clap_mangen::Man::new(definition()).render(&mut text)?,
    }
    Ok(text)
}

pub fn print(topic: Topic) -> Result<u8, Failure> {
    match text(topic).and_then(|text| std::io::stdout().write_all(&text)) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Failure(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(0),
    }
}

#[test]
fn the_definition_is_consistent() {
    definition().debug_assert();
}
