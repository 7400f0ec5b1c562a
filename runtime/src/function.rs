//! Functions, closures, and the cells that hold captured variables.
//!
//! A [`Function`] is code; a [`Closure`] pairs it with an environment. The environment is an
//! [`Env`], the instance for a method, or null. Variables of code that runs only once, as the top
//! level does, are [`Global`] cells instead, which the JIT can treat as constants.

use std::borrow::Cow;
use std::cell::Cell;
use std::{ptr, slice};

use crate::heap::{Gc, Header, Kind, Tracer};
use crate::{Assumption, Callee, Host, Result, Resumable, Value, Vm};

/// The calling convention that joins all tiers: the function, its environment and its first four
/// parameters, in registers. Further parameters are in [`Vm::spilled`]. The caller has already
/// fitted the arguments to the parameters, as the function's [`Convention`] says.
pub type Entry =
    unsafe extern "C" fn(Gc<Function>, Value, Value, Value, Value, Value) -> Result<Value>;

/// A function written in Rust. It gets itself, its environment and the arguments as written.
pub type Builtin = fn(&mut Vm, Gc<Function>, Value, &[Value]) -> Result<Value>;

/// How arguments become parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convention {
    /// Missing ones are null, and extra ones are dropped.
    Plain,
    /// The last parameter is an array of the extra ones.
    Rest,
    /// The first parameter is the depth of native calls, and missing ones are [`Value::ABSENT`].
    Native,
}

pub enum Body {
    /// Kinx code, in whatever form the interpreter keeps it.
    Script(Box<dyn Host>),
    Builtin(Builtin),
    /// A function of the library's Kinx sources, which are parsed when one of theirs is first called.
    Lazy {
        module: &'static str,
        export: &'static str,
        target: Cell<Option<Gc<Closure>>>,
    },
}

#[repr(C)]
pub struct Function {
    header: Header,
    /// Machine code, or the way into the interpreter.
    pub entry: Cell<Entry>,
    /// The bytecode, when the interpreter may run a call of this function without leaving its
    /// loop. Null when the function is compiled, not yet lowered, or not plain Kinx.
    pub inline_code: Cell<*const u8>,
    /// In words, once it is lowered.
    pub frame_size: Cell<u32>,
    /// Counts down to the next look at whether it is hot.
    pub counter: Cell<i32>,
    pub params: u32,
    pub convention: Convention,
    /// Callers may pass exactly four values to `entry`, padded with null, without asking more.
    pub is_simple: bool,
    /// Stack traces list it, unlike library code, native code and a `_function`.
    pub is_traced: bool,
    pub vm: *mut Vm,
    pub body: Body,
    /// The library table that it belongs to, or nothing.
    pub owner: &'static str,
    pub short_name: Cow<'static, str>,
    /// Its closure over no environment. Functions have no identity, so one serves every time.
    bare: Cell<Option<Gc<Closure>>>,
    /// For a resumable form: the address of code in which nothing can suspend, or 0.
    pub shallow_code: Cell<usize>,
    /// The form that fibers run, or that it has none, once one has asked.
    pub(crate) resumable: Cell<Option<Option<Resumable>>>,
}

impl Function {
    pub const REGISTER_PARAMS: usize = 4;

    /// The name for messages: `String.trim`, `Point#move`.
    pub fn name(&self) -> Cow<'_, str> {
        match self.owner {
            "" => Cow::Borrowed(&self.short_name),
            owner => Cow::Owned(format!("{owner}.{}", self.short_name)),
        }
    }

    /// The form that fibers run, if one has been made.
    pub fn resumable_form(&self) -> Option<Resumable> {
        self.resumable.get().flatten()
    }

    pub(crate) fn trace(&self, tracer: &mut Tracer<'_>) {
        self.bare.get().into_iter().for_each(|closure| tracer.visit(closure));
        self.resumable_form().into_iter().for_each(|form| tracer.visit(form.function));
        match &self.body {
            Body::Script(script) => {
                tracer.count_external(script.external_size());
                script.trace(tracer);
            }
            Body::Lazy { target, .. } => target.get().into_iter().for_each(|to| tracer.visit(to)),
            Body::Builtin(_) => {}
        }
    }
}

#[repr(C)]
pub struct Closure {
    header: Header,
    pub function: Gc<Function>,
    pub env: Value,
}

/// The captured variables of one call. Slot 0 is the enclosing environment.
#[repr(C)]
pub struct Env {
    header: Header,
}

impl Gc<Env> {
    #[inline(always)]
    pub fn slots(&self) -> &[Value] {
        // SAFETY: the header's count is the number of slots, all initialized.
        unsafe { slice::from_raw_parts(self.tail(), self.header.shape.get() as usize) }
    }

    pub(crate) fn set(self, vm: &mut Vm, index: usize, value: Value) {
        assert!(index < self.slots().len());
        // SAFETY: it is one of its slots.
        let slot = unsafe { self.slot(index) };
        // SAFETY: as above.
        unsafe { slot.write(value) };
        vm.heap.barrier(self, slot, value);
    }

    /// # Safety
    /// `index` must be one of its slots.
    #[inline(always)]
    pub unsafe fn slot(self, index: usize) -> *mut Value {
        // SAFETY: by contract.
        unsafe { self.tail::<Value>().add(index) }
    }
}

/// How often a global has been given a new value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum GlobalState {
    Never,
    Once,
    Often,
}

/// A variable that exists once in the engine.
#[repr(C)]
pub struct Global {
    header: Header,
    pub(crate) value: Cell<Value>,
    state: Cell<GlobalState>,
}

impl Global {
    #[inline(always)]
    pub fn get(&self) -> Value {
        self.value.get()
    }

    pub fn state(&self) -> GlobalState {
        self.state.get()
    }
}

impl Gc<Global> {
    #[inline(always)]
    pub fn set(self, vm: &mut Vm, value: Value) {
        if self.state.get() != GlobalState::Often {
            self.note_store(vm, value);
        }
        self.value.set(value);
        vm.heap.barrier(self, self.value.as_ptr(), value);
    }

    #[cold]
    fn note_store(self, vm: &mut Vm, value: Value) {
        match self.state.get() {
            _ if value == self.get() => {}
            GlobalState::Never => self.state.set(GlobalState::Once),
            _ => self.make_mutable(vm),
        }
    }

    /// Ends its time as a constant, so that compiled code may store into it directly.
    pub fn make_mutable(self, vm: &mut Vm) {
        if self.state.replace(GlobalState::Often) == GlobalState::Once {
            vm.break_assumption(Assumption::Constant(self));
        }
    }
}

/// The entry of functions that are not Kinx code, which callers never use.
extern "C" fn no_entry(
    _: Gc<Function>,
    _: Value,
    _: Value,
    _: Value,
    _: Value,
    _: Value,
) -> Result<Value> {
    unreachable!("only script functions are called through their entry")
}

impl Vm {
    /// A function of Kinx code, reached through `entry`. The caller keeps the values in
    /// `script` alive meanwhile.
    pub fn script_function(
        &mut self,
        name: String,
        is_traced: bool,
        (params, convention): (u32, Convention),
        entry: Entry,
        script: Box<dyn Host>,
    ) -> Gc<Function> {
        let function = Function {
            entry: Cell::new(entry),
            params,
            convention,
            is_simple: convention == Convention::Plain
                && params as usize <= Function::REGISTER_PARAMS,
            is_traced,
            ..self.blank_function("", name.into(), Body::Script(script))
        };
        self.allocate_finalized(function)
    }

    /// A function of the library.
    pub fn library_function(
        &mut self,
        owner: &'static str,
        name: impl Into<Cow<'static, str>>,
        body: Body,
    ) -> Gc<Function> {
        let function = self.blank_function(owner, name.into(), body);
        self.allocate_finalized(function)
    }

    fn blank_function(
        &mut self,
        owner: &'static str,
        name: Cow<'static, str>,
        body: Body,
    ) -> Function {
        Function {
            header: Header::new(Kind::Function),
            entry: Cell::new(no_entry),
            inline_code: Cell::new(ptr::null()),
            frame_size: Cell::new(0),
            counter: Cell::new(0),
            params: 0,
            convention: Convention::Plain,
            is_simple: false,
            is_traced: false,
            vm: self,
            body,
            owner,
            short_name: name,
            bare: Cell::new(None),
            shallow_code: Cell::new(0),
            resumable: Cell::new(None),
        }
    }

    #[inline]
    pub fn closure(&mut self, function: Gc<Function>, env: Value) -> Gc<Closure> {
        if let Some(closure) = function.bare.get().filter(|_| env.is_null()) {
            return closure;
        }
        let closure =
            self.allocate(0, Closure { header: Header::new(Kind::Closure), function, env });
        if env.is_null() {
            function.bare.set(Some(closure));
            self.heap.remember(function);
        }
        closure
    }

    /// A function of a type's table, as read from `receiver`.
    pub(crate) fn bind(&mut self, method: Gc<Closure>, receiver: Value) -> Value {
        fn call_bound(vm: &mut Vm, _: Gc<Function>, env: Value, args: &[Value]) -> Result<Value> {
            let pair = env.as_object().expect("a bound method closes over a pair");
            let method = pair.at(0).as_closure().expect("the pair starts with the method");
            vm.call_found(Callee::of(method, true), pair.at(1), args)
        }
        let function = self.bound.unwrap_or_else(|| {
            let function = self.library_function("", "bound", Body::Builtin(call_bound));
            self.heap.pin(function.into());
            *self.bound.insert(function)
        });
        let pair = self.short_array([method.into(), receiver].into_iter());
        self.closure(function, pair.into()).into()
    }

    /// An environment of `slots` slots: `parent`, then nulls.
    #[inline]
    pub fn env(&mut self, parent: Value, slots: usize) -> Result<Gc<Env>> {
        let env =
            self.try_allocate(slots * 8, Env { header: Header::with(Kind::Env, slots as u32, 0) })?;
        for index in 0..slots {
            // SAFETY: the tail has room for the slots.
            unsafe { env.slot(index).write(if index == 0 { parent } else { Value::NULL }) };
        }
        Ok(env)
    }

    pub fn new_global(&mut self, initial: Value) -> Gc<Global> {
        let (value, state) = (Cell::new(initial), Cell::new(GlobalState::Never));
        self.allocate(0, Global { header: Header::new(Kind::Global), value, state })
    }
}
