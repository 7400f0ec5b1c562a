//! Facts that compiled code relies on without checking them.
//!
//! Each is true until some event makes it false for good. That event breaks the [`Validity`] of
//! all code that depends on it: no new call enters the code, and frames already in it see the flag
//! before they next rely on anything, and leave for the interpreter.

use std::cell::Cell;
use std::rc::{Rc, Weak};

use rustc_hash::FxHashMap;

use crate::heap::Gc;
use crate::{Entry, Function, Global, ShapeId, Symbol, Vm};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Assumption {
    /// The global keeps the value that it has.
    Constant(Gc<Global>),
    /// Objects of this shape keep it.
    Stable(ShapeId),
    /// Every object with this hidden symbol has it in the same slot.
    FixedSlot(Symbol),
    /// The environment of a method is always its instance.
    NoStandIns,
    /// Nothing can interrupt the engine, so loops need not ask.
    NoInterrupts,
}

/// Whether one piece of compiled code may still be used.
pub struct Validity {
    is_valid: Cell<bool>,
    /// The function whose entry the code is, and the entry to put back.
    installed: Cell<Option<(Gc<Function>, Entry)>>,
}

impl Default for Validity {
    fn default() -> Validity {
        Validity { is_valid: Cell::new(true), installed: Cell::new(None) }
    }
}

impl Validity {
    pub fn holds(&self) -> bool {
        self.is_valid.get()
    }

    /// The address of a byte that is 1 while the code is valid.
    pub fn flag_address(&self) -> usize {
        self.is_valid.as_ptr().addr()
    }

    /// Makes `code` the entry of `function`, which must be pinned, for as long as it is valid.
    pub fn install(&self, function: Gc<Function>, code: Entry) {
        if self.holds() {
            function.inline_code.set(std::ptr::null());
            self.installed.set(Some((function, function.entry.replace(code))));
        }
    }

    /// Stops new calls from entering the code. Frames that are in it go on.
    pub fn uninstall(&self) {
        if let Some((function, entry)) = self.installed.take() {
            function.entry.set(entry);
        }
    }

    pub fn invalidate(&self) {
        self.is_valid.set(false);
        self.uninstall();
    }
}

#[derive(Default)]
pub(crate) struct Dependents(FxHashMap<Assumption, Vec<Weak<Validity>>>);

impl Vm {
    /// Has `code` invalidated when `assumption`, which holds now, stops holding.
    pub fn assume(&mut self, assumption: Assumption, code: &Rc<Validity>) {
        let dependents = self.dependents.0.entry(assumption).or_default();
        if dependents.last().is_none_or(|last| last.as_ptr() != Rc::as_ptr(code)) {
            dependents.push(Rc::downgrade(code));
        }
    }

    pub(crate) fn break_assumption(&mut self, assumption: Assumption) {
        let dependents = self.dependents.0.remove(&assumption).unwrap_or_default();
        dependents.iter().filter_map(Weak::upgrade).for_each(|code| code.invalidate());
    }
}
