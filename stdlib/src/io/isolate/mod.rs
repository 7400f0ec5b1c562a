//! `Isolate`: programs that run on threads of their own, each in its own engine.
//!
//! No value crosses between engines. An engine and all the isolates that descend from it form a
//! family, which shares one `Board` of plain data.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `board` | What a family shares, and `send` and `receive` |
//! | `locks` | Mutexes and conditions |

mod board;
mod locks;

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, TryRecvError};
use std::thread;

use kinx_runtime::{
    ClassBuilder, FromArg, Halt, Host, Hosted, Interrupt, Interrupts, Obj, Origin, Result, Source,
    Str, This, Tracer, Value, Vm,
};

use self::board::Member;
use super::wait;
use crate::class::Class;

/// What `join` gives for a program that did not reach its end.
const FAILED: i64 = 1;

/// One run of an isolate's program.
struct Run {
    interrupts: Interrupts,
    /// The status is sent once the engine is gone, and so has closed its files.
    outcome: Receiver<i64>,
    status: Cell<Option<i64>>,
}

impl Run {
    fn start(vm: &mut Vm, code: Vec<u8>) -> Result<Run> {
        let (make_engine, board) = (vm.tiers.engine_factory(), Member::of(vm).board());
        let ((announce, announced), (report, outcome)) = (mpsc::channel(), mpsc::channel());
        let spawned = thread::Builder::new().name("isolate".into()).spawn(move || {
            let mut engine = make_engine();
            Member::of(&mut engine).join_family(board);
            let _ = announce.send(engine.interrupts());
            let status = run_program(&mut engine, &code);
            drop(engine);
            let _ = report.send(status);
        });
        let interrupts = spawned.and_then(|_| announced.recv().map_err(std::io::Error::other));
        let interrupts = interrupts
            .map_err(|error| vm.throw_system(format!("Cannot start the Isolate: {error}")))?;
        Ok(Run { interrupts, outcome, status: Cell::new(None) })
    }

    fn is_running(&self) -> bool {
        if self.status.get().is_none() {
            self.status.set(match self.outcome.try_recv() {
                Err(TryRecvError::Empty) => None,
                outcome => Some(outcome.unwrap_or(FAILED)),
            });
        }
        self.status.get().is_none()
    }

    fn join(&self, vm: &mut Vm) -> Result<i64> {
        if self.is_running() {
            let status = wait::message(vm, &self.outcome)?;
            self.status.set(self.status.get().or(status));
        }
        Ok(self.status.get().unwrap_or(FAILED))
    }
}

/// Runs `code` to its end, reports what nothing caught, and gives its status.
fn run_program(engine: &mut Vm, code: &[u8]) -> i64 {
    let outcome = engine.run(|vm| {
        let program = vm.load(Source { name: "<isolate>", text: code, origin: Origin::Script });
        let status = match program.and_then(|program| vm.call(program, &[])) {
            Ok(result) => i64::from_arg(result).unwrap_or(0),
            Err(throw) => {
                let exception = vm.catch(throw)?;
                let report = vm.uncaught_report(exception);
                vm.streams.write_error(&report);
                FAILED
            }
        };
        join_isolates(vm).map(|()| status)
    });
    match (outcome, engine.take_halt()) {
        (Ok(status), _) => status,
        (_, Some(Halt::Exit(status))) => status.into(),
        (_, Some(Halt::OutOfMemory)) => {
            engine.streams.write_error(b"An Isolate has run out of memory.\n");
            FAILED
        }
        _ => FAILED,
    }
}

/// The runs that an engine has started and not seen end. They cannot outlive it.
#[derive(Default)]
struct Started(RefCell<Vec<Rc<Run>>>);

impl Drop for Started {
    fn drop(&mut self) {
        let runs = self.0.get_mut();
        runs.iter().for_each(|run| run.interrupts.raise(Interrupt::Stop));
        for run in runs.iter().filter(|run| run.is_running()) {
            let _ = run.outcome.recv();
        }
    }
}

/// Waits for the isolates that `vm` has started. Those that are still running when an engine ends
/// are stopped.
pub fn join_isolates(vm: &mut Vm) -> Result<()> {
    let started = vm.state::<Started>();
    while let Some(run) = { started.0.borrow().iter().find(|run| run.is_running()).cloned() } {
        run.join(vm)?;
    }
    Ok(())
}

struct Isolate {
    code: Str,
    run: RefCell<Option<Rc<Run>>>,
}

impl Host for Isolate {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit(self.code);
    }
}

impl Isolate {
    fn is_running(&self) -> bool {
        self.run.borrow().as_ref().is_some_and(|run| run.is_running())
    }
}

impl Class for Isolate {
    const NAME: &'static str = "Isolate";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .constant("isIsolate", true)
            .method("run", run)
            .method("join", join)
            .method("isRunning", |This(isolate): This<Hosted<Isolate>>| isolate.is_running());
    }
}

/// `isolate.run()`
fn run(vm: &mut Vm, This(this): This<Obj>, This(isolate): This<Hosted<Isolate>>) -> Result<Obj> {
    if isolate.is_running() {
        return Err(vm.throw_system("The Isolate is already running"));
    }
    wait::publish(vm)?;
    let run = Rc::new(Run::start(vm, isolate.code.to_vec())?);
    let started = vm.state::<Started>();
    started.0.borrow_mut().retain(|run| run.is_running());
    started.0.borrow_mut().push(run.clone());
    isolate.run.replace(Some(run));
    Ok(this)
}

/// `isolate.join()`
fn join(vm: &mut Vm, This(isolate): This<Hosted<Isolate>>) -> Result<i64> {
    let run = isolate.run.borrow().clone();
    run.ok_or_else(|| vm.throw_system("The Isolate cannot be joined before it is run"))?.join(vm)
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    let [mutex, named_mutex, condition] = locks::tables(vm)?;
    Isolate::table(vm)
        .function("create", |vm: &mut Vm, code: Str| {
            Isolate { code, run: RefCell::default() }.instance(vm, &[])
        })
        .function("send", board::send)
        .function("receive", board::receive)
        .function("clear", board::clear)
        .constant("Mutex", mutex)
        .constant("NamedMutex", named_mutex)
        .constant("Condition", condition)
        .finish()
}
