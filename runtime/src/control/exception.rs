//! Throwing and catching.
//!
//! The thrown object waits in the engine while each frame returns [`Throw`], which is the word 0
//! in machine code. A [`Halt`] travels the same way, but nothing can catch it.

use crate::heap::Gc;
use crate::{Handle, Obj, Operator, Property, ShapeId, Slot, Str, Symbol, This, Value, Vm};

/// Something is being thrown. Get one from [`Vm::throw`] and its kin; alone, it means nothing.
#[derive(Clone, Copy, Debug)]
pub struct Throw;

/// With a [`Value`] it is one word, so it is also what machine code returns.
pub type Result<T, E = Throw> = std::result::Result<T, E>;

/// Why a program is ending without running its `finally` blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// The script asked for it, with this status.
    Exit(i32),
    Interrupted,
    OutOfMemory,
    /// The reader of standard output has gone away.
    BrokenPipe,
}

#[derive(Clone, Copy)]
pub(crate) struct ExceptionClass {
    class: Obj,
    /// The shape of its instances, with `_what` in the first slot and room for `_trace`.
    shape: ShapeId,
}

/// What the engine knows of the last error that it threw, beyond the message.
pub struct Hint {
    pub text: String,
    /// The receiver and the name of a method that was not found.
    pub missing: Option<(Handle, Symbol)>,
}

#[derive(Default)]
struct LastHint(std::cell::Cell<Option<(Value, Hint)>>);

/// Class ids of the library's exceptions are negative, and so unlike any script's.
fn class_id(count: usize) -> Value {
    Value::small(-1 - count as i64)
}

/// `Class.create(message)`
fn create(vm: &mut Vm, This(name): This<Str>, message: Value) -> Result<Obj> {
    vm.exception(&*name, message)
}

/// `exception.instanceOf(class)`
fn instance_of(vm: &mut Vm, This(id): This<Value>, class: Value) -> bool {
    class.as_object().and_then(|class| class.get(vm, Symbol::CLASS_ID)) == Some(id)
}

impl Vm {
    /// The class of the exceptions whose `type()` is `name`: the same one every time.
    pub fn exception_class(&mut self, name: impl AsRef<[u8]>) -> Result<Obj> {
        Ok(self.find_exception_class(name.as_ref())?.class)
    }

    fn find_exception_class(&mut self, name: &[u8]) -> Result<ExceptionClass> {
        if let Some(&known) = self.loaded.exception_classes.get(name) {
            return Ok(known);
        }
        let (text, id) =
            (Value::from(self.string(name)?), class_id(self.loaded.exception_classes.len()));
        let (class, create) = (self.table(), self.function("create", text, create));
        self.heap.pin(class.into());
        let identity = [(Symbol::CLASS_NAME, text), (Symbol::CLASS_ID, id)];
        for (key, value) in identity.into_iter().chain([(Symbol::CREATE, create)]) {
            class.define(self, key, Property::Constant(value))?;
        }
        let instance_of = self.function("instanceOf", id, instance_of);
        let mut shape =
            self.force_property(ShapeId::OBJECT, Symbol::WHAT, Property::Slot(Slot::inline(0)));
        for (key, value) in
            identity.into_iter().chain([(Symbol::TYPE, text), (Symbol::INSTANCE_OF, instance_of)])
        {
            shape = self.force_property(shape, key, Property::Constant(value));
        }
        self.loaded.exception_classes.insert(name.into(), ExceptionClass { class, shape });
        Ok(ExceptionClass { class, shape })
    }

    /// A new exception object, not yet thrown.
    pub fn exception(&mut self, kind: impl AsRef<[u8]>, message: Value) -> Result<Obj> {
        let shape = self.find_exception_class(kind.as_ref())?.shape;
        let exception = self.shaped_object(shape);
        // SAFETY: the shape has the slot, and the object is too young to need the barrier.
        unsafe { exception.slot(Slot::inline(0)).write(message) };
        Ok(exception)
    }

    /// Throws a new exception whose `type()` is `kind`.
    #[cold]
    pub fn throw(&mut self, kind: &str, message: impl AsRef<[u8]>) -> Throw {
        match self.string(message).and_then(|message| self.exception(kind, message.into())) {
            Ok(exception) => self.throw_value(exception.into()),
            Err(throw) => throw,
        }
    }

    #[cold]
    pub fn throw_system(&mut self, message: impl AsRef<[u8]>) -> Throw {
        self.throw("SystemException", message)
    }

    #[cold]
    pub fn throw_runtime(&mut self, message: impl AsRef<[u8]>) -> Throw {
        self.throw("RuntimeException", message)
    }

    /// `throw value`
    pub fn throw_value(&mut self, value: Value) -> Throw {
        let exception = value.as_object().map_or_else(|| self.wrap_thrown(value), Ok);
        if let Ok(exception) =
            exception.and_then(|object| self.attach_trace(object).map(|()| object))
        {
            self.exception = exception.into();
        }
        Throw
    }

    fn wrap_thrown(&mut self, value: Value) -> Result<Obj> {
        let message = self.string("No message")?;
        let exception = self.exception("UnknownException", message.into())?;
        exception.set(self, Symbol::VALUE, value).map(|()| exception)
    }

    /// Takes what is being thrown. It fails, so that unwinding goes on, if the program is halting.
    #[inline]
    pub fn catch(&mut self, throw: Throw) -> Result<Value> {
        match self.halted {
            Some(_) => Err(throw),
            None => Ok(std::mem::replace(&mut self.exception, Value::NULL)),
        }
    }

    /// Starts ending the program.
    pub fn halt(&mut self, reason: Halt) -> Throw {
        self.halted.get_or_insert(reason);
        Throw
    }

    /// Why the program stopped, if not for an exception. The engine can run again afterwards.
    pub fn take_halt(&mut self) -> Option<Halt> {
        self.halted.take()
    }

    /// More about `exception` than Kinx's fixed message says, if the engine threw it last.
    pub fn hint_for(&mut self, exception: Value) -> Option<Hint> {
        self.state::<LastHint>().0.take().filter(|hint| hint.0 == exception).map(|hint| hint.1)
    }

    fn throw_with_hint(&mut self, message: &str, hint: Hint) -> Throw {
        let throw = self.throw_system(message);
        self.state::<LastHint>().0.set(Some((self.exception, hint)));
        throw
    }

    #[cold]
    pub(crate) fn throw_unsupported(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Throw {
        let (operator, left, right) = (operator.text(), left.type_name(), right.type_name());
        let text = format!("`{operator}` cannot take {left} and {right}");
        self.throw_with_hint("Unsupported operator", Hint { text, missing: None })
    }

    /// For a call of `name` on `receiver`, or of `receiver` itself.
    #[cold]
    pub(crate) fn throw_method_missing(&mut self, receiver: Value, name: Option<Symbol>) -> Throw {
        let receiver_type = receiver.type_name();
        let text = match name.map(|name| self.text_of(name).to_string_lossy()) {
            Some(name) => format!("{receiver_type} has no method `{name}`"),
            None => format!("{receiver_type} cannot be called"),
        };
        let missing = name.map(|name| (self.hold(receiver), name));
        self.throw_with_hint("Method missing", Hint { text, missing })
    }
}

const _: () = assert!(size_of::<Result<Value>>() == 8 && size_of::<Result<Gc<u64>>>() == 8);
