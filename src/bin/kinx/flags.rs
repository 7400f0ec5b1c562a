//! Every flag, defined once. The parser, `--help`, the completions and the man page read this table.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::Path;
use std::str::FromStr;

use clap_complete::Shell;
use kinx::{JitMode, Options};

use crate::command::{Action, Command, Input};
use crate::help::Topic;
use crate::profile::View;
use crate::report::Format;

/// What follows a flag, by its name in the help.
#[derive(Clone, Copy)]
pub enum Operand {
    None,
    Required(&'static str),
    /// It can only be given with `=`.
    Optional(&'static str),
}

/// Records a flag, or says what is wrong with its value. A missing value is empty.
type Apply = fn(&mut Command, OsString) -> Result<(), String>;

pub struct Flag {
    pub name: &'static str,
    pub letter: Option<char>,
    pub operand: Operand,
    pub choices: Option<fn() -> Vec<&'static str>>,
    pub help: &'static str,
    pub apply: Apply,
}

impl Flag {
    const fn new(name: &'static str, help: &'static str, apply: Apply) -> Flag {
        Flag { name, letter: None, operand: Operand::None, choices: None, help, apply }
    }

    const fn letter(self, letter: char) -> Flag {
        Flag { letter: Some(letter), ..self }
    }

    const fn takes(self, operand: &'static str) -> Flag {
        Flag { operand: Operand::Required(operand), ..self }
    }

    const fn may_take(self, operand: &'static str) -> Flag {
        Flag { operand: Operand::Optional(operand), ..self }
    }

    const fn one_of(self, choices: fn() -> Vec<&'static str>) -> Flag {
        Flag { choices: Some(choices), ..self }
    }
}

impl fmt::Display for Flag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.letter {
            Some(letter) => write!(f, "-{letter} (--{})", self.name),
            None => write!(f, "--{}", self.name),
        }
    }
}

/// `flag!(name, help, |command, value| effect)`, where the effect may use `?`.
macro_rules! flag {
    ($name:literal, $help:literal, |$command:pat_param $(, $value:ident)?| $effect:expr) => {
        Flag::new($name, $help, |$command, _value| {
            $(let $value = _value;)?
            $effect;
            Ok(())
        })
    };
}

const MODES: [(&str, JitMode); 4] = [
    ("auto", JitMode::Auto),
    ("off", JitMode::Off),
    ("native", JitMode::Native),
    ("always", JitMode::Always),
];
const FORMATS: [(&str, Format); 3] =
    [("rich", Format::Rich), ("plain", Format::Plain), ("json", Format::Json)];
const SHELLS: [(&str, Shell); 5] = [
    ("bash", Shell::Bash),
    ("zsh", Shell::Zsh),
    ("fish", Shell::Fish),
    ("elvish", Shell::Elvish),
    ("powershell", Shell::PowerShell),
];

/// The flags under their headings, in the order of the help.
#[rustfmt::skip]
pub static GROUPS: [(&str, &[Flag]); 6] = [
    ("Running", &[
        flag!("eval", "Run CODE in place of a script",
            |c, code| c.set_input(Input::Code(code))?).letter('e').takes("CODE"),
        flag!("stdin", "Read the script from standard input, as `-` does",
            |c| c.set_input(Input::Standard)?).letter('i'),
        flag!("exec:repl", "Start the REPL, after running the script if there is one",
            |c| c.action = Action::Repl),
        flag!("check", "Compile the script, but do not run it",
            |c| c.only_checks = true).letter('c'),
        flag!("quiet", "Print no errors or warnings; the status tells",
            |c| c.reporter.is_quiet = true).letter('q'),
        flag!("error-format", "How to print errors [default: rich at a terminal]",
            |c, name| c.reporter.format = Some(chosen(&FORMATS, &name)?))
            .takes("FORMAT").one_of(|| names(&FORMATS)),
        flag!("max-heap", "Stop when live data outgrows SIZE, such as 512M or 2G",
            |c, text| c.options.max_heap(size(&text)?)).takes("SIZE"),
        flag!("help", "Print this help",
            |c| c.action = Action::Print(Topic::Help)).letter('h'),
        flag!("version", "Print the version",
            |c| c.action = Action::Print(Topic::Version)).letter('v'),
    ]),
    ("Tuning the JIT", &[
        flag!("jit", "Which functions to compile [default: auto]",
            |c, name| c.options.jit(chosen(&MODES, &name)?)).takes("MODE").one_of(|| names(&MODES)),
        flag!("jit-threshold", "Compile after N calls or loop rounds",
            |c, n| c.options.jit_threshold(number(&n)?)).takes("N"),
        flag!("jit-sync", "Compile on the script's thread, which makes runs repeatable",
            |c| c.options.jit_sync(true)),
        flag!("jit-skip", "Leave the functions with this name to the interpreter",
            |c, name| c.options.jit_skip(&name.to_string_lossy())).takes("NAME"),
        flag!("inline-budget", "Let inlining add N instructions to a function",
            |c, n| c.options.inline_budget(number(&n)?)).takes("N"),
        flag!("disable-pass", "Turn off one optimization pass",
            |c, name| c.options.disable_pass(&name.to_string_lossy()))
            .takes("NAME").one_of(|| Options::pass_names().collect()),
    ]),
    ("Seeing what the engine does", &[
        flag!("profile", "Print where the time goes, or draw it as a flame graph",
            |c, path| c.profile = Some(view(path)?)).may_take("FILE.svg"),
        flag!("trace-jit", "Explain what is compiled, inlined and given up",
            |c| c.options.trace_jit(true)),
        flag!("jit-stats", "Print the figures of the JIT and the collector at the end",
            |c| c.shows_stats = true),
        flag!("perf-map", "Name compiled code for Linux's perf", |c| c.options.perf_map(true)),
        flag!("dump-ast", "Show the syntax tree", |c| c.dump("ast")),
        flag!("dump-ir", "Show the IR at a stage or after a pass [default: lowered and final]",
            |c, stage| dump_ir(c, &stage)).may_take("STAGE").one_of(stages),
        flag!("dump-bytecode", "Show the interpreter's instructions", |c| c.dump("bytecode")),
        flag!("dump-clif", "Show what Cranelift is given", |c| c.dump("clif")),
        flag!("dump-asm", "Show the machine code", |c| c.dump("asm")),
        flag!("dot", "Show the IR as graphs for Graphviz", |c| c.dot = true),
        flag!("dump-filter", "Show only functions whose names contain NAME",
            |c, name| c.options.dump_filter(&name.to_string_lossy())).takes("NAME"),
        flag!("dump-file", "Write dumps and traces to PATH, not to standard error",
            |c, path| c.dump_file = Some(path.into())).takes("PATH"),
    ]),
    ("From Kinx 1.1", &[
        flag!("exec:spectest", "Test the examples in the Markdown pages that .spectest names",
            |c| c.action = Action::SpecTest),
        flag!("list-code", "Print every function's bytecode, and do not run",
            |c| c.listing.code = true).letter('d'),
        flag!("list-ast", "Print the syntax tree, and do not run",
            |c| c.listing.tree = true).letter('D'),
        flag!("with-native", "With -d, also print the machine code of native functions",
            |c| c.listing.with_native = true),
        flag!("native-call-max-depth", "Let native calls nest N deep [default: 1024]",
            |c, n| c.options.native_call_max_depth(number(&n)?)).takes("N"),
        flag!("case-threshold", "No effect: each switch gets the form that suits it",
            |_, n| number::<u32>(&n)?).takes("N"),
        Flag::new("utf8", "No effect: input and output are never converted", |_, _| Ok(()))
            .letter('u'),
    ]),
    ("Testing the engine", &[
        flag!("gc-stress", "Collect at nearly every allocation, and check the heap",
            |c| c.options.gc_stress(true)),
        flag!("force-exits", "Make guards in compiled code fail at random",
            |c, seed| c.options.force_exits(number(&seed)?)).takes("SEED"),
    ]),
    ("Installing", &[
        flag!("completions", "Print the completion script for SHELL",
            |c, name| c.action = Action::Print(Topic::Completions(chosen(&SHELLS, &name)?)))
            .takes("SHELL").one_of(|| names(&SHELLS)),
        flag!("man-page", "Print the man page", |c| c.action = Action::Print(Topic::ManPage)),
    ]),
];

fn all() -> impl Iterator<Item = &'static Flag> {
    GROUPS.iter().flat_map(|group| group.1)
}

pub fn with_letter(letter: char) -> Result<&'static Flag, String> {
    all().find(|flag| flag.letter == Some(letter)).ok_or_else(|| format!("unknown flag -{letter}"))
}

pub fn named(name: &str) -> Result<&'static Flag, String> {
    all().find(|flag| flag.name == name).ok_or_else(|| {
        let distance = |flag: &&Flag| strsim::osa_distance(flag.name, name);
        match all().min_by_key(distance).filter(|flag| distance(flag) <= name.len() / 3) {
            Some(nearest) => format!("unknown flag --{name}; did you mean --{}?", nearest.name),
            None => format!("unknown flag --{name}"),
        }
    })
}

fn names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|choice| choice.0).collect()
}

fn chosen<T: Copy>(choices: &[(&str, T)], name: &OsStr) -> Result<T, String> {
    let found = choices.iter().find(|choice| name == choice.0);
    found.map(|choice| choice.1).ok_or_else(|| format!("cannot be {name:?}"))
}

fn stages() -> Vec<&'static str> {
    let early = ["lowered", "feedback", "speculated"];
    early.into_iter().chain(Options::pass_names()).chain(["final"]).collect()
}

fn dump_ir(command: &mut Command, stage: &OsStr) {
    match &*stage.to_string_lossy() {
        "" => ["lowered", "final"].into_iter().for_each(|stage| command.dump(stage)),
        // Building the graph does these two, so they have no dump of their own.
        "inline" | "peel" => command.dump("speculated"),
        stage => command.dump(stage),
    }
}

fn view(path: OsString) -> Result<View, String> {
    match Path::new(&path).extension() {
        _ if path.is_empty() => Ok(View::Tables),
        Some(extension) if extension.eq_ignore_ascii_case("svg") => {
            Ok(View::FlameGraph(path.into()))
        }
        _ => Err(format!("takes the name of an .svg file, not {path:?}")),
    }
}

fn number<T: FromStr>(text: &OsStr) -> Result<T, String> {
    let number = text.to_str().and_then(|text| text.parse().ok());
    number
        .ok_or_else(|| format!("takes a whole number below 2^{}, not {text:?}", 8 * size_of::<T>()))
}

/// Bytes, or a number with a unit from `K` to `T`. Units are powers of 1024, however spelled.
fn size(text: &OsStr) -> Result<usize, String> {
    let lower = text.to_string_lossy().to_lowercase();
    let number = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let power = match &lower[number.len()..] {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(1),
        "m" | "mb" | "mib" => Some(2),
        "g" | "gb" | "gib" => Some(3),
        "t" | "tb" | "tib" => Some(4),
        _ => None,
    };
    let bytes = number.trim_end().parse::<f64>().ok().zip(power);
    let bytes = bytes.map(|(number, power)| number * 1024f64.powi(power));
    let bytes = bytes.filter(|bytes| (1.0..usize::MAX as f64).contains(bytes));
    bytes
        .map(|bytes| bytes as usize)
        .ok_or_else(|| format!("takes a size such as 512M, not {text:?}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_have_binary_units() {
        let bytes = |text: &str| size(text.as_ref()).ok();
        assert_eq!(bytes("4096"), Some(4096));
        assert_eq!(bytes("64m"), Some(64 << 20));
        assert_eq!(bytes("64 MB"), Some(64 << 20));
        assert_eq!(bytes("1.5GiB"), Some(3 << 29));
        for wrong in ["", "0", "-1M", "M", "1x", "nan", "inf", "1,5G", "99999999999T"] {
            assert_eq!(bytes(wrong), None, "{wrong}");
        }
    }
}
