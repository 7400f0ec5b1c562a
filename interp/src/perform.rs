//! The slow path of every operation: it notes what it sees, and has the runtime do the work.
//!
//! The dispatch loop and compiled code both end up here for whatever they do not handle inline.

use kinx_ir::tree::{Arithmetic, BinaryOp, NativeType, TypeTest, UnaryOp};
use kinx_ir::{CallStyle, CallTarget, Dynamic, Fault, Types};
use kinx_runtime::{
    Callee, Convention, Obj, Property, Result, ShapeId, Slot, Symbol, Throw, Value, Vm,
};

use crate::link::operator;
use crate::{Cached, Link, Member, Oddities, Site, types_of};

/// Lowering gives these operations only objects that it made or tested itself.
fn object(value: Value) -> Obj {
    value.as_object().expect("the operand is known to be an object")
}

impl Site {
    /// Does the operation on these operands.
    #[inline(always)]
    pub fn perform(&self, vm: &mut Vm, args: &[Value]) -> Result<Value> {
        self.note(|seen| seen.has_run = true);
        let result = match (&self.op, args) {
            (&Dynamic::Binary(op, arithmetic), &[left, right]) => {
                self.binary(vm, op, arithmetic, left, right)
            }
            (Dynamic::GetProperty(_), &[receiver]) => self.get_property(vm, receiver),
            (Dynamic::SetProperty(_), &[receiver, value]) => self.set_property(vm, receiver, value),
            (Dynamic::GetIndex, &[receiver, index]) => self.get_index(vm, receiver, index),
            (Dynamic::SetIndex, &[receiver, index, value]) => {
                self.note_index(receiver, index);
                vm.set_index(receiver, index, value)
            }
            (&Dynamic::Call(target, style), _) => self.call(vm, target, style, args),
            (Dynamic::NewArray, _) => vm.array_of(args).map(Value::from),
            (Dynamic::NewObject(_), _) => self.new_object(vm, args).map(Value::from),
            _ => self.perform_other(vm, args),
        };
        result.inspect_err(|_| self.note_oddity(Oddities::THREW))
    }

    fn perform_other(&self, vm: &mut Vm, args: &[Value]) -> Result<Value> {
        let first = args.first().copied().unwrap_or(Value::NULL);
        self.note(|seen| seen.left |= types_of(first));
        let done = |outcome: Result<()>| outcome.map(|()| Value::NULL);
        Ok(match (&self.op, &self.link) {
            (&Dynamic::Unary(op), _) => self.note_result(unary(vm, op, first)?),
            (&Dynamic::Step(by), _) => self.note_result(vm.step(first, by.into())?),
            (&Dynamic::TypeTest(test), _) => Value::bool(passes(test, first)),
            (Dynamic::Same, _) => Value::bool(first == args[1]),
            (Dynamic::Join, _) => vm.join(args)?.into(),
            (&Dynamic::Expect { expected, is_argument }, _) => {
                expect(vm, first, expected, is_argument)?
            }
            (&Dynamic::Convert(to), _) => convert(vm, first, to)?,

            (Dynamic::NewBinary, _) => vm.binary(&[])?.into(),
            (Dynamic::Append, _) => done(object(first).extend(vm, &args[1..]))?,
            (Dynamic::Spread, _) => {
                let shape = args[1].shape();
                self.record(shape, shape.is_layout().then_some(Cached::Spread));
                done(vm.spread_into(object(first), args[1]))?
            }
            (Dynamic::SpreadArguments, _) => done(vm.spread_arguments(object(first), args[1]))?,
            (Dynamic::AppendBytes | Dynamic::SpreadBytes, _) => {
                let binary = first.as_binary().expect("the literal made it");
                let add = if self.op == Dynamic::AppendBytes {
                    Vm::append_to_binary
                } else {
                    Vm::spread_into_binary
                };
                done(args[1..].iter().try_for_each(|&item| add(vm, binary, item)))?
            }
            (Dynamic::AsList, _) => vm.as_list(first)?.into(),
            (Dynamic::Length, _) => Value::small(object(first).len() as i64),
            (Dynamic::Item, _) => {
                self.note_index(first, args[1]);
                args[1].as_small().map_or(Value::NULL, |index| object(first).at(index as usize))
            }
            (&Dynamic::Rest(start), _) => vm.rest_of(object(first), start as usize)?.into(),
            (Dynamic::Iteration, _) => {
                self.note_index(first, Value::NULL);
                Value::small(vm.iteration(first)? as i64)
            }
            (Dynamic::Keys, _) => object(first).keys(vm)?.into(),

            (Dynamic::LoadGlobal(_), Link::Global(cell)) if cell.get() != Value::ABSENT => {
                cell.get()
            }
            (Dynamic::LoadGlobal(_), _) => vm.read_global(self.name)?,
            (Dynamic::StoreGlobal(_), Link::Global(cell)) => {
                cell.set(vm, first);
                Value::NULL
            }
            (&Dynamic::NewEnv(slots), _) => vm.env(first, slots as usize)?.into(),
            (Dynamic::Closure(_), &Link::Function(function)) => vm.closure(function, first).into(),

            (&Dynamic::Yield { wants_result }, _) => vm.suspend(first, wants_result)?,
            (Dynamic::Throw, _) => return Err(vm.throw_value(first)),
            (&Dynamic::Raise(fault), _) => return Err(raise(vm, fault)),
            (Dynamic::Catch, _) => vm.catch(Throw)?,

            (_, &Link::Class(kind)) => vm
                .define_class(
                    first,
                    args[1].as_closure().expect("a constructor is a closure"),
                    kind,
                )?
                .into(),
            (&Dynamic::NewInstance(slots), _) => {
                vm.shaped_object(ShapeId::root(slots as usize)).into()
            }
            (Dynamic::Adopt(_), _) => {
                self.reshape(vm, first, |vm| vm.adopt(first, self.name).map(Value::from))?
            }
            (Dynamic::This, _) => object(first).this().into(),
            (_, Link::Members(members)) => {
                self.reshape(vm, first, |vm| define(vm, object(first), members).map(|()| first))?
            }
            (Dynamic::Release, _) => Value::NULL,
            (Dynamic::Snapshot, _) => vm.snapshot_methods(first)?.into(),
            (op, _) => unreachable!("{op:?} has no slow path"),
        })
    }

    fn note_result(&self, result: Value) -> Value {
        self.note(|seen| seen.result |= types_of(result));
        result
    }

    #[inline]
    fn binary(
        &self,
        vm: &mut Vm,
        op: BinaryOp,
        arithmetic: Arithmetic,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let (left_types, right_types) = (types_of(left), types_of(right));
        self.note(|seen| {
            (seen.left, seen.right) = (seen.left | left_types, seen.right | right_types)
        });
        if (left_types | right_types).is_within(Types::INT) {
            self.note_oddity(Oddities::INTEGERS);
        }
        if left.as_unsigned().and(right.as_unsigned()).is_none() {
            self.note_oddity(Oddities::BEYOND_UNSIGNED);
        }
        let op = operator(op);
        let result = match arithmetic {
            Arithmetic::Dynamic => {
                match left.as_object().and_then(|object| self.find_overload(vm, object)) {
                    Some(function) => vm.call_function(function, left, &[right])?,
                    None => vm.operate(op, left, right)?,
                }
            }
            Arithmetic::Int => {
                vm.operate_wrapping(op, left.as_int().unwrap_or(0), right.as_int().unwrap_or(0))?
            }
            Arithmetic::Double => {
                let [a, b] = [left, right].map(|value| value.unpack().to_double().unwrap_or(0.0));
                vm.operate_doubles(op, a, b)
            }
        };
        Ok(self.note_result(result))
    }

    #[inline]
    fn get_index(&self, vm: &mut Vm, receiver: Value, index: Value) -> Result<Value> {
        self.note_index(receiver, index);
        if let Some(object) =
            receiver.as_object().filter(|object| object.shape().has(ShapeId::OVERLOADS_INDEX))
            && index.as_small().is_some()
            && let Some(function) = self.find_overload(vm, object)
        {
            return vm.call_function(function, receiver, &[index]);
        }
        vm.get_index(receiver, index)
    }

    #[inline]
    fn note_index(&self, receiver: Value, index: Value) {
        self.note(|seen| {
            (seen.left, seen.right) = (seen.left | types_of(receiver), seen.right | types_of(index))
        });
        if receiver.as_object().is_some() && receiver.shape() != ShapeId::ARRAY {
            self.note_oddity(Oddities::NOT_PLAIN);
        }
        let Some(index) = index.as_int().or_else(|| index.as_double().map(|x| x as i64)) else {
            return;
        };
        if index < 0 {
            self.note_oddity(Oddities::NEGATIVE);
        } else if receiver.sequence_len().is_none_or(|len| index as usize >= len) {
            self.note_oddity(Oddities::PAST_END);
        }
    }

    fn new_object(&self, vm: &mut Vm, values: &[Value]) -> Result<Obj> {
        let Link::Literal(shape, keys) = &self.link else {
            unreachable!("a literal is linked to its keys")
        };
        let Some(shape) = *shape else {
            let object = vm.object();
            return keys
                .iter()
                .zip(values)
                .try_for_each(|(&key, &value)| object.set(vm, key, value))
                .map(|()| object);
        };
        let object = vm.shaped_object(shape);
        for (index, &value) in values.iter().enumerate() {
            // SAFETY: the shape has an inline slot for each value, and the object is too young to
            // need the barrier.
            unsafe { object.slot(Slot::inline(index)).write(value) };
        }
        Ok(object)
    }

    /// Runs `change`, which gives `target` methods or constants, or repeats its effect on the shape.
    #[inline]
    fn reshape(
        &self,
        vm: &mut Vm,
        target: Value,
        change: impl FnOnce(&mut Vm) -> Result<Value>,
    ) -> Result<Value> {
        let before = target.shape();
        let is_own = target.as_object().is_some_and(|object| object.this() == object);
        if let Some(Cached::Become(after)) = self.cached(before).filter(|_| is_own) {
            // SAFETY: that is all that `change` did to an object of this shape.
            unsafe { object(target).set_shape(after) };
            return Ok(target);
        }
        let result = change(vm)?;
        let is_repeatable =
            result == target && is_own && vm.differ_only_in_constants(before, target.shape());
        self.record(before, is_repeatable.then_some(Cached::Become(target.shape())));
        Ok(result)
    }

    #[inline]
    fn call(
        &self,
        vm: &mut Vm,
        target: CallTarget,
        style: CallStyle,
        operands: &[Value],
    ) -> Result<Value> {
        self.note(|seen| seen.calls = seen.calls.saturating_add(1));
        let (first, mut args) = (operands[0], &operands[1..]);
        let spread;
        if style == CallStyle::Spread {
            spread = object(args[0]);
            args = spread.items();
        }
        let callee = match (target, &self.link) {
            (_, &Link::Function(function)) => {
                Some(Callee { function, env: first, takes_receiver: false })
            }
            (CallTarget::Value, _) => self.note_callee(vm, first),
            _ => self.find_method(vm, first)?,
        };
        match (callee, style) {
            (Some(callee), CallStyle::Native)
                if callee.function.convention == Convention::Native =>
            {
                vm.call_script(callee.function, callee.env, &args[1..], args[0])
            }
            (_, CallStyle::Native) => Err(vm.throw_native("Type mismatch")),
            (Some(callee), _) => vm.call_found(callee, first, args),
            (None, _) if target == CallTarget::Value => vm.call(first, args),
            (None, _) => vm.call_missing_method(first, self.name, args),
        }
    }
}

fn unary(vm: &mut Vm, op: UnaryOp, operand: Value) -> Result<Value> {
    match op {
        UnaryOp::Not => Ok(Value::bool(!vm.is_true(operand))),
        UnaryOp::Negate => vm.negate(operand),
        UnaryOp::Complement => vm.complement(operand),
        UnaryOp::Convert => vm.convert(operand),
    }
}

fn passes(test: TypeTest, value: Value) -> bool {
    types_of(value).is_within(Types::passing(test))
        && (test != TypeTest::Array || !object(value).is_empty())
}

fn expect(vm: &mut Vm, value: Value, expected: NativeType, is_argument: bool) -> Result<Value> {
    let is_plain_function =
        value.as_closure().is_some_and(|closure| closure.function.convention != Convention::Native);
    match value.as_int() {
        Some(n) if expected == NativeType::Double => Ok(vm.double(n as f64)),
        _ if types_of(value).is_within(Types::of_native(expected)) && !is_plain_function => {
            Ok(value)
        }
        _ if is_argument && value.is_null() => Err(vm.throw_native("Unsupported argument type")),
        _ => Err(vm.throw_native("Type mismatch")),
    }
}

fn convert(vm: &mut Vm, number: Value, to: NativeType) -> Result<Value> {
    let Some(x) = number.unpack().to_double() else { return Err(vm.throw_native("Type mismatch")) };
    if to == NativeType::Double {
        return Ok(vm.double(x));
    }
    let whole = number.as_double().map_or(number, |x| vm.truncate(x));
    Ok(if to == NativeType::Int { vm.int(whole.low_bits()) } else { whole })
}

fn raise(vm: &mut Vm, fault: Fault) -> Throw {
    match fault {
        Fault::NoMatch => vm.throw("NoMatchingPatternException", "Pattern not matched"),
        Fault::Unsupported => vm.throw_unsupported_operand(),
        Fault::NativeTooDeep => vm.throw_native("Too deep to call function"),
    }
}

fn define(vm: &mut Vm, env: Obj, members: &[Member]) -> Result<()> {
    members.iter().try_for_each(|&member| match member {
        Member::Method(name, function) => vm.define_method(env, name, function),
        Member::Super { name, alias } => vm.save_super(env, name, alias),
        Member::Identity { name, id } => {
            env.this().define(vm, Symbol::CLASS_NAME, Property::Constant(name.into()))?;
            env.this().define(vm, Symbol::CLASS_ID, Property::Constant(Value::small(id)))
        }
    })
}
