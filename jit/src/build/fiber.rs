//! Making and resuming fibers. Each mirrors the fast path of the runtime's `Fiber`.
//!
//! If it is known which fiber is resumed, its resumable form is inlined like any function, and a
//! fiber that is made here may then never be allocated. That is sound as long as nothing in the form
//! runs other script code, which might yield. It shows only once the form has been built, and then
//! the whole graph is built again without it.

use kinx_ir::{Arith, Condition, Effects, ExitReason, Field, Op, Region, Rep, Types, ValueId};
use kinx_runtime::{Fiber, FromArg, Function, Resumable, Slot, Symbol, Value, layout};

use super::Builder;
use super::allocate::{CLOSURE_ENV, CLOSURE_FUNCTION};
use super::frame::Frame;
use super::merge::Merge;
use super::operation::{Operation, env_slot};
use crate::helpers;

const STATE: Field = env_slot(Fiber::STATE_SLOT as u32);
const GUEST: Field = Field::word(Region::Volatile, layout::VM_GUEST);

/// A fiber whose cell and form are known.
#[derive(Clone, Copy)]
pub struct Known {
    object: ValueId,
    cell: ValueId,
    form: Resumable,
}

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
        let object = self.new_object(class.shape(), &[Symbol::EMPTY], &[cell]);
        self.fibers.push(Known { object, cell, form });
        self.path.fiber_states.push((cell, slots[Fiber::STATE_SLOT]));
        Some(object)
    }

    fn known_fiber(&mut self, object: ValueId) -> Option<Known> {
        let Some(word) = self.known_word(object) else {
            return self.fibers.iter().copied().find(|fiber| fiber.object == object);
        };
        let fiber = Fiber::from_arg(word)?;
        Some(Known { object, form: fiber.resumable()?, cell: self.constant(fiber.into()) })
    }

    fn cell_of(&mut self, fiber: ValueId) -> ValueId {
        let known = self.known_fiber(fiber).map(|known| known.cell);
        known.unwrap_or_else(|| self.load_slot(fiber, Symbol::EMPTY, Slot::inline(0)))
    }

    pub(super) fn is_alive(&mut self, fiber: ValueId) -> ValueId {
        let cell = self.cell_of(fiber);
        let (state, dead) = (self.state_of(cell), self.state_word(Fiber::DEAD));
        self.compare(Condition::Ne, state, dead)
    }

    fn state_of(&mut self, cell: ValueId) -> ValueId {
        let known = self.path.fiber_states.iter().find(|known| known.0 == cell).copied();
        known.map_or_else(|| self.load(STATE, &[cell], Rep::Tagged), |known| known.1)
    }

    /// Stores in an environment, which may be a fiber's cell.
    pub(super) fn store_env(&mut self, env: ValueId, slot: u32, word: ValueId) {
        self.store(env, env_slot(slot), word, &[env]);
        if env_slot(slot) == STATE {
            let known = self.path.fiber_states.iter_mut().filter(|known| known.0 == env);
            known.for_each(|known| known.1 = word);
        }
    }

    fn set_state(&mut self, cell: ValueId, state: i64) {
        let word = self.state_word(state);
        self.store(cell, STATE, word, &[cell]);
        self.path.fiber_states.retain(|known| known.0 != cell);
        self.path.fiber_states.push((cell, word));
    }

    /// Whether `state` is that of a fiber that is parked, and has no use for the arguments of `resume`.
    fn wants_nothing(&mut self, state: ValueId) -> ValueId {
        let label = self.unbox(state, Types::SMALL, Rep::Int);
        let sign_and_parity = self.int_op_with(Arith::And, label, i64::MIN | 1);
        self.compare_with(Condition::Eq, sign_and_parity, 0)
    }

    /// Notes that the innermost inlined fiber, if there is one, must not be inlined.
    pub(super) fn give_up_fiber(&mut self) {
        let fiber = self.frames.iter().rfind(|frame| frame.is_fiber && self.block.is_some());
        self.misfits.extend(fiber.map(|frame| frame.function));
    }

    /// An exit has each inlined `resume` looked up again, so its fiber may not set that `name`.
    pub(super) fn keep_resume_method(&mut self, name: Symbol) {
        let calls_it = |frame: &Frame| frame.site.is_some_and(|site| site.name == name);
        if self.frames.windows(2).any(|pair| pair[1].is_fiber && calls_it(&pair[0])) {
            self.give_up_fiber();
        }
    }

    /// `fiber.resume()`, with the fiber's form inlined.
    fn resume_inline(&mut self, op: Operation<'_>, fiber: ValueId) -> Option<ValueId> {
        // Some exits of a fiber leave no feedback, so it is inlined only while few have happened.
        let may_try = self.request.is_bold && op.site.failures.get() == 0;
        let Known { cell, form, .. } = self.known_fiber(fiber).filter(|_| may_try)?;
        self.vm.heap.pin(form.function.into());
        let closure = self.load(env_slot(Fiber::FUNCTION_SLOT as u32), &[cell], Rep::Tagged);
        let (env, state) = (self.load(CLOSURE_ENV, &[closure], Rep::Tagged), self.state_of(cell));
        let (wants_nothing, null) = (self.wants_nothing(state), self.graph().null());
        if self.graph().bits_of(wants_nothing) == Some(0) {
            return None;
        }
        let result = self.inline_form(op, form.function, &[env, cell, state, null], |this| {
            this.guard(wants_nothing, ExitReason::Operand);
            this.set_state(cell, Fiber::RUNNING);
        })?;

        let (state, running) = (self.state_of(cell), self.state_word(Fiber::RUNNING));
        let has_ended = self.compare(Condition::Eq, state, running);
        let end = |this: &mut Self| {
            this.set_state(cell, Fiber::DEAD);
            let saved = Fiber::FIRST_SAVED_SLOT as u32..form.slots;
            saved.for_each(|slot| this.store_env(cell, slot, null));
            result
        };
        Some(self.choose(has_ended, end, |_| result))
    }

    fn state_word(&mut self, state: i64) -> ValueId {
        self.graph().constant(Value::small(state).bits(), Rep::Tagged, Types::SMALL)
    }

    /// `fiber.resume(args)`. What the fiber yields stops here, so it cannot suspend this code.
    pub(super) fn resume(
        &mut self,
        op: Operation<'_>,
        fiber: ValueId,
        args: &[ValueId],
    ) -> ValueId {
        if let Some(result) = args.is_empty().then(|| self.resume_inline(op, fiber)).flatten() {
            return result;
        }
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
        let cell = self.cell_of(fiber);
        let state = self.load(STATE, &[cell], Rep::Tagged);
        let wants_nothing = self.wants_nothing(state);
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
