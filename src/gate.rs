//! The one way from the host into the engine, and back out to a callback.
//!
//! The right to use the [`Vm`] is a token. A call from the host takes it, and a callback gets it
//! on loan. Other host code that the engine runs (a writer, a destructor during a collection) finds
//! it gone, and so cannot touch an engine that is in the middle of something.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::ptr::NonNull;
use std::rc::Rc;

use kinx_runtime::{Collection, Halt, Handle, Symbol, Throw, Value, Vm};

use crate::session::Session;
use crate::tiers::Tiers;
use crate::{Diagnostic, Error, Exception, Options, Result, failure};

/// The machine stack that a callback can count on, as on a thread that Rust starts.
const CALLBACK_STACK: usize = 2 << 20;

pub type WarningHandler = Rc<dyn Fn(&Diagnostic)>;

/// What an engine and its values share.
pub struct Gate {
    /// Owns the engine, until [`Gate::take_vm`].
    owned: Cell<Option<NonNull<Vm>>>,
    token: Cell<Option<NonNull<Vm>>>,
    /// How many callbacks are running.
    callbacks: Cell<usize>,
    /// A callback's panic, on its way past the script's frames.
    panic: Cell<Option<Box<dyn Any + Send>>>,
    /// The last exception that reached a callback, which may pass it on.
    caught: Cell<Option<Caught>>,
    pub tiers: Rc<Tiers>,
    pub session: Session,
    pub is_eager: bool,
    pub on_warning: RefCell<Option<WarningHandler>>,
}

/// An exception as the host sees it and as the script threw it, with the message that it had then.
struct Caught {
    exception: Exception,
    thrown: Handle,
    message: Handle,
}

fn message_of(vm: &mut Vm, thrown: Value) -> Value {
    thrown.as_object().and_then(|object| object.get(vm, Symbol::WHAT)).unwrap_or(Value::NULL)
}

/// Puts the token back as it was, however its scope ends.
struct Restore<'a>(&'a Gate, Option<NonNull<Vm>>);

impl Drop for Restore<'_> {
    fn drop(&mut self) {
        self.0.token.set(self.1);
    }
}

impl Gate {
    pub fn new(options: &Options) -> Rc<Gate> {
        let (vm, tiers) = Tiers::new_engine(options.settings.clone());
        let vm = Some(NonNull::from(Box::leak(vm)));
        Rc::new(Gate {
            owned: Cell::new(vm),
            token: Cell::new(vm),
            callbacks: Cell::new(0),
            panic: Cell::new(None),
            caught: Cell::new(None),
            tiers,
            session: Session::default(),
            is_eager: options.is_eager,
            on_warning: RefCell::new(None),
        })
    }

    /// Uses the engine on the host's stack, which is enough for work that runs no script code.
    pub fn with_vm<R>(&self, work: impl FnOnce(&mut Vm) -> R) -> R {
        let mut vm = self.token.take().expect("an engine is not used from a writer or destructor");
        let _restore = Restore(self, Some(vm));
        // SAFETY: the engine lives as long as the gate, and the token was the only way to it.
        work(unsafe { vm.as_mut() })
    }

    /// Uses the engine on its own stack. What `work` throws becomes an error.
    pub fn enter<R>(&self, work: impl FnOnce(&mut Vm) -> Result<R, Throw>) -> Result<R> {
        let outcome = self.with_vm(|vm| {
            let outcome = vm.run(work).map_err(|throw| self.error_of(vm, throw));
            match (vm.flush().map_err(|throw| self.error_of(vm, throw)), outcome) {
                // Lost output spoils a good end, but an earlier failure is the bigger news.
                (Err(error), Ok(_) | Err(Error::Exit(_))) => Err(error),
                (_, outcome) => outcome,
            }
        });
        if let Some(payload) = self.panic.take() {
            panic::resume_unwind(payload);
        }
        outcome
    }

    #[cold]
    fn error_of(&self, vm: &mut Vm, throw: Throw) -> Error {
        let is_in_callback = self.callbacks.get() > 0;
        let exception = vm.catch(throw).and_then(|thrown| {
            let (held, message) = (vm.hold(thrown), message_of(vm, thrown));
            // Reading a deep trace again at each of many nested callbacks would take minutes.
            let known = self
                .caught
                .take()
                .filter(|last| last.thrown.get() == thrown && last.message.get() == message);
            let exception = match known {
                Some(last) => last.exception,
                None => vm.run(|vm| Ok(failure::exception(vm, thrown)))?,
            };
            if is_in_callback {
                let (exception, message) = (exception.clone(), message_of(vm, thrown));
                let message = vm.hold(message);
                self.caught.set(Some(Caught { exception, thrown: held, message }));
            }
            Ok(exception)
        });
        let halt = vm.take_halt();
        // A halt ends the whole run, whatever a callback does with the error.
        if let Some(halt) = halt.filter(|_| is_in_callback) {
            vm.halt(halt);
        } else if halt == Some(Halt::OutOfMemory) {
            release_hoard(vm);
        }
        match (halt, exception) {
            (Some(Halt::Exit(status)), _) => Error::Exit(status),
            (Some(Halt::Interrupted), _) => Error::Interrupted,
            (Some(Halt::BrokenPipe), _) => Error::OutputClosed,
            (None, Ok(exception)) => Error::Exception(exception),
            (Some(Halt::OutOfMemory), _) | (None, Err(_)) => Error::OutOfMemory,
        }
    }

    /// Runs host code that may use the engine. Its error is thrown, and its panic halts the script.
    pub fn lend<R>(&self, vm: &mut Vm, callback: impl FnOnce() -> Result<R>) -> Result<R, Throw> {
        vm.flush()?;
        // A yield would leave the host's frames on a stack that may be freed without unwinding.
        let outcome = vm.without_yield(|vm| {
            vm.with_stack(CALLBACK_STACK, |vm| {
                let _restore = Restore(self, self.token.replace(Some(NonNull::from(vm))));
                self.callbacks.update(|count| count + 1);
                let outcome = panic::catch_unwind(AssertUnwindSafe(callback));
                self.callbacks.update(|count| count - 1);
                Ok(outcome)
            })
        })?;
        let outcome = outcome.unwrap_or_else(|payload| {
            self.panic.set(Some(payload));
            Err(Error::Interrupted)
        });
        if let Some(halt) = vm.take_halt() {
            return Err(vm.halt(halt));
        }
        outcome.map_err(|error| self.throw(vm, error))
    }

    #[cold]
    fn throw(&self, vm: &mut Vm, error: Error) -> Throw {
        match error {
            Error::Exception(exception) => match self.caught.take() {
                Some(last) if last.exception.is(&exception) => {
                    let thrown = last.thrown.get();
                    self.caught.set(Some(last));
                    vm.throw_value(thrown)
                }
                _ => vm.throw(exception.kind(), exception.message()),
            },
            Error::Compile(_) => vm.throw("CompileException", error.to_string()),
            Error::Exit(status) => vm.halt(Halt::Exit(status)),
            Error::Interrupted => vm.halt(Halt::Interrupted),
            Error::OutOfMemory => vm.halt(Halt::OutOfMemory),
            Error::OutputClosed => vm.halt(Halt::BrokenPipe),
            Error::Conversion { .. } | Error::WrongEngine => vm.throw_system(error.to_string()),
        }
    }

    /// Gives up the engine. It takes `&mut self`, so no call is in progress.
    pub fn take_vm(&mut self) -> Option<Box<Vm>> {
        self.token.set(None);
        // SAFETY: the pointer came from a box, and is taken only once.
        self.owned.take().map(|vm| unsafe { Box::from_raw(vm.as_ptr()) })
    }
}

/// Frees what a script held when it ran out of memory. Later, stale words in the frames of the next
/// script could keep it all alive.
fn release_hoard(vm: &mut Vm) {
    let _ = vm.run(|vm| {
        vm.collect(Collection::Major);
        vm.poll()
    });
    vm.take_halt();
}

impl Drop for Gate {
    fn drop(&mut self) {
        drop(self.take_vm());
    }
}
