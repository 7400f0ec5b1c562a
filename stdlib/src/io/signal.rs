//! `Signal`: running script functions when the process is asked to end.
//!
//! The system's handler only sets a flag and interrupts the engine, which then calls the script's
//! handlers between two steps. A signal that no engine traps does what it did before any trap.

use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Once};

use kinx_runtime::{Closure, Gc, Halt, Handle, Interrupt, Obj, Result, TableBuilder, Value, Vm};
use signal_hook::SigId;
use signal_hook::low_level::{emulate_default_handler, register, unregister};

use super::arguments::option;

/// A signal that scripts can trap. Dispositions belong to the process, so this is process-wide.
struct Trappable {
    name: &'static str,
    /// The number that scripts know it by.
    code: i64,
    number: c_int,
    /// How many engines trap it.
    engines: AtomicUsize,
    fallback: Once,
}

impl Trappable {
    const fn new(name: &'static str, code: i64, number: c_int) -> Trappable {
        Trappable { name, code, number, engines: AtomicUsize::new(0), fallback: Once::new() }
    }

    /// Installing a handler loses the system's default action for good, so this stands in for it.
    fn keep_default_action(&self) {
        let number = self.number;
        let fall_back = move || {
            if !traps_signal(number) {
                super::rescue_files();
                let _ = emulate_default_handler(number);
            }
        };
        // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only reads.
        // The handler loads an atomic and calls functions that are safe in a signal handler.
        self.fallback.call_once(|| unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(number, std::ptr::null(), &raw mut action);
            if action.sa_sigaction == libc::SIG_DFL {
                let _ = register(number, fall_back);
            }
        });
    }
}

static SIGNALS: [Trappable; 2] =
    [Trappable::new("SIGINT", 1, libc::SIGINT), Trappable::new("SIGTERM", 2, libc::SIGTERM)];

/// Whether some script has a handler for the signal with this number of the system's. It can be
/// called from a signal handler.
pub fn traps_signal(number: c_int) -> bool {
    SIGNALS.iter().any(|known| known.number == number && known.engines.load(Ordering::SeqCst) > 0)
}

/// One engine's interest in one signal.
struct Subscription {
    signal: &'static Trappable,
    action: SigId,
    has_arrived: Arc<AtomicBool>,
    /// The script's functions with their ids, oldest first. There is at least one.
    handlers: Vec<(i64, Handle)>,
}

impl Subscription {
    fn new(vm: &mut Vm, signal: &'static Trappable) -> io::Result<Subscription> {
        signal.keep_default_action();
        let (interrupts, has_arrived) = (vm.interrupts(), Arc::new(AtomicBool::new(false)));
        let flag = has_arrived.clone();
        let notify = move || {
            flag.store(true, Ordering::SeqCst);
            interrupts.raise(Interrupt::Signal);
        };
        // SAFETY: the handler only writes to atomics.
        let action = unsafe { register(signal.number, notify) }?;
        signal.engines.fetch_add(1, Ordering::SeqCst);
        Ok(Subscription { signal, action, has_arrived, handlers: Vec::new() })
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.signal.engines.fetch_sub(1, Ordering::SeqCst);
        unregister(self.action);
    }
}

#[derive(Default)]
struct Traps {
    subscriptions: RefCell<Vec<Subscription>>,
    last_id: Cell<i64>,
}

/// Calls the handlers of each signal that has arrived.
fn deliver(vm: &mut Vm) -> Result<()> {
    let mut due = Vec::new();
    for subscription in &*vm.state::<Traps>().subscriptions.borrow() {
        if subscription.has_arrived.swap(false, Ordering::SeqCst) {
            let code = Value::small(subscription.signal.code);
            due.extend(subscription.handlers.iter().map(|entry| (entry.1.clone(), code)));
        }
    }
    for (handler, code) in due {
        let verdict = vm.call(handler.get(), &[code])?;
        if !verdict.is_null() && !vm.is_true(verdict) {
            return Err(vm.halt(Halt::Exit(0)));
        }
    }
    Ok(())
}

/// `Signal.trap(signal, handler)`
fn trap(vm: &mut Vm, code: i64, handler: Gc<Closure>) -> Result<Obj> {
    let Some(signal) = SIGNALS.iter().find(|signal| signal.code == code) else {
        return Err(vm.throw_system("Only Signal.SIGINT and Signal.SIGTERM can be trapped"));
    };
    let traps = vm.state::<Traps>();
    let id = traps.last_id.replace(traps.last_id.get() + 1) + 1;
    if id == 1 {
        vm.on_interrupt(Interrupt::Signal, deliver);
    }
    let mut subscriptions = traps.subscriptions.borrow_mut();
    let index = subscriptions.iter().position(|known| known.signal.code == code);
    let index = index.unwrap_or(subscriptions.len());
    if index == subscriptions.len() {
        let subscription = Subscription::new(vm, signal)
            .map_err(|error| vm.throw_system(format!("Cannot trap {}: {error}", signal.name)))?;
        subscriptions.push(subscription);
    }
    subscriptions[index].handlers.push((id, vm.hold(handler)));
    let handle = vm.object();
    handle.set_field(vm, "id", Value::small(id))?;
    handle.set_field(vm, "sig", Value::small(code))?;
    Ok(handle)
}

/// `Signal.remove(handle)`
fn remove(vm: &mut Vm, handle: Obj) -> Result<()> {
    let id = option::<i64>(vm, Some(handle), "id")?;
    vm.state::<Traps>().subscriptions.borrow_mut().retain_mut(|subscription| {
        subscription.handlers.retain(|entry| Some(entry.0) != id);
        !subscription.handlers.is_empty()
    });
    Ok(())
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    let mut table = TableBuilder::new(vm, "Signal");
    for signal in &SIGNALS {
        table.constant(signal.name, signal.code);
    }
    table.function("trap", trap).function("remove", remove).finish()
}
