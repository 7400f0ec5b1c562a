//! Making and resuming fibers. Each mirrors the fast path of the runtime's `Fiber`.

use kinx_ir::{Arith, Condition, Effects, Field, Op, Region, Rep, Types, ValueId};
use kinx_runtime::{Fiber, Function, Slot, Symbol, Value, layout};

use super::Builder;
use super::allocate::{CLOSURE_ENV, CLOSURE_FUNCTION};
use super::merge::Merge;
use super::operation::env_slot;
use crate::helpers;

const STATE: Field = env_slot(Fiber::STATE_SLOT as u32);
const GUEST: Field = Field::word(Region::Volatile, layout::VM_GUEST);

impl Builder<'_> {
    /// `new Fiber(closure)`, if it is known which function that is.
    pub(super) fn new_fiber(&mut self, closure: ValueId) -> Option<ValueId> {
        let function = match self.known_word(closure) {
            Some(known) => known.as_closure()?.function,
            None if self.types(closure) == Types::FUNCTION => {
                let function = self.load(CLOSURE_FUNCTION, &[closure], Rep::Tagged);
                self.known_word(function)?.downcast::<Function>()?
            }
            None => return None,
        };
        let (form, class) = (function.resumable_form()?, self.vm.fiber_class?);
        let mut slots = [self.graph().null(); Fiber::FIRST_SAVED_SLOT];
        slots[Fiber::FUNCTION_SLOT] = closure;
        slots[Fiber::STATE_SLOT] = self.state_word(Fiber::FRESH);
        slots[Fiber::FORM_SLOT] = self.constant(form.function.into());
        let cell = self.new_env(&slots, form.slots)?;
        Some(self.new_object(class.shape(), &[Symbol::EMPTY], &[cell]))
    }

    fn state_word(&mut self, state: i64) -> ValueId {
        self.graph().constant(Value::small(state).bits(), Rep::Tagged, Types::SMALL)
    }

    /// `fiber.resume(args)`. What the fiber yields stops here, so it cannot suspend this code.
    pub(super) fn resume(&mut self, fiber: ValueId, args: &[ValueId]) -> ValueId {
        let could_suspend = self.out.may_suspend;
        let slow = |this: &mut Self| {
            let operands: Vec<_> =
                [fiber].iter().chain(args).map(|&value| this.boxed(value)).collect();
            this.call_helper(helpers::RESUME.helper(), &operands, Rep::Tagged)
        };
        let result = match args {
            [] => self.with_slow_path(|this, other| this.resume_shallow(fiber, other), slow),
            _ => slow(self),
        };
        self.out.may_suspend = could_suspend;
        result
    }

    /// Calls the fiber's code right here if that is shallow, and otherwise goes to `other`.
    fn resume_shallow(&mut self, fiber: ValueId, other: &mut Merge) -> ValueId {
        let cell = self.load_slot(fiber, Symbol::EMPTY, Slot::inline(0));
        let state = self.load(STATE, &[cell], Rep::Tagged);
        let label = self.unbox(state, Types::SMALL, Rep::Int);
        let sign_and_parity = self.int_op_with(Arith::And, label, i64::MIN | 1);
        let wants_nothing = self.compare_with(Condition::Eq, sign_and_parity, 0);
        self.require(wants_nothing, other);
        let form = self.load(env_slot(Fiber::FORM_SLOT as u32), &[cell], Rep::Tagged);
        let is_missing = self.is(form, Types::NULL);
        let has_form = self.not(is_missing);
        self.require(has_form, other);
        let [entry, shallow] = [layout::FUNCTION_ENTRY, layout::FUNCTION_SHALLOW_CODE]
            .map(|offset| self.load(Field::word(Region::Volatile, offset), &[form], Rep::Int));
        let is_shallow = self.compare(Condition::Eq, entry, shallow);
        self.require(is_shallow, other);

        let closure = self.load(env_slot(Fiber::FUNCTION_SLOT as u32), &[cell], Rep::Tagged);
        let env = self.load(CLOSURE_ENV, &[closure], Rep::Tagged);
        let (engine, running) = (self.engine(), self.state_word(Fiber::RUNNING));
        let outer = self.load(GUEST, &[engine], Rep::Int);
        self.store(cell, STATE, running, &[cell]);
        self.emit(Op::Store(GUEST), &[cell, engine], Rep::None);
        let result = self.emit(Op::Call, &[form, env, cell, state], Rep::Tagged);
        self.note_effects(Effects::World);
        self.emit(Op::Store(GUEST), &[outer, engine], Rep::None);

        let state = self.load(STATE, &[cell], Rep::Tagged);
        let flags = self.load(Field::byte(Region::Volatile, layout::FLAGS), &[cell], Rep::Int);
        let reset = self.int_op_with(Arith::And, flags, Fiber::RESET_IS_DUE.into());
        let has_ended = self.compare(Condition::Eq, state, running);
        let is_reset = self.compare_with(Condition::Ne, reset, 0);
        let is_unsettled = self.int_op(Arith::Or, has_ended, is_reset);
        let settle = |this: &mut Self| {
            this.call_helper(helpers::SETTLE_FIBER.helper(), &[cell], Rep::Int);
            cell
        };
        self.choose(is_unsettled, settle, |_| cell);
        self.check_thrown(result);
        result
    }
}
