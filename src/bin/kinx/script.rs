//! Running one program.

use std::ffi::OsStr;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;

use kinx::{Bytes, Diagnostic, Engine, Error, Type, Value};

use crate::command::{Command, Input};
use crate::profile::Profile;
use crate::{FAILURE, Failure, report, signals};

pub fn run(command: &Command) -> Result<u8, Failure> {
    let input = command.input.as_ref().unwrap_or(&Input::Standard);
    let (name, source) = read(input)?;
    with_engine(command, name, |engine| {
        signals::save_output_on_death();
        if command.profile.is_some() {
            // A script that is stopped for being slow still gets its profile.
            signals::interrupt_on_ctrl_c(engine);
        }
        let outcome = compile(engine, &name.to_string_lossy(), &source, input)
            .and_then(|program| if command.is_dry() { Ok(0) } else { execute(&program) });
        Ok(conclude(command, engine, outcome))
    })
}

/// The program's name and text.
pub fn read(input: &Input) -> Result<(&OsStr, Vec<u8>), Failure> {
    Ok(match input {
        Input::File(path) => {
            (path.as_ref(), std::fs::read(path).map_err(Failure::of("read", path))?)
        }
        Input::Code(code) => ("-e".as_ref(), code.as_bytes().to_vec()),
        Input::Standard => {
            let mut source = Vec::new();
            let read = std::io::stdin().read_to_end(&mut source);
            read.map_err(Failure::of("read", "standard input".as_ref()))?;
            ("stdin".as_ref(), source)
        }
    })
}

/// Gives `work` an engine as the flags describe it, for the program `name`. Afterwards it shows
/// what they ask to see.
pub fn with_engine(
    command: &Command,
    name: &OsStr,
    work: impl FnOnce(&Engine) -> Result<u8, Failure>,
) -> Result<u8, Failure> {
    let (engine, reporter) = (Engine::with_options(&command.engine_options()?), command.reporter);
    engine.on_warning(move |warning| reporter.warning(warning));
    let arguments = std::iter::once(name).chain(command.arguments.iter().map(AsRef::as_ref));
    let arguments: Vec<_> = arguments.map(|arg| Bytes(arg.as_bytes().to_vec())).collect();
    engine.set_global("$$", arguments).map_err(|error| Failure(error.to_string()))?;
    let profile = Profile::start(command, &engine)?;
    let status = work(&engine)?;
    profile.map(Profile::finish).transpose()?;
    if command.shows_stats {
        report::write(engine.stats().to_string());
    }
    engine.shut_down();
    Ok(status)
}

/// Whether more source could mend the error.
pub fn is_incomplete(error: &Error) -> bool {
    matches!(error, Error::Compile(errors) if errors.iter().all(|error| error.is_incomplete))
}

fn compile(engine: &Engine, name: &str, source: &[u8], input: &Input) -> kinx::Result<Value> {
    engine.compile(name, source).or_else(|error| match input {
        // A one-liner may leave out its last `;`.
        Input::Code(_) if is_incomplete(&error) => {
            let lines = source.split(|&byte| byte == b'\n').count();
            let is_added =
                |each: &Diagnostic| each.is_incomplete || each.place.line as usize > lines;
            engine.compile(name, [source, b"\n;"].concat()).map_err(|second| match &second {
                Error::Compile(errors) if errors.iter().any(is_added) => error,
                _ => second,
            })
        }
        _ => Err(error),
    })
}

fn execute(program: &Value) -> kinx::Result<u8> {
    let result: Value = program.call(())?;
    Ok(if result.type_of() == Type::Integer { result.to::<i64>()? as u8 } else { 0 })
}

/// Reports how the program ended, waits for its isolates unless it halted, and gives the status.
fn conclude(command: &Command, engine: &Engine, outcome: kinx::Result<u8>) -> u8 {
    let has_halted = !matches!(outcome, Ok(_) | Err(Error::Exception(_)));
    let status = outcome.unwrap_or_else(|error| status_after(command, &error));
    match has_halted {
        true => status,
        false => engine.join_isolates().map_or_else(|e| status_after(command, &e), |()| status),
    }
}

/// Reports `error` if it is a failure.
pub fn status_after(command: &Command, error: &Error) -> u8 {
    match error {
        Error::Exit(status) => *status as u8,
        // The reader has all that it wants.
        Error::OutputClosed => 0,
        _ => {
            command.reporter.error(error);
            FAILURE
        }
    }
}
