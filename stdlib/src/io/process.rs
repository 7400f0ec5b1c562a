//! `Process`: child processes, started without a shell.
//!
//! Every child is waited for: by the script, or else by a thread once the script lets go of it.

use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::rc::Rc;
use std::thread;
use std::time::Duration;

use kinx_runtime::{
    ClassBuilder, FromArg, Host, Hosted, Obj, Result, Str, This, Throw, Tracer, Value, Vm,
};

use super::arguments::FileName;
use super::descriptors::with_descriptors;
use super::file::{self, Mode, OpenFile, Stream};
use super::pipe::{Pipe, ReadEnd, WriteEnd};
use super::wait;
use crate::basics::{environment, write_printed};
use crate::class::Class;

/// The status of a command that could not be started.
const FAILED_TO_START: i64 = 1;
/// What `getStatus` gives for a child that has not ended.
const STILL_RUNNING: i64 = -1;
const MIN_PAUSE: Duration = Duration::from_micros(50);
const MAX_PAUSE: Duration = Duration::from_millis(4);

const STREAMS: [&str; 3] = ["in", "out", "err"];

fn failure(vm: &mut Vm, message: impl AsRef<[u8]>) -> Throw {
    vm.throw("ProcessException", message)
}

/// The words of a command. One that starts with a quote runs to the same quote, or to the end.
fn words(mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (is_end, rest): (&dyn Fn(&u8) -> bool, _) = match text.trim_ascii_start() {
            [] => return None,
            [b'"', rest @ ..] => (&|&byte| byte == b'"', rest),
            [b'\'', rest @ ..] => (&|&byte| byte == b'\'', rest),
            rest => (&u8::is_ascii_whitespace, rest),
        };
        let len = rest.iter().position(is_end).unwrap_or(rest.len());
        text = rest.get(len + 1..).unwrap_or_default();
        Some(&rest[..len])
    })
}

/// `Process.splitCommand(text)`
fn split_command(vm: &mut Vm, text: Str) -> Result<Obj> {
    let list = vm.array();
    for word in words(&text) {
        let word = vm.string(word)?;
        list.push(vm, word.into())?;
    }
    Ok(list)
}

/// A command that has not been started.
struct Process {
    program: OsString,
    arguments: Vec<OsString>,
    /// What was given for each of [`STREAMS`].
    redirections: [Value; 3],
}

impl Host for Process {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit_all(&self.redirections);
    }
}

impl Class for Process {
    const NAME: &'static str = "Process";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("run", |vm: &mut Vm, This(process): This<Hosted<Process>>| {
                process.start(vm).map(|controller| controller.instance(vm, &[]))
            })
            .method("launch", |vm: &mut Vm, This(process): This<Hosted<Process>>| {
                process.start(vm).map(drop)
            })
            .method("std", |vm: &mut Vm, This(process): This<Hosted<Process>>| -> Result<Obj> {
                let streams = vm.object();
                for (name, value) in STREAMS.into_iter().zip(process.redirections) {
                    streams.set_field(vm, name, value)?;
                }
                Ok(streams)
            });
    }
}

/// `new Process(command, [{in, out, err}])`
fn create(vm: &mut Vm, command: Value, options: Option<Obj>) -> Result<Obj> {
    let mut all = Vec::new();
    match command.as_object().filter(|list| !list.is_empty()) {
        Some(list) => {
            for index in 0..list.len() {
                let mut word = Vec::new();
                write_printed(vm, &mut word, list.at(index))?;
                all.push(word);
            }
        }
        None => {
            let text = match command.as_object() {
                Some(format) => crate::basics::format_text(vm, format)?,
                None => command.as_string(),
            };
            all.extend(text.iter().flat_map(|text| words(text)).map(<[u8]>::to_vec));
        }
    }
    let mut all = all.into_iter().map(OsString::from_vec);
    let program = all.next().ok_or_else(|| {
        failure(vm, "A Process needs a command, as a string or an array of words")
    })?;
    let redirections = STREAMS.map(|name| options.map_or(Value::NULL, |all| all.field(vm, name)));
    Ok(Process { program, arguments: all.collect(), redirections }.instance(vm, &[]))
}

/// The descriptor for a redirection to a path or a File. `None` stands for the null device.
fn open_redirection(vm: &mut Vm, name: &str, target: Value, mode: Mode) -> Result<Option<OwnedFd>> {
    if target.is_null() {
        Ok(None)
    } else if let Some(path) = FileName::from_arg(target) {
        let shared = Stream::open(vm, &path, mode)?.file.try_clone();
        shared.map(|own| Some(own.into())).map_err(|error| file::failure(vm, "open", &path, error))
    } else if let Some(open) = Hosted::<OpenFile>::from_arg(target) {
        open.share(vm).map(Some)
    } else {
        Err(failure(vm, format!("`{name}` needs a path, a File or the right end of a Pipe")))
    }
}

impl Process {
    fn start(&self, vm: &mut Vm) -> Result<Controller> {
        let [input, output, error] = self.redirections;
        let write_end = Hosted::<WriteEnd>::from_arg;
        let outputs: Vec<_> =
            [output, error].into_iter().filter_map(write_end).map(|end| end.0.clone()).collect();
        let open_output = |vm: &mut Vm, name, target| match write_end(target) {
            Some(end) => end.0.share_writer(vm).map(Some),
            None => open_redirection(vm, name, target, Mode::WRITE),
        };
        let stdin = match Hosted::<ReadEnd>::from_arg(input) {
            Some(end) => Some(end.0.share_reader(vm, &outputs)?),
            None => open_redirection(vm, "in", input, Mode::READ)?,
        };
        let stdout = open_output(vm, "out", output)?;
        // Two descriptors of one file would each write over what the other has written.
        let is_merged = error.as_string().is_some() && error.as_string() == output.as_string();
        let stderr = if is_merged { None } else { open_output(vm, "err", error)? };
        let stderr = if is_merged { &stdout } else { &stderr };
        wait::publish(vm)?;
        let state = match with_descriptors(vm, || self.spawn([&stdin, &stdout, stderr])) {
            Ok(child) => State::Running(child),
            Err(reason) => {
                // As from a shell, the reason goes where the child's own complaints would.
                if let Some(Ok(stderr)) = stderr.as_ref().map(OwnedFd::try_clone) {
                    let program = self.program.display();
                    let _ = writeln!(File::from(stderr), "Cannot run {program}: {reason}");
                }
                State::Ended(FAILED_TO_START)
            }
        };
        Ok(Controller { state: state.into(), outputs })
    }

    fn spawn(&self, [stdin, stdout, stderr]: [&Option<OwnedFd>; 3]) -> io::Result<Child> {
        let stdio = |descriptor: &Option<OwnedFd>| match descriptor {
            Some(descriptor) => descriptor.try_clone().map(Stdio::from),
            None => Ok(Stdio::null()),
        };
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).env_clear().envs(environment());
        command.stdin(stdio(stdin)?).stdout(stdio(stdout)?).stderr(stdio(stderr)?).spawn()
    }
}

enum State {
    Running(Child),
    Ended(i64),
}

/// A child that has been started.
struct Controller {
    state: RefCell<State>,
    /// The pipes that it writes to.
    outputs: Vec<Rc<Pipe>>,
}

impl Host for Controller {}

impl Controller {
    /// The exit code, once there is one. Death by a signal reads as in a shell.
    fn status(&self) -> Option<i64> {
        let mut state = self.state.borrow_mut();
        let code = match &mut *state {
            State::Ended(code) => *code,
            State::Running(child) => match child.try_wait().transpose()? {
                Ok(end) => end.code().unwrap_or(128 + end.signal().unwrap_or(0)).into(),
                // The system has discarded the status, as it does when SIGCHLD is ignored.
                Err(_) => FAILED_TO_START,
            },
        };
        *state = State::Ended(code);
        Some(code)
    }

    fn wait(&self, vm: &mut Vm) -> Result<i64> {
        let mut pause = MIN_PAUSE;
        wait::patiently(vm, |slice| {
            let has_moved = self.outputs.iter().any(|pipe| pipe.relieve());
            pause = if has_moved { MIN_PAUSE } else { (pause + pause / 4).min(MAX_PAUSE) };
            thread::sleep(pause.min(slice));
            self.status()
        })
    }

    fn detach(&self) {
        self.status();
        if let State::Running(mut child) = self.state.replace(State::Ended(0)) {
            // Without a thread the child stays a zombie until the process ends, and no worse.
            let _ = thread::Builder::new().stack_size(64 << 10).spawn(move || child.wait());
        }
    }
}

impl Drop for Controller {
    fn drop(&mut self) {
        self.detach();
    }
}

impl Class for Controller {
    const NAME: &'static str = "ProcessController";

    fn define(class: &mut ClassBuilder<'_>) {
        type ThisChild = This<Hosted<Controller>>;
        class
            .method("isAlive", |This(child): ThisChild| child.status().is_none())
            .method("getStatus", |This(child): ThisChild| child.status().unwrap_or(STILL_RUNNING))
            .method("wait", |vm: &mut Vm, This(child): ThisChild| child.wait(vm))
            .method("detach", |This(child): ThisChild| child.detach());
    }
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    Process::table(vm)
        .function("create", create)
        .function("splitCommand", split_command)
        .script("pipeline", "io/pipeline", "pipeline")
        .finish()
}
