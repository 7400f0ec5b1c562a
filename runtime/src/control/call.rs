//! Calling any value from Rust.

use smallvec::SmallVec;

use crate::heap::Gc;
use crate::{Body, Callee, Convention, Function, Result, Symbol, Unpacked, Value, Vm};

impl Vm {
    /// The most parameters that a function is passed one by one. One that declares more takes them
    /// as a rest array.
    pub const MAX_PARAMS: usize = 64;

    /// `callee(args)`. Something else must keep `args` alive if they are not on the stack.
    #[inline]
    pub fn call(&mut self, callee: impl Into<Value>, args: &[Value]) -> Result<Value> {
        let callee = callee.into();
        match callee.as_closure() {
            Some(closure) => self.call_function(closure.function, closure.env, args),
            None => self.call_other(callee, args),
        }
    }

    #[cold]
    fn call_other(&mut self, callee: Value, args: &[Value]) -> Result<Value> {
        match (callee.unpack(), args.first().and_then(|arg| arg.as_string())) {
            (Unpacked::Object(object), _) => match self.own_method(object, Symbol::CALL) {
                Some(method) => self.call_function(method.function, method.env, args),
                None => Err(self.throw_method_missing(callee, None)),
            },
            (Unpacked::String(left), Some(right)) => self.append(left, &right).map(Value::from),
            _ => Err(self.throw_method_missing(callee, None)),
        }
    }

    /// Calls what a look-up on `receiver` found.
    #[inline]
    pub fn call_found(&mut self, callee: Callee, receiver: Value, args: &[Value]) -> Result<Value> {
        match callee.takes_receiver {
            true => self.call_prefixed(callee, &[receiver], args),
            false => self.call_function(callee.function, callee.env, args),
        }
    }

    pub(crate) fn call_prefixed(
        &mut self,
        callee: Callee,
        prefix: &[Value],
        args: &[Value],
    ) -> Result<Value> {
        let mut all = SmallVec::<[Value; 8]>::new();
        prefix.iter().chain(args).for_each(|&value| all.push(value));
        let result = self.call_function(callee.function, callee.env, &all);
        // The copy may be in Rust's heap, so the originals must stay visible to the collector.
        std::hint::black_box((prefix, args));
        result
    }

    #[inline]
    pub fn call_function(
        &mut self,
        function: Gc<Function>,
        env: Value,
        args: &[Value],
    ) -> Result<Value> {
        if function.is_simple {
            let arg = |index| args.get(index).copied().unwrap_or(Value::NULL);
            // SAFETY: a simple function takes any four values.
            return unsafe { self.enter(function, env, [arg(0), arg(1), arg(2), arg(3)]) };
        }
        self.call_adapting(function, env, args)
    }

    fn call_adapting(
        &mut self,
        function: Gc<Function>,
        env: Value,
        args: &[Value],
    ) -> Result<Value> {
        match function.body {
            Body::Builtin(builtin) if self.context.has_room(0) => {
                builtin(self, function, env, args)
            }
            Body::Builtin(builtin) => self.grow_stack(0, |vm| builtin(vm, function, env, args)),
            Body::Lazy { .. } => {
                let callee = self.force(Callee { function, env, takes_receiver: false })?;
                self.call_function(callee.function, callee.env, args)
            }
            Body::Script(_) => self.call_script(function, env, args, Value::small(0)),
        }
    }

    /// Calls a script function. `depth` counts the native calls in progress, if it is native.
    pub fn call_script(
        &mut self,
        function: Gc<Function>,
        env: Value,
        args: &[Value],
        depth: Value,
    ) -> Result<Value> {
        let count = function.params as usize;
        let rest = match function.convention {
            Convention::Rest => self.array_of(args.get(count - 1..).unwrap_or_default())?.into(),
            _ => Value::NULL,
        };
        let param = |index: usize| match function.convention {
            Convention::Native if index == 0 => depth,
            Convention::Native => args.get(index - 1).copied().unwrap_or(Value::ABSENT),
            Convention::Rest if index == count - 1 => rest,
            _ => args.get(index).copied().unwrap_or(Value::NULL),
        };
        for index in Function::REGISTER_PARAMS..count {
            self.spilled[index - Function::REGISTER_PARAMS] = param(index);
        }
        // SAFETY: the parameters are as the convention says.
        unsafe { self.enter(function, env, std::array::from_fn(param)) }
    }

    /// Calls a script function through its entry, as a new activation.
    ///
    /// # Safety
    /// The parameters, here and in `spilled`, must suit its convention.
    #[inline(always)]
    pub unsafe fn enter(
        &mut self,
        function: Gc<Function>,
        env: Value,
        params: [Value; 4],
    ) -> Result<Value> {
        let [a, b, c, d] = params;
        // SAFETY: by contract.
        self.activate(|_| unsafe { function.entry.get()(function, env, a, b, c, d) })
    }
}
