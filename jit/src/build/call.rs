//! Calls: finding out what is called, and fitting the arguments to it.

use kinx_interp::{Method, Oddities};
use kinx_ir::{
    CallStyle, CallTarget, Condition, Effects, ExitReason, Field, Helper, Op, Region, Rep, Types,
    ValueId,
};
use kinx_runtime::{Body, Callee, Convention, Function, Gc, ShapeId, Value, layout};

use super::allocate::{CLOSURE_ENV, CLOSURE_FUNCTION};
use super::merge::Merge;
use super::operation::Operation;
use super::{Builder, Trust};
use crate::helpers;

impl Builder<'_> {
    pub(super) fn call(
        &mut self,
        op: Operation<'_>,
        target: CallTarget,
        style: CallStyle,
    ) -> Option<ValueId> {
        let (first, args) = (op.args[0], &op.args[1..]);
        Some(match (target, &op.site.link) {
            _ if style == CallStyle::Spread => return None,
            (_, &kinx_interp::Link::Function(function)) => {
                self.call_function(op, function, first, args)
            }
            (CallTarget::Value, _) => self.call_value(op, first, args),
            _ => self.call_method(op, first, args),
        })
    }

    fn call_slowly(&mut self, op: Operation<'_>) -> ValueId {
        self.perform(op.site, op.args, Effects::World)
    }

    fn call_method(&mut self, op: Operation<'_>, receiver: ValueId, args: &[ValueId]) -> ValueId {
        let (mut shapes, otherwise) = op.shapes();
        if shapes.is_empty() && op.profile.is_some() && self.trust() == Trust::Guess {
            let kinds = [
                (Types::STRING, kinx_runtime::Kind::String),
                (Types::BINARY, kinx_runtime::Kind::Binary),
            ];
            let declared =
                kinds.into_iter().find(|kind| Some(kind.0) == self.types_checked(receiver));
            shapes.push(declared.map_or(ShapeId::ARRAY, |kind| ShapeId::of_kind(kind.1)));
        }
        let count = shapes.len();
        let meaning = |this: &mut Self, shape| {
            // Loading library code for a call that has not happened would be wasted on general code.
            let method = this.ask(|vm| {
                if op.profile.is_some() { op.site.method_for(vm, shape) } else { Ok(None) }
            })?;
            match method {
                Method::Fixed { takes_receiver: true, .. } => {
                    this.rely_on_table(shape).map(|()| (method, None))
                }
                Method::Own(function) if this.is_worth_a_copy_each(function, count) => {
                    Some((method, Some(shape)))
                }
                _ => Some((method, None)),
            }
        };
        let op = Operation { ways: self.known_shape(receiver).map(|_| 1), ..op };
        let arm = |this: &mut Self, (method, _)| match method {
            Method::Own(function) => this.call_function(op, function, receiver, args),
            Method::Fixed { function, env, takes_receiver } => {
                let (env, receiver) = (this.constant(env), takes_receiver.then_some(receiver));
                this.call_function(op, function, env, &[receiver.as_slice(), args].concat())
            }
            Method::Stored(slot) => {
                let stored = this.load_slot(receiver, op.site.name, slot);
                this.call_value(op, stored, args)
            }
        };
        let general = |this: &mut Self| {
            // A map's shape says nothing of its keys, but unless one hides it, the method is an array's.
            let has_met_map =
                op.profile.is_some_and(|profile| profile.oddities.has(Oddities::DICTIONARY));
            let Some(method) = has_met_map.then(|| meaning(this, ShapeId::ARRAY)).flatten() else {
                return this.call_slowly(op);
            };
            let fast = |this: &mut Self, other: &mut _| {
                let args = [
                    this.engine(),
                    this.boxed(receiver),
                    this.graph().int(op.site.name.bits().into()),
                ];
                let is_unhidden =
                    this.call_helper(helpers::LACKS_PROPERTY.helper(), &args, Rep::Bool);
                this.require(is_unhidden, other);
                arm(this, method)
            };
            this.with_slow_path(fast, |this| this.call_slowly(op))
        };
        self.by_shape(receiver, (shapes, otherwise), meaning, arm, general)
    }

    /// Calls `callee`. If it is no function, the whole operation is done by its slow path.
    fn call_value(&mut self, op: Operation<'_>, callee: ValueId, args: &[ValueId]) -> ValueId {
        let (targets, is_complete) = {
            let targets = op.site.targets();
            (
                targets.functions().to_vec(),
                op.profile.is_some() && !targets.is_incomplete && !targets.functions().is_empty(),
            )
        };
        let (mut done, mut other) = (Merge::default(), Merge::default());
        let (is_function, closure) = (self.is(callee, Types::FUNCTION), self.boxed(callee));
        if is_complete {
            self.guard(is_function, ExitReason::Callee)
        } else {
            self.require(is_function, &mut other)
        }
        let (function, env) = match self.known_word(closure).and_then(Value::as_closure) {
            Some(known) => (self.constant(known.function.into()), self.constant(known.env)),
            None => (
                self.load(CLOSURE_FUNCTION, &[closure], Rep::Tagged),
                self.load(CLOSURE_ENV, &[closure], Rep::Tagged),
            ),
        };
        let known = self.known_word(function).and_then(Value::downcast::<Function>);
        let targets = known.map_or(targets, |known| vec![known]);
        for (index, &target) in targets.iter().enumerate() {
            let expected = self.constant(target.into());
            let matches = self.compare(Condition::Eq, function, expected);
            if is_complete && index + 1 == targets.len() {
                self.guard(matches, ExitReason::Callee);
            }
            let is_certain = self.graph().bool(true);
            let matches =
                if is_complete && index + 1 == targets.len() { is_certain } else { matches };
            self.case(matches, &mut done, |this| this.call_function(op, target, env, args));
        }
        if self.block.is_some() && args.len() <= Function::REGISTER_PARAMS && !is_native_call(op) {
            let is_simple = self.load(
                Field::byte(Region::Immutable, layout::FUNCTION_IS_SIMPLE),
                &[function],
                Rep::Int,
            );
            let is_simple = self.compare_with(Condition::Ne, is_simple, 0);
            self.case(is_simple, &mut done, |this| {
                this.call_entry(Op::Call, &[&[function, env], args].concat())
            });
        }
        self.jump(&mut other, Vec::new());
        if self.bind(other).is_some() {
            let result = self.call_slowly(op);
            self.jump(&mut done, vec![result]);
        }
        self.bind_value(done)
    }

    /// Calls a known function with the arguments as written. For native code they start with the depth.
    pub(super) fn call_function(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        env: ValueId,
        args: &[ValueId],
    ) -> ValueId {
        if self.block.is_none() {
            return env;
        }
        self.vm.heap.pin(function.into());
        if is_native_call(op) && function.convention != Convention::Native {
            return self.call_slowly(op);
        }
        match function.body {
            Body::Builtin(_) => self
                .intrinsic(op, function, env, args)
                .unwrap_or_else(|| self.call_builtin(function, env, args)),
            Body::Lazy { .. } => match self.ask(|vm| {
                vm.force(Callee { function, env: Value::NULL, takes_receiver: false }).map(Some)
            }) {
                Some(target) => {
                    let env = self.constant(target.env);
                    self.call_function(op, target.function, env, args)
                }
                None => self.call_slowly(op),
            },
            Body::Script(_) => match self.fit_arguments(op, function, args) {
                Some(params) => self.call_script(op, function, &[&[env], &params[..]].concat()),
                None => self.call_slowly(op),
            },
        }
    }

    pub(super) fn call_builtin(
        &mut self,
        function: Gc<Function>,
        env: ValueId,
        args: &[ValueId],
    ) -> ValueId {
        let Body::Builtin(builtin) = function.body else { unreachable!("it is written in Rust") };
        let mut operands = vec![self.address(builtin as usize), self.constant(function.into())];
        operands.extend([env].iter().chain(args).map(|&value| self.boxed(value)));
        let effects = self.builtin_effects(function, args);
        self.call_helper(
            Helper { effects, ..helpers::CALL_BUILTIN.helper() },
            &operands,
            Rep::Tagged,
        )
    }

    fn fit_arguments(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        args: &[ValueId],
    ) -> Option<Vec<ValueId>> {
        let count = function.params as usize;
        let (mut params, mut missing) = (args.to_vec(), self.graph().null());
        match function.convention {
            Convention::Plain => {}
            Convention::Native => {
                missing = self.graph().constant(Value::ABSENT.bits(), Rep::Tagged, Types::NULL);
                if !is_native_call(op) {
                    params.insert(0, self.graph().int(0));
                }
            }
            Convention::Rest => {
                let rest = self.new_array(args.get(count - 1..).unwrap_or_default())?;
                params.resize(count - 1, missing);
                params.push(rest);
            }
        }
        params.resize(count, missing);
        Some(params)
    }

    /// Calls Kinx code without inlining it. `params` starts with the environment.
    pub(super) fn call_out_of_line(
        &mut self,
        function: Gc<Function>,
        params: &[ValueId],
    ) -> ValueId {
        if function == self.request.function && self.request.header.is_none() {
            // The entry takes its assumptions for granted.
            self.check_valid();
            return self.call_entry(Op::CallSelf, params);
        }
        let function = self.constant(function.into());
        self.call_entry(Op::Call, &[&[function], params].concat())
    }

    fn call_entry(&mut self, op: Op, operands: &[ValueId]) -> ValueId {
        let operands: Vec<_> = operands.iter().map(|&value| self.boxed(value)).collect();
        let result = self.emit(op, &operands, Rep::Tagged);
        self.note_effects(Effects::World);
        self.check_thrown(result);
        result
    }
}

fn is_native_call(op: Operation<'_>) -> bool {
    matches!(op.site.op, kinx_ir::Dynamic::Call(_, CallStyle::Native))
}
