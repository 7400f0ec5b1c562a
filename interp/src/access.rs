//! Property reads, property writes and method look-ups, with their inline caches.
//!
//! There are three levels. The instruction holds the last case, which the dispatch loop checks.
//! The site holds a dozen, which are also the JIT's feedback. Past that, the runtime's cache of
//! all shapes and names answers.

use std::cell::{Ref, RefCell};

use kinx_runtime::{
    Body, CallTargets, Callee, Function, Gc, Member, Obj, Property, Result, ShapeCache, ShapeId,
    Store, Tracer, Value, Vm,
};

use crate::bytecode::{CallCache, MethodKind, Opcode, PropertyCache, payload};
use crate::{Oddities, Script, Site};

/// A shared function is copied for a site only this many calls deep.
const MAX_COPY_DEPTH: u8 = 3;

/// What a site does for one shape. What depends on the tables has the epoch that it was found in.
#[derive(Clone, Copy)]
pub enum Cached {
    Read(Member, u32),
    Call(Method, u32),
    Write(Store),
    /// The shape that the object takes.
    Become(ShapeId),
    /// A value of this shape was spread.
    Spread,
}

/// What a method call does for one shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// Calls a function whose environment is the receiver.
    Own(Gc<Function>),
    Fixed {
        function: Gc<Function>,
        env: Value,
        takes_receiver: bool,
    },
    /// Calls what this slot holds, if that is a function.
    Stored(kinx_runtime::Slot),
}

#[derive(Default)]
pub(crate) struct Caches {
    shapes: RefCell<ShapeCache<Cached>>,
    targets: RefCell<CallTargets>,
    /// Each shared function that this site has called, and its own copy of it.
    copies: RefCell<Vec<(Gc<Function>, Gc<Function>)>>,
}

impl Caches {
    /// What shapes mention needs no tracing: shapes keep it alive.
    pub fn trace(&self, tracer: &mut Tracer<'_>) {
        self.targets.borrow().trace(tracer);
        for &(original, copy) in self.copies.borrow().iter() {
            tracer.visit(original);
            tracer.visit(copy);
        }
    }
}

impl Site {
    #[inline(always)]
    fn caches(&self) -> &Caches {
        self.caches.get_or_init(Box::default)
    }

    pub fn shapes(&self) -> Ref<'_, ShapeCache<Cached>> {
        self.caches().shapes.borrow()
    }

    pub fn targets(&self) -> Ref<'_, CallTargets> {
        self.caches().targets.borrow()
    }

    #[inline(always)]
    pub(crate) fn cached(&self, shape: ShapeId) -> Option<Cached> {
        self.shapes().get(shape)
    }

    /// Records what to do for `shape`, or that the shape alone does not settle it.
    pub(crate) fn record(&self, shape: ShapeId, case: Option<Cached>) {
        let mut shapes = self.caches().shapes.borrow_mut();
        match case {
            Some(case) => shapes.record(shape, case),
            None => shapes.is_incomplete = true,
        }
    }

    fn inline_cache<T>(&self, opcode: Opcode) -> Option<&T> {
        // SAFETY: callers pair each opcode with the type of its cache.
        (self.instr().opcode == opcode).then(|| unsafe { payload(self.pc.get()) })
    }

    #[inline]
    pub(crate) fn get_property(&self, vm: &mut Vm, receiver: Value) -> Result<Value> {
        let shape = receiver.shape();
        let member = match self.cached(shape) {
            Some(Cached::Read(member, epoch)) if epoch == vm.epoch() => member,
            _ => {
                let member = vm.find_member(shape, self.name)?;
                self.record(shape, member.map(|member| Cached::Read(member, vm.epoch())));
                match member.filter(|_| receiver.shape() == shape) {
                    Some(member) => member,
                    None => return vm.get_property(receiver, self.name),
                }
            }
        };
        if let Member::Own(Property::Slot(slot)) = member
            && slot.is_inline()
            && let Some(cache) = self.inline_cache::<PropertyCache>(Opcode::GetProperty)
        {
            cache.shape.set(shape);
            cache.slot.set(slot);
        }
        // SAFETY: the member was found for this shape.
        Ok(unsafe { vm.read_member(receiver, member) })
    }

    #[inline]
    pub(crate) fn set_property(&self, vm: &mut Vm, receiver: Value, value: Value) -> Result<Value> {
        let shape = receiver.shape();
        let store = match self.cached(shape) {
            Some(Cached::Write(store)) => Some(store),
            _ => {
                let store = vm.plan_store(shape, self.name);
                self.record(shape, store.map(Cached::Write));
                store
            }
        };
        let (Some(store), Some(object)) = (store, receiver.as_object()) else {
            return vm.set_property(receiver, self.name, value);
        };
        let (next, slot) = match store {
            Store::Existing(slot) => (shape, slot),
            Store::Adding(next, slot) => (next, slot),
        };
        if slot.is_inline()
            && let Some(cache) = self.inline_cache::<PropertyCache>(Opcode::SetProperty)
        {
            cache.shape.set(shape);
            cache.slot.set(slot);
            cache.next.set(next);
        }
        // SAFETY: the store was planned for this shape.
        unsafe { object.store(vm, store, value) }.map(|()| receiver)
    }

    /// What calling the site's name does on values of `shape`, if the shape settles it.
    pub fn method_for(&self, vm: &mut Vm, shape: ShapeId) -> Result<Option<Method>> {
        let fixed = |vm: &mut Vm, callee| -> Result<Option<Method>> {
            let Callee { function, env, takes_receiver } = vm.force(callee)?;
            Ok(Some(Method::Fixed { function: self.own_copy(vm, function)?, env, takes_receiver }))
        };
        match vm.find_member(shape, self.name)? {
            Some(Member::Own(Property::Method(function))) => {
                Ok(Some(Method::Own(self.own_copy(vm, function)?)))
            }
            Some(Member::Own(Property::Slot(slot))) => Ok(Some(Method::Stored(slot))),
            Some(Member::Own(Property::Constant(value))) => match value.as_closure() {
                Some(closure) => fixed(vm, Callee::of(closure, false)),
                None => Ok(None),
            },
            Some(Member::Special(closure)) => fixed(vm, Callee::of(closure, true)),
            Some(Member::Absent) | None => Ok(None),
        }
    }

    /// This site's own copy of `function` if it should have one, and else `function`.
    fn own_copy(&self, vm: &mut Vm, function: Gc<Function>) -> Result<Gc<Function>> {
        let known =
            self.caches().copies.borrow().iter().find(|pair| pair.0 == function).map(|pair| pair.1);
        let depth = Script::of(&self.owner).map_or(0, |owner| owner.copy_depth.get());
        if known.is_some() || depth == MAX_COPY_DEPTH || self.shapes().is_full() {
            return Ok(known.unwrap_or(function));
        }
        let Some(copy) = Script::copy_for_site(vm, function, depth + 1)? else {
            return Ok(function);
        };
        self.caches().copies.borrow_mut().push((function, copy));
        vm.heap.remember(self.owner);
        Ok(copy)
    }

    /// What calling the site's name on `receiver` calls, short of the fallbacks for a missing method.
    #[inline]
    pub(crate) fn find_method(&self, vm: &mut Vm, receiver: Value) -> Result<Option<Callee>> {
        let shape = receiver.shape();
        let method = match self.cached(shape) {
            Some(Cached::Call(method, epoch)) if epoch == vm.epoch() => Some(method),
            None if self.shapes().is_full() || shape.is_dictionary() => None,
            _ => {
                let method = self.method_for(vm, shape)?.filter(|_| receiver.shape() == shape);
                method.inspect(|&method| self.record(shape, Some(Cached::Call(method, vm.epoch()))))
            }
        };
        let (function, env, takes_receiver) = match method {
            Some(Method::Own(function)) => (function, None, false),
            Some(Method::Fixed { function, env, takes_receiver }) => {
                (function, Some(env), takes_receiver)
            }
            Some(Method::Stored(slot)) => {
                // SAFETY: the slot was found for this shape.
                let stored = unsafe { vm.read_member(receiver, Member::Own(Property::Slot(slot))) };
                return self.note_callee(vm, stored).map_or_else(
                    || vm.find_method(receiver, self.name),
                    |callee| Ok(Some(callee)),
                );
            }
            None => {
                if shape.is_dictionary() {
                    self.note_oddity(Oddities::DICTIONARY);
                }
                self.record(shape, None);
                return vm.find_method(receiver, self.name);
            }
        };
        if let Some(cache) = self.inline_cache::<CallCache>(Opcode::CallMethod) {
            cache.key.set(u64::from(shape.bits()) | u64::from(vm.epoch()) << 32);
            cache.function.set(Some(function));
            cache.env.set(env);
            cache.kind.set(match takes_receiver {
                true if shape.is_layout() && is_list_length(function) => MethodKind::ListLength,
                true => MethodKind::TakesReceiver,
                false => MethodKind::Own,
            });
        }
        Ok(Some(Callee { function, env: env.unwrap_or(receiver), takes_receiver }))
    }

    /// Records that the site calls `value`, and gives what that is if it is a function.
    #[inline]
    pub(crate) fn note_callee(&self, vm: &mut Vm, value: Value) -> Option<Callee> {
        let mut targets = self.caches().targets.borrow_mut();
        let closure = value.as_closure();
        match closure {
            Some(closure) if targets.record(closure.function) => vm.heap.remember(self.owner),
            Some(_) => {}
            None => targets.is_incomplete = true,
        }
        closure.map(|closure| Callee::of(closure, false))
    }

    /// The overload that an operator or `[]` calls on `object`, if its shape has one.
    #[inline]
    pub(crate) fn find_overload(&self, vm: &mut Vm, object: Obj) -> Option<Gc<Function>> {
        if let Some(Cached::Call(Method::Own(function), _)) = self.cached(object.shape()) {
            return Some(function);
        }
        let method = match vm.own_property(object.shape(), self.name) {
            Some(Property::Method(function)) => Some(function),
            _ => None,
        };
        self.record(object.shape(), method.map(|function| Cached::Call(Method::Own(function), 0)));
        method
    }
}

fn is_list_length(function: Gc<Function>) -> bool {
    matches!(function.body, Body::Builtin(_))
        && function.owner == "Array"
        && function.short_name == "length"
}
