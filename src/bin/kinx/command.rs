//! What a command line asks for. Flags end at the script: the rest is the script's.

use std::ffi::OsString;
use std::path::PathBuf;

use kinx::Options;
use lexopt::{Arg, Parser};

use crate::Failure;
use crate::flags::{self, Flag, Operand};
use crate::help::Topic;
use crate::profile::View;
use crate::report::Reporter;

#[derive(Default)]
pub enum Action {
    #[default]
    Run,
    Repl,
    SpecTest,
    Print(Topic),
}

/// Where the program is.
pub enum Input {
    File(PathBuf),
    Code(OsString),
    Standard,
}

/// What Kinx 1.1's `-d` and `-D` show, on standard output and in place of a run.
#[derive(Default)]
pub struct Listing {
    pub code: bool,
    pub tree: bool,
    pub with_native: bool,
}

#[derive(Default)]
pub struct Command {
    pub action: Action,
    pub input: Option<Input>,
    pub arguments: Vec<OsString>,
    pub options: Options,
    pub reporter: Reporter,
    pub only_checks: bool,
    pub listing: Listing,
    /// Some flag asks for a stage to be shown.
    pub has_dumps: bool,
    pub dot: bool,
    pub dump_file: Option<PathBuf>,
    pub profile: Option<View>,
    pub shows_stats: bool,
}

impl Command {
    pub fn parse(args: impl IntoIterator<Item = OsString>) -> Result<Command, String> {
        let (mut command, mut parser) = (Command::default(), Parser::from_args(args));
        while let Some(arg) = parser.next().map_err(|error| error.to_string())? {
            let flag = match arg {
                Arg::Short(letter) => flags::with_letter(letter)?,
                Arg::Long(name) => flags::named(name)?,
                Arg::Value(first) => {
                    match command.input {
                        Some(_) => command.arguments.push(first),
                        None if first == "-" => command.input = Some(Input::Standard),
                        None => command.input = Some(Input::File(first.into())),
                    }
                    command.arguments.extend(parser.raw_args().into_iter().flatten());
                    break;
                }
            };
            command.apply(flag, &mut parser).map_err(|problem| format!("{flag} {problem}"))?;
            if matches!(command.action, Action::SpecTest) {
                let rest = parser.raw_args().map_err(|error| error.to_string())?;
                command.arguments.extend(rest);
            }
        }
        Ok(command)
    }

    fn apply(&mut self, flag: &Flag, parser: &mut Parser) -> Result<(), String> {
        let value = match flag.operand {
            Operand::None => None,
            Operand::Optional(_) => parser.optional_value(),
            Operand::Required(_) => Some(parser.value().map_err(|_| "needs a value")?),
        };
        if let (Some(value), Some(choices)) = (&value, flag.choices.map(|list| list()))
            && !choices.iter().any(|choice| value == choice)
        {
            return Err(format!("takes one of {}, not {value:?}", choices.join(", ")));
        }
        (flag.apply)(self, value.unwrap_or_default())
    }

    pub fn set_input(&mut self, input: Input) -> Result<(), String> {
        match self.input.replace(input) {
            Some(_) => Err("gives a second program, and only one can run".into()),
            None => Ok(()),
        }
    }

    pub fn dump(&mut self, stage: &str) {
        self.has_dumps = true;
        self.options.dump(stage);
    }

    /// Whether the program is only compiled.
    pub fn is_dry(&self) -> bool {
        self.only_checks || self.listing.code || self.listing.tree
    }

    /// The options that the flags add up to. This creates the file for dumps.
    pub fn engine_options(&self) -> Result<Options, Failure> {
        let (mut options, listing) = (self.options.clone(), &self.listing);
        let stages = [
            ("ast", listing.tree),
            ("bytecode", listing.code && !self.dot),
            ("asm", listing.with_native && !self.dot),
            ("dot", self.dot),
        ];
        for (stage, _) in stages.into_iter().filter(|stage| stage.1) {
            options.dump(stage);
        }
        options.eager(self.is_dry() && (self.has_dumps || listing.code || self.dot));
        if let Some(path) = &self.dump_file {
            options.dump_to(self.create(path)?);
        } else if listing.code || listing.tree {
            options.dump_to(std::io::stdout());
        }
        Ok(options)
    }

    /// Creates a file for the command's own output, unless that would empty the script.
    pub fn create(&self, path: &std::path::Path) -> Result<std::fs::File, Failure> {
        use std::os::unix::fs::MetadataExt;
        let identity = |path| std::fs::metadata(path).ok().map(|file| (file.dev(), file.ino()));
        if let Some(Input::File(script)) = &self.input
            && identity(path).is_some_and(|file| Some(file) == identity(script))
        {
            return Err(Failure(format!("{} is the script, and is left as it is", path.display())));
        }
        std::fs::File::create(path).map_err(Failure::of("create", path))
    }
}
