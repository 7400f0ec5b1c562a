//! Property reads and writes, spreads, and the changes of shape that build an instance.

use kinx_interp::{Cached, PROPERTY_CACHE_SHAPE, PROPERTY_CACHE_SLOT};
use kinx_ir::{
    Arith, Condition, Dynamic, Effects, ExitReason, Field, Key, Region, Rep, Types, ValueId,
};
use kinx_runtime::{Assumption, Member, Property, ShapeId, Slot, Store, Symbol, Table, layout};

use super::operation::Operation;
use super::{Builder, Trust};
use crate::helpers;

pub const OVERFLOW: Field = Field::word(Region::Overflow, layout::OBJECT_OVERFLOW);

/// The most properties that a spread copies inline.
const MAX_COPIED: usize = 16;

/// A property, and how to write it.
type Copied = (Symbol, Property, (Store, Option<ShapeId>));

pub fn property_field(name: Symbol, slot: Slot) -> Field {
    Field::word(Region::Property(name.bits()), slot.offset() as i32)
}

impl Builder<'_> {
    fn slot_base(&mut self, object: ValueId, slot: Slot) -> ValueId {
        if slot.is_inline() { object } else { self.load(OVERFLOW, &[object], Rep::Tagged) }
    }

    pub(super) fn load_slot(&mut self, object: ValueId, name: Symbol, slot: Slot) -> ValueId {
        let base = self.slot_base(object, slot);
        self.load(property_field(name, slot), &[base], Rep::Tagged)
    }

    fn store_slot(&mut self, object: ValueId, name: Symbol, slot: Slot, value: ValueId) {
        let base = self.slot_base(object, slot);
        self.store(object, property_field(name, slot), value, &[base]);
    }

    /// Where every instance keeps a class variable, if they agree. Its methods then need no check.
    fn fixed_slot(&mut self, op: Operation<'_>) -> Option<Slot> {
        let (Dynamic::GetProperty(key) | Dynamic::SetProperty(key)) = op.site.op else {
            return None;
        };
        let is_hidden =
            matches!(key, Key::Variable(_) | Key::Outer(_)) && self.trust() < Trust::None;
        let slot = self.vm.fixed_slot(op.site.name).filter(|_| is_hidden)?;
        self.assume(Assumption::FixedSlot(op.site.name));
        Some(slot)
    }

    /// Relies on the table of special methods for values of `shape` staying as it is.
    pub(super) fn rely_on_table(&mut self, shape: ShapeId) -> Option<()> {
        let Some(table) = Table::of(shape.kind()) else { return Some(()) };
        let shape = self.ask(|vm| vm.special_table(table).map(Some))?.shape();
        self.vm.is_stable(shape).then(|| self.assume(Assumption::Stable(shape)))
    }

    pub(super) fn get_property(&mut self, op: Operation<'_>) -> ValueId {
        let (receiver, name) = (op.args[0], op.site.name);
        if let Some(slot) = self.fixed_slot(op) {
            return self.load_slot(receiver, name, slot);
        }
        let meaning = |this: &mut Self, shape| match this.ask(|vm| vm.find_member(shape, name))? {
            Member::Absent => {
                this.rely_on_table(shape).map(|()| Property::Constant(kinx_runtime::Value::NULL))
            }
            Member::Own(property) => Some(property),
            Member::Special(_) => None,
        };
        let arm = |this: &mut Self, property| this.read_property(receiver, name, property);
        self.by_shape(receiver, op.shapes(), meaning, arm, |this| this.get_through_cache(op))
    }

    fn read_property(&mut self, object: ValueId, name: Symbol, property: Property) -> ValueId {
        match property {
            Property::Slot(slot) => self.load_slot(object, name, slot),
            Property::Constant(value) => self.constant(value),
            Property::Method(function) => self.new_closure(function, object),
        }
    }

    /// With no shapes to go by, it checks the cache that the slow path keeps in the bytecode.
    fn get_through_cache(&mut self, op: Operation<'_>) -> ValueId {
        let slow = |this: &mut Self| this.perform(op.site, op.args, Effects::Reads);
        if op.profile.is_some_and(|profile| profile.has_run) {
            let args = [self.boxed(op.args[0]), self.graph().int(op.site.name.bits().into())];
            return self.call_helper(helpers::GET_PROPERTY.helper(), &args, Rep::Tagged);
        }
        let fast = |this: &mut Self, other: &mut _| {
            let (is_cell, object) = (this.is(op.args[0], Types::CELL), this.boxed(op.args[0]));
            this.require(is_cell, other);
            let cache = this.address(op.site.property_cache());
            let [shape, slot] = [PROPERTY_CACHE_SHAPE, PROPERTY_CACHE_SLOT]
                .map(|offset| this.load(Field::half(Region::Volatile, offset), &[cache], Rep::Int));
            let actual = this.shape_of(object);
            let matches = this.compare(Condition::Eq, actual, shape);
            this.require(matches, other);
            let index = this.int_op_with(Arith::Shr, slot, 3);
            this.load(Field::word(Region::Volatile, 0), &[object, index], Rep::Tagged)
        };
        self.with_slow_path(fast, slow)
    }

    pub(super) fn set_property(&mut self, op: Operation<'_>) -> ValueId {
        let (receiver, name, value) = (op.args[0], op.site.name, self.boxed(op.args[1]));
        // A class variable is added by one site, and only overwritten by the others.
        let overwrites = op
            .site
            .shapes()
            .entries()
            .iter()
            .any(|entry| matches!(entry.1, Cached::Write(Store::Existing(_))));
        if let Some(slot) = overwrites.then(|| self.fixed_slot(op)).flatten() {
            self.store_slot(receiver, name, slot, value);
            return receiver;
        }
        let meaning = |this: &mut Self, shape| {
            let store = this.vm.plan_store(shape, name)?;
            Some((store, matches!(store, Store::Adding(..)).then_some(shape)))
        };
        let arm = |this: &mut Self, (store, from)| {
            this.write_property(receiver, name, (store, from), value);
            receiver
        };
        self.by_shape(receiver, op.shapes(), meaning, arm, |this| {
            this.perform(op.site, op.args, Effects::World)
        })
    }

    /// `from` is the shape that the object has, if the store changes it.
    fn write_property(
        &mut self,
        object: ValueId,
        name: Symbol,
        (store, from): (Store, Option<ShapeId>),
        value: ValueId,
    ) {
        match store {
            Store::Existing(slot) => self.store_slot(object, name, slot, value),
            Store::Adding(shape, slot) => {
                if slot.growth().is_some() {
                    let slot = self.graph().int(slot.bits().into());
                    self.call_helper(helpers::MAKE_ROOM.helper(), &[object, slot], Rep::Tagged);
                }
                self.store_slot(object, name, slot, value);
                self.change_shape(object, from, shape);
            }
        }
    }

    /// `...source` in a literal. The shapes of the two settle every load and store of the copy.
    pub(super) fn spread(&mut self, op: Operation<'_>) -> Option<ValueId> {
        let (target, source) = (op.args[0], op.args[1]);
        let before = self
            .known_shape(target)
            .filter(|_| op.profile.is_some() && op.site.failures.get() < 2)?;
        let meaning =
            |this: &mut Self, shape: ShapeId| this.plan_copy(before, shape).map(|_| shape);
        let arm = |this: &mut Self, shape| {
            if shape == ShapeId::ARRAY {
                return this.perform(op.site, op.args, Effects::Lists);
            }
            let len = this.list(source).len;
            let has_no_list = this.compare_with(Condition::Eq, len, 0);
            this.guard(has_no_list, ExitReason::Operand);
            for (name, property, store) in
                this.plan_copy(before, shape).expect("it has been planned")
            {
                let value = this.read_property(source, name, property);
                let value = this.boxed(value);
                this.write_property(target, name, store, value);
            }
            this.graph().null()
        };
        Some(self.by_shape(source, op.shapes(), meaning, arm, |this| {
            this.perform(op.site, op.args, Effects::World)
        }))
    }

    fn plan_copy(&mut self, mut target: ShapeId, source: ShapeId) -> Option<Vec<Copied>> {
        let properties = source
            .is_layout()
            .then(|| self.vm.sorted_properties(source))
            .filter(|all| all.len() <= MAX_COPIED)?;
        let plan = |&(name, property): &(Symbol, Property)| {
            let (store, from) = (self.vm.plan_store(target, name)?, target);
            if let Store::Adding(shape, _) = store {
                target = shape;
            }
            Some((name, property, (store, Some(from))))
        };
        properties.iter().map(plan).collect()
    }

    /// `Adopt` and `Define`, which only change the shape.
    pub(super) fn reshape(&mut self, op: Operation<'_>) -> ValueId {
        let object = op.args[0];
        self.assume(Assumption::NoStandIns);
        let meaning = |_: &mut Self, shape| match op.site.shapes().get(shape) {
            Some(Cached::Become(next)) => Some((shape, next)),
            _ => None,
        };
        let arm = |this: &mut Self, (from, to)| {
            this.change_shape(object, Some(from), to);
            object
        };
        let general = |this: &mut Self| {
            let env = this.perform(op.site, op.args, Effects::World);
            this.with_types(env, Types::OBJECT)
        };
        self.by_shape(object, op.shapes(), meaning, arm, general)
    }
}
