//! Inlining: which calls, and how.
//!
//! An inlined call is just another frame of the walk, so its exits rebuild the caller's frame too.
//! Where a recursive function is too deep to inline again, only its *base case* is: the stretch
//! before it first does anything lasting. Any path that goes further makes the real call instead.

use kinx_interp::Script;
use kinx_ir::{CallTarget, Dynamic, Op, Types, ValueId};
use kinx_runtime::{Convention, Function, Gc};

use super::frame::Frame;
use super::merge::Merge;
use super::operation::Operation;
use super::{Builder, Trust};

// Sizes count the operations that have run.
/// A function this small is no bigger than its call.
const TINY: usize = 14;
const MAX_SIZE: usize = 120;
/// With a loop in it, the call is a small part of the cost, unless its arguments tell much.
const MAX_SIZE_WITH_LOOP: usize = 30;
const MAX_RECURSIVE_SIZE: usize = 24;
pub const MAX_DEPTH: usize = 10;
/// How many frames of one function there may be.
const MAX_RECURSION: usize = 3;
/// Below this frequency, not even a tiny function is inlined.
const RARE: f32 = 0.02;
/// Below this frequency, a call that goes several ways inlines no function that does so too.
const SHARED: f32 = 0.4;
/// About how many instructions an operation becomes.
const EXPANSION: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Decision {
    Inline,
    BaseCase,
    Call(&'static str),
}

/// How many ways the call has gone.
fn callees(op: Operation<'_>) -> usize {
    op.ways
        .unwrap_or(op.site.shapes().entries().len())
        .max(op.site.targets().functions().len())
        .max(1)
}

impl Builder<'_> {
    /// Whether a method that `shapes` classes share is worth inlining for each of them apart, so that
    /// its calls on `this` go one way.
    pub(super) fn is_worth_a_copy_each(&self, function: Gc<Function>, shapes: usize) -> bool {
        Script::of(&function).and_then(Script::code).is_some_and(|code| {
            code.size() <= MAX_SIZE
                && code.executed_size() * shapes <= MAX_SIZE
                && code.has_polymorphic_calls(true)
        })
    }

    /// Calls or inlines Kinx code. `params` starts with the environment.
    pub(super) fn call_script(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        params: &[ValueId],
    ) -> ValueId {
        match self.decide_aloud(op, function, params) {
            Decision::Call(_) => self.call_out_of_line(function, params),
            decision => self.inline(op, function, params, decision),
        }
    }

    /// Inlines a fiber's resumable form if that is worth it, after `prepare`.
    pub(super) fn inline_form(
        &mut self,
        op: Operation<'_>,
        form: Gc<Function>,
        params: &[ValueId],
        prepare: impl FnOnce(&mut Self),
    ) -> Option<ValueId> {
        let is_recursive = self.frames.iter().any(|frame| frame.function == form);
        (!is_recursive && self.decide_aloud(op, form, params) == Decision::Inline).then(|| {
            prepare(self);
            self.inline(op, form, params, Decision::Inline)
        })
    }

    fn decide_aloud(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        params: &[ValueId],
    ) -> Decision {
        let decision = self.decide(op, function, params);
        if self.options.trace {
            let what = match decision {
                Decision::Inline => format!("inlined {}", function.name()),
                Decision::BaseCase => format!("inlined the base case of {}", function.name()),
                Decision::Call(why) => format!("did not inline {}: {why}", function.name()),
            };
            let place = self.place();
            self.out.remarks.push(format!("{what} at {}", self.out.places[place as usize]));
        }
        decision
    }

    fn decide(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        params: &[ValueId],
    ) -> Decision {
        if !self.is_enabled("inline")
            || self.trust() > Trust::Partial
            || self.request.blind_counter.is_some()
        {
            return Decision::Call("inlining is off");
        }
        if self.options.skips(&function) {
            return Decision::Call("it is skipped");
        }
        if self.misfits.contains(&function) {
            return Decision::Call("the fiber calls what may yield");
        }
        let script = Script::of(&function).expect("it is Kinx code");
        let is_native = function.convention == Convention::Native;
        if !is_native && self.options.mode == crate::Mode::Native {
            return Decision::Call("it is not native");
        }
        let code = if is_native {
            self.ask(|vm| script.prepare(vm, function).map(Some))
        } else {
            script.code()
        };
        let Some(code) = code.filter(|_| is_native || script.calls(function) > 0) else {
            return Decision::Call("it has not run");
        };
        if code.size() > MAX_SIZE * 20 || self.frames.len() >= MAX_DEPTH {
            return Decision::Call("it is too big or too deep");
        }
        let size = if is_native { code.size() / 2 } else { code.executed_size() };
        let (spent, budget) = (self.graph().insts.len(), self.options.inline_budget as usize);
        let recursion = self.frames.iter().filter(|frame| frame.function == function).count();
        let is_direct =
            matches!(op.site.op, Dynamic::Call(CallTarget::Direct(_) | CallTarget::Value, _))
                && callees(op) == 1;
        // A new closure or object that is passed in can vanish along with the call.
        let has_fresh_argument = params[1..].iter().any(|&param| {
            matches!(self.inst(param).op, Op::Allocate(_)) || self.types(param) == Types::FUNCTION
        });
        let (frequency, is_tiny) = (self.frequency(op), size <= TINY && !code.has_loops());
        // The more often a call runs, the more code it is worth.
        let worth =
            if has_fresh_argument { MAX_SIZE } else { (MAX_SIZE as f32 * frequency) as usize };
        match size {
            _ if spent > budget * 2 => Decision::Call("the budget is spent"),
            _ if recursion > 0 && !is_direct => Decision::Call("it is recursive"),
            _ if recursion >= MAX_RECURSION
                || (recursion > 0 && (size > MAX_RECURSIVE_SIZE || code.has_loops())) =>
            {
                Decision::BaseCase
            }
            _ if frequency < RARE => Decision::Call("the call is rare"),
            // Each of several callees would bring its own several, and so on.
            _ if frequency < SHARED && callees(op) > 1 && code.has_polymorphic_calls(false) => {
                Decision::Call("it is one of many")
            }
            _ if is_tiny && recursion == 0 => Decision::Inline,
            _ if size > worth
                || (code.has_loops() && size > MAX_SIZE_WITH_LOOP && !has_fresh_argument) =>
            {
                Decision::Call("it is too big")
            }
            _ if spent + size * EXPANSION > budget => Decision::Call("the budget is spent"),
            _ => Decision::Inline,
        }
    }

    /// About how often the call runs, for each call or round of the code being compiled.
    fn frequency(&mut self, op: Operation<'_>) -> f32 {
        let frame = self.frame();
        let is_counted = matches!(op.site.op, Dynamic::Call(..))
            && frame.function.convention != Convention::Native;
        let calls = if is_counted { op.site.profile().calls as f32 / frame.runs } else { 1.0 };
        (frame.frequency * calls).min(1.0) / callees(op) as f32
    }

    fn inline(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        params: &[ValueId],
        decision: Decision,
    ) -> ValueId {
        self.out.inlined_calls += 1;
        let (place, before) = (self.place(), self.path.checkpoint);
        let mut frame = Frame::new(function, self.request.trust);
        frame.is_fiber = Script::of(&function).is_some_and(Script::is_resumable_form);
        frame.caller_place = place;
        frame.callers = match frame.is_fiber {
            true => self.frame().state_in_resume(params[1]),
            false => self.frame().state_in_call(),
        };
        frame.abandoned = (decision == Decision::BaseCase).then(Merge::default);
        frame.frequency = self.frequency(op);
        self.frames.push(frame);
        self.run_frame(params.to_vec());
        let Frame { mut returns, abandoned, .. } = self.frames.pop().expect("it was just pushed");
        self.place = Some(place);

        if abandoned.and_then(|merge| self.bind(merge)).is_some() {
            debug_assert!(self.path.checkpoint == before);
            let result = self.call_out_of_line(function, params);
            self.jump(&mut returns, vec![result]);
        }
        let result = self.bind_value(returns);
        // A checkpoint inside the callee would keep its values alive for nothing.
        self.path.checkpoint =
            self.path.checkpoint.filter(|checkpoint| checkpoint.depth <= self.frames.len());
        result
    }

    /// Whether building `op` leaves nothing that the real call would then do a second time.
    pub(super) fn is_harmless(&self, op: Operation<'_>) -> bool {
        let is_plain = |types: Types| types.is_within(Types::NUMBER | Types::NULL);
        match (&op.site.op, op.profile) {
            (
                Dynamic::TypeTest(_)
                | Dynamic::LoadEnv(_)
                | Dynamic::This
                | Dynamic::GetProperty(_),
                _,
            ) => true,
            (
                Dynamic::LoadGlobal(kinx_ir::GlobalKey::Variable(_))
                | Dynamic::Unary(kinx_ir::tree::UnaryOp::Not),
                _,
            ) => true,
            (Dynamic::Expect { .. }, Some(_))
            | (Dynamic::Binary(_, kinx_ir::tree::Arithmetic::Int), Some(_)) => true,
            (&Dynamic::Binary(operator, _), Some(profile)) => {
                let is_test = super::arithmetic::is_comparison(operator)
                    && !profile.oddities.has(kinx_interp::Oddities::THREW);
                let [left, right] = [(0, profile.left), (1, profile.right)]
                    .map(|(side, seen)| self.likely(op.args[side], seen).types);
                is_test && is_plain(left) && is_plain(right)
            }
            _ => false,
        }
    }

    /// If only a base case is being inlined, leaves the current path to the real call.
    pub(super) fn abandon(&mut self) -> bool {
        let Some(mut merge) = self.frame().abandoned.take() else { return false };
        self.jump(&mut merge, Vec::new());
        self.frame().abandoned = Some(merge);
        true
    }
}
