//! One lowered operation: the choice of what to build for it, and the simple cases.

use kinx_interp::{Link, Oddities, Profile, Site};
use kinx_ir::tree::{NativeType, TypeTest, UnaryOp};
use kinx_ir::{
    Arith, Condition, Dynamic, Effects, ExitReason, Field, GlobalKey, Region, Rep, Types, ValueId,
};
use kinx_runtime::{Assumption, Gc, Global, GlobalState, ShapeId, Value, layout};

use super::shapes::Otherwise;
use super::{Builder, Trust};
use crate::helpers;

/// A site that has cost this many compilations gets general code.
const MAX_FAILURES: u8 = 4;

/// An operation, with its operands and what may be believed of it.
#[derive(Clone, Copy)]
pub struct Operation<'a> {
    pub site: &'static Site,
    pub args: &'a [ValueId],
    /// `None` if the code must be general.
    pub profile: Option<Profile>,
    /// For a call: how many ways its code goes, if that is not just how many it has gone.
    pub ways: Option<usize>,
}

impl Operation<'_> {
    /// The shapes to specialize for, and what to do about others.
    pub fn shapes(&self) -> (Vec<ShapeId>, Otherwise) {
        let cache = self.site.shapes();
        let is_complete = self.profile.is_some() && !cache.is_incomplete;
        let shapes = cache.entries().iter().map(|entry| entry.0).collect();
        (shapes, if is_complete { Otherwise::Exit } else { Otherwise::General })
    }
}

pub const fn env_slot(slot: u32) -> Field {
    let offset = layout::ENV_SLOTS + slot as i32 * size_of::<Value>() as i32;
    Field::word(if slot == 0 { Region::Immutable } else { Region::Env(slot) }, offset)
}

fn global_value(global: Gc<Global>) -> Field {
    Field::word(Region::Global(global.address() as u64), layout::GLOBAL_VALUE)
}

impl Builder<'_> {
    pub(super) fn operation(&mut self, site: &'static Site, lowered_args: &[ValueId]) -> ValueId {
        let args: Vec<_> = lowered_args.iter().map(|&arg| self.operand(arg)).collect();
        let (profile, trust) = (site.profile(), self.trust());
        if trust == Trust::Full && !profile.has_run {
            self.exit(ExitReason::Unreached);
        }
        let is_believed = site.failures.get() < MAX_FAILURES
            && (trust <= Trust::Guess || (trust == Trust::Partial && profile.has_run));
        let op =
            Operation { site, args: &args, profile: is_believed.then_some(profile), ways: None };
        if self.block.is_none() || (!self.is_harmless(op) && self.abandon()) {
            return self.graph().null();
        }
        self.specialize(op).unwrap_or_else(|| self.perform(site, &args, general_effects(&site.op)))
    }

    /// `None` if the slow path is all there is to build.
    fn specialize(&mut self, op: Operation<'_>) -> Option<ValueId> {
        let first = op.args.first().copied();
        Some(match (&op.site.op, &op.site.link) {
            (&Dynamic::Binary(operator, arithmetic), _) => self.binary(op, operator, arithmetic),
            (&Dynamic::Step(by), _) => self.step(op, by),
            (Dynamic::Unary(UnaryOp::Not), _) => {
                let truth =
                    self.truth(first?, op.profile.map_or(Types::NONE, |profile| profile.left));
                self.not(truth)
            }
            (&Dynamic::Unary(operator), _) => self.unary(op, operator)?,
            (&Dynamic::TypeTest(test), _) => self.type_test(first?, test),
            (Dynamic::Same, _) => {
                let (a, b) = (self.boxed(op.args[0]), self.boxed(op.args[1]));
                self.compare(Condition::Eq, a, b)
            }
            (Dynamic::Join, _) => {
                let is_plain =
                    op.args.iter().all(|&part| !self.types(part).overlaps(Types::OBJECT));
                let parts: Vec<_> = op.args.iter().map(|&part| self.boxed(part)).collect();
                let effects = if is_plain { Effects::Reads } else { Effects::World };
                let text = self.call_helper(
                    kinx_ir::Helper { effects, ..helpers::JOIN.helper() },
                    &parts,
                    Rep::Tagged,
                );
                self.with_types(text, Types::STRING)
            }
            (&Dynamic::Expect { expected, .. }, _) => self.native_expect(op, expected),
            (&Dynamic::Convert(to), _) => self.native_convert(op, to)?,

            (Dynamic::NewArray, _) => self.new_array(op.args)?,
            (Dynamic::NewObject(_), Link::Literal(shape, keys)) => {
                self.new_object((*shape)?, keys, op.args)
            }
            (&Dynamic::NewInstance(slots), _) => {
                self.new_object(ShapeId::root(slots as usize), &[], &[])
            }
            (&Dynamic::NewEnv(slots), _) => self.new_env(op.args, slots)?,
            (Dynamic::Closure(_), &Link::Function(function)) => self.new_closure(function, first?),

            (Dynamic::AsList, _) if op.profile?.left == Types::OBJECT => {
                self.expect(first?, Types::OBJECT)
            }
            (Dynamic::Spread, _) => self.spread(op)?,
            (Dynamic::Release, _) => self.graph().null(),
            (Dynamic::Length, _) => self.list(first?).len,
            (Dynamic::Item, _) => self.item(op),
            (Dynamic::Iteration, _)
                if op.profile?.left == Types::OBJECT
                    && !op.profile?.oddities.has(Oddities::NOT_PLAIN) =>
            {
                self.expect_shape(first?, ShapeId::ARRAY);
                self.graph().int(0)
            }
            (Dynamic::GetIndex, _) => self.get_index(op),
            (Dynamic::SetIndex, _) => self.set_index(op),
            (Dynamic::GetProperty(_), _) => self.get_property(op),
            (Dynamic::SetProperty(_), _) => {
                self.keep_resume_method(op.site.name);
                self.set_property(op)
            }
            (Dynamic::This | Dynamic::Adopt(_) | Dynamic::Define(_), _)
                if self.vm.has_stand_ins() =>
            {
                return None;
            }
            (Dynamic::This, _) => {
                self.assume(Assumption::NoStandIns);
                first?
            }
            (Dynamic::Adopt(_) | Dynamic::Define(_), _) => self.reshape(op),

            (&Dynamic::LoadGlobal(key), &Link::Global(global)) => {
                self.load_global(op.site, key, global)?
            }
            (Dynamic::StoreGlobal(_), &Link::Global(global)) => {
                self.store_global(global, first?)?
            }
            (&Dynamic::LoadEnv(slot), _) => self.load(env_slot(slot), op.args, Rep::Tagged),
            (&Dynamic::StoreEnv(slot), _) => {
                let value = self.boxed(op.args[1]);
                self.store_env(first?, slot, value);
                value
            }
            (&Dynamic::Call(target, style), _) => self.call(op, target, style)?,
            (&Dynamic::Yield { wants_result }, _) => {
                let args = [self.boxed(first?), self.graph().bool(wants_result)];
                self.call_helper(helpers::SUSPEND.helper(), &args, Rep::Tagged)
            }
            _ => return None,
        })
    }

    fn type_test(&mut self, value: ValueId, test: TypeTest) -> ValueId {
        let passes = self.is(value, Types::passing(test));
        if test != TypeTest::Array {
            return passes;
        }
        let has_elements = |this: &mut Self| {
            let len = this.list(value).len;
            this.compare_with(Condition::Ne, len, 0)
        };
        self.choose(passes, has_elements, |this| this.graph().bool(false))
    }

    fn load_global(&mut self, site: &Site, key: GlobalKey, global: Gc<Global>) -> Option<ValueId> {
        if global.get() == Value::ABSENT {
            // Making a library global early changes nothing, but general code has no need to.
            let is_wanted = matches!(key, GlobalKey::Library(_)) && self.trust() == Trust::Guess;
            self.ask(|vm| is_wanted.then(|| vm.read_global(site.name)).transpose())?;
        }
        if global.state() == GlobalState::Once && self.trust() < Trust::None {
            self.assume(Assumption::Constant(global));
            return Some(self.constant(global.get()));
        }
        let cell = self.constant(global.into());
        Some(self.load(global_value(global), &[cell], Rep::Tagged))
    }

    fn store_global(&mut self, global: Gc<Global>, value: ValueId) -> Option<ValueId> {
        // While it may yet turn out to be a constant, the slow path keeps count.
        (global.state() == GlobalState::Often).then(|| {
            let (cell, value) = (self.constant(global.into()), self.boxed(value));
            self.store(cell, global_value(global), value, &[cell]);
            value
        })
    }

    fn native_expect(&mut self, op: Operation<'_>, expected: NativeType) -> ValueId {
        let (value, wanted) = (op.args[0], Types::of_native(expected));
        let seen =
            op.profile.map(|profile| profile.left).filter(|_| expected != NativeType::Native);
        match (expected, seen) {
            (NativeType::Int, Some(seen)) if seen.is_within(wanted) => {
                self.narrow(value, seen | Types::SMALL, Rep::Int)
            }
            (NativeType::Double, Some(seen)) if seen.is_within(Types::NUMBER) => {
                let is_integer = self.types(value).is_within(Types::INT);
                self.narrow(
                    value,
                    seen | if is_integer { Types::INT } else { Types::INLINE_DOUBLE },
                    Rep::Double,
                )
            }
            (
                NativeType::Big | NativeType::String | NativeType::Binary | NativeType::Object,
                Some(seen),
            ) if seen.is_within(wanted) => {
                self.checked.push((value, wanted));
                self.expect(value, wanted)
            }
            _ => {
                let checked = self.perform(op.site, op.args, Effects::Reads);
                match expected {
                    NativeType::Int => self.unbox(checked, wanted, Rep::Int),
                    NativeType::Double => self.unbox(checked, wanted, Rep::Double),
                    _ => self.with_types(checked, wanted),
                }
            }
        }
    }

    fn native_convert(&mut self, op: Operation<'_>, to: NativeType) -> Option<ValueId> {
        let (value, seen) = (op.args[0], op.profile?.left);
        let types =
            if self.types(value).is_within(Types::NUMBER) { self.types(value) } else { seen };
        match to {
            _ if types.is_empty() || !types.is_within(Types::NUMBER) => None,
            NativeType::Double => Some(self.narrow(value, types, Rep::Double)),
            _ => Some(self.truncate(value, types)),
        }
    }

    /// `value`, which has one of the numeric `types`, cut to an integer. A huge double exits.
    pub(super) fn truncate(&mut self, value: ValueId, types: Types) -> ValueId {
        let types =
            if self.types(value).is_within(Types::NUMBER) { self.types(value) } else { types };
        if types.is_within(Types::INT) {
            return self.narrow(value, types, Rep::Int);
        }
        if let Some(&(_, dividend, divisor)) =
            self.quotients.iter().find(|quotient| quotient.0 == value)
        {
            return self.int_op(Arith::Div, dividend, divisor);
        }
        let double = self.narrow(value, types, Rep::Double);
        // An integer may have been rounded on its way to a double, unless it is this small.
        let limit = if types.overlaps(Types::INT) { 2f64.powi(53) } else { 2f64.powi(63) };
        let fits = self.is_smaller(double, limit);
        self.guard(fits, ExitReason::Operand);
        self.emit(kinx_ir::Op::Truncate, &[double], Rep::Int)
    }
}

/// What the slow path of `op` may write.
fn general_effects(op: &Dynamic) -> Effects {
    use Dynamic::*;
    match op {
        Unary(UnaryOp::Negate | UnaryOp::Complement)
        | Convert(_)
        | NewArray
        | NewObject(_)
        | NewBinary
        | NewEnv(_) => Effects::Reads,
        AsList | Rest(_) | Iteration | Keys | This | Snapshot => Effects::Reads,
        Append | SpreadArguments => Effects::Lists,
        _ => Effects::World,
    }
}
