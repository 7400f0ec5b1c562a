//! `x[i]` on lists, strings, Binaries and maps.

use kinx_interp::{Oddities, Profile};
use kinx_ir::{Arith, Condition, Effects, ExitReason, Field, Helper, Region, Rep, Types, ValueId};
use kinx_runtime::{ShapeId, layout};

use super::arithmetic::Operand;
use super::operation::Operation;
use super::{Builder, Trust};
use crate::helpers;

pub const LIST: Field = Field::word(Region::List, layout::OBJECT_LIST);
pub const LEN: Field = Field::half(Region::Length, layout::LIST_LEN);
pub const CAPACITY: Field = Field::half(Region::List, layout::LIST_CAPACITY);
pub const ELEMENT: Field = Field::word(Region::Element, 0);
pub const BINARY_LEN: Field = Field::word(Region::ByteView, layout::BINARY_LEN);
const BYTE: Field = Field::byte(Region::Byte, 0);

/// The address of the first item of a sequence, and how many there are.
#[derive(Clone, Copy)]
pub struct Sequence {
    pub start: ValueId,
    pub len: ValueId,
}

impl Builder<'_> {
    pub(super) fn list(&mut self, object: ValueId) -> Sequence {
        let object = self.boxed(object);
        let start = self.load(LIST, &[object], Rep::Int);
        Sequence { start, len: self.load(LEN, &[start], Rep::Int) }
    }

    /// The receiver of an index as a sequence of the one kind `types`, or an exit.
    fn sequence(&mut self, receiver: ValueId, types: Types, profile: Profile) -> Sequence {
        if types == Types::OBJECT {
            if profile.oddities.has(Oddities::NOT_PLAIN) || self.known_shape(receiver).is_some() {
                let object = self.expect(receiver, Types::OBJECT);
                let is_plain = self.lacks_flag(object, ShapeId::OVERLOADS_INDEX);
                self.guard(is_plain, ExitReason::Shape);
            } else {
                self.expect_shape(receiver, ShapeId::ARRAY);
            }
            return self.list(receiver);
        }
        let cell = self.expect(receiver, types);
        if types == Types::BINARY {
            let start =
                self.load(Field::word(Region::ByteView, layout::BINARY_BYTES), &[cell], Rep::Int);
            return Sequence { start, len: self.load(BINARY_LEN, &[cell], Rep::Int) };
        }
        let start = self.load(super::string::STRING_BYTES, &[cell], Rep::Int);
        let has_bytes = self.compare_with(Condition::Ne, start, 0);
        self.guard(has_bytes, ExitReason::Operand);
        Sequence { start, len: self.string_len(cell) }
    }

    /// The receiver and the index, if each has had just one kind. Native code that has not run
    /// is taken to index arrays by integers.
    fn usual_operands(&mut self, op: Operation<'_>) -> Option<(Operand, Operand, Profile)> {
        let mut profile = op.profile?;
        if !profile.has_run && self.trust() == Trust::Guess {
            let declared = self.types_checked(op.args[0]);
            (profile.left, profile.right) = (declared.unwrap_or(Types::OBJECT), Types::SMALL);
        }
        Some((
            self.likely(op.args[0], profile.left),
            self.likely(op.args[1], profile.right),
            profile,
        ))
    }

    /// The index as an integer, with a negative one counted from the end if any has been.
    fn position(&mut self, index: Operand, len: ValueId, profile: Profile) -> ValueId {
        let position = self.truncate(index.value, index.types);
        if !profile.oddities.has(Oddities::NEGATIVE) {
            return position;
        }
        let (is_negative, from_end) =
            (self.compare_with(Condition::Lt, position, 0), self.int_op(Arith::Add, position, len));
        self.select(is_negative, from_end, position)
    }

    pub(super) fn get_index(&mut self, op: Operation<'_>) -> ValueId {
        let slow = |this: &mut Self| this.perform(op.site, op.args, Effects::World);
        let Some((receiver, index, profile)) = self.usual_operands(op) else {
            return self.general_get(op);
        };
        if index.types == Types::STRING {
            let args = [self.boxed(receiver.value), self.expect(index.value, Types::STRING)];
            return self.call_helper(helpers::GET_KEYED.helper(), &args, Rep::Tagged);
        }
        if !op.site.shapes().entries().is_empty() {
            let is_integer =
                index.types == Types::SMALL || matches!(self.inst(index.value).rep, Rep::Int);
            return if is_integer {
                self.expect(index.value, Types::INT);
                // Plain arrays leave no shape at the site, so only a failure tells of them.
                let (shapes, otherwise) = op.shapes();
                let is_all = op.site.failures.get() == 0 && receiver.types == Types::OBJECT;
                self.call_overload(
                    op,
                    (shapes, if is_all { otherwise } else { super::shapes::Otherwise::General }),
                )
            } else {
                slow(self)
            };
        }
        if ![Types::OBJECT, Types::STRING, Types::BINARY].contains(&receiver.types)
            || !index.types.is_within(Types::NUMBER)
        {
            return self.general_get(op);
        }
        let Sequence { start, len } = self.sequence(receiver.value, receiver.types, profile);
        let position = self.position(index, len, profile);
        let (field, rep) =
            if receiver.types == Types::OBJECT { (ELEMENT, Rep::Tagged) } else { (BYTE, Rep::Int) };
        let read = |this: &mut Self| this.load(field, &[start, position], rep);
        if !profile.oddities.has(Oddities::PAST_END) {
            self.check_bounds(op, position, len);
            return read(self);
        }
        let is_inside = self.compare(Condition::Below, position, len);
        self.choose(is_inside, read, |this| {
            if rep == Rep::Int {
                let byte = this.perform(op.site, op.args, Effects::Reads);
                return this.unbox(byte, Types::SMALL, Rep::Int);
            }
            let is_negative = this.compare_with(Condition::Lt, position, 0);
            this.guard_not(is_negative, ExitReason::Bounds);
            this.graph().null()
        })
    }

    /// Goes on with the list and the index if they are a plain array and a place in it.
    fn require_element(
        &mut self,
        op: Operation<'_>,
        other: &mut super::merge::Merge,
    ) -> (ValueId, [ValueId; 2]) {
        let array = self.require_shape(op.args[0], ShapeId::ARRAY, other);
        let is_small = self.is(op.args[1], Types::SMALL);
        self.require(is_small, other);
        let (list, position) = (self.list(array), self.unbox(op.args[1], Types::SMALL, Rep::Int));
        let is_inside = self.compare(Condition::Below, position, list.len);
        self.require(is_inside, other);
        (array, [list.start, position])
    }

    fn general_get(&mut self, op: Operation<'_>) -> ValueId {
        let fast = |this: &mut Self, other: &mut _| {
            let (_, address) = this.require_element(op, other);
            this.load(ELEMENT, &address, Rep::Tagged)
        };
        self.with_slow_path(fast, |this| this.perform(op.site, op.args, Effects::World))
    }

    /// An element of a list that lowering has already checked.
    pub(super) fn item(&mut self, op: Operation<'_>) -> ValueId {
        let (list, position) =
            (self.list(op.args[0]), self.unbox(op.args[1], Types::SMALL, Rep::Int));
        let read = |this: &mut Self| this.load(ELEMENT, &[list.start, position], Rep::Tagged);
        if op.profile.is_none_or(|profile| profile.oddities.has(Oddities::PAST_END)) {
            let is_inside = self.compare(Condition::Below, position, list.len);
            return self.choose(is_inside, read, |this| this.graph().null());
        }
        self.check_bounds(op, position, list.len);
        read(self)
    }

    pub(super) fn set_index(&mut self, op: Operation<'_>) -> ValueId {
        let Some((receiver, index, profile)) = self.usual_operands(op) else {
            return self.general_set(op);
        };
        if receiver.types == Types::OBJECT && index.types == Types::STRING {
            let args = [
                self.expect(receiver.value, Types::OBJECT),
                self.expect(index.value, Types::STRING),
                self.boxed(op.args[2]),
            ];
            self.call_helper(helpers::SET_KEYED.helper(), &args, Rep::Tagged);
            return args[0];
        }
        if ![Types::OBJECT, Types::BINARY].contains(&receiver.types)
            || !index.types.is_within(Types::NUMBER)
        {
            return self.general_set(op);
        }
        let (list, owner) =
            (self.sequence(receiver.value, receiver.types, profile), self.boxed(receiver.value));
        let position = self.position(index, list.len, profile);
        let (field, value, effects) = match receiver.types {
            Types::OBJECT => (ELEMENT, self.boxed(op.args[2]), Effects::Lists),
            _ => (BYTE, self.narrow(op.args[2], Types::INT, Rep::Int), Effects::World),
        };
        let write = |this: &mut Self| {
            this.store(owner, field, value, &[list.start, position]);
            owner
        };
        if !profile.oddities.has(Oddities::PAST_END) {
            self.check_bounds(op, position, list.len);
            return write(self);
        }
        let is_inside = self.compare(Condition::Below, position, list.len);
        self.choose(is_inside, write, |this| {
            let append = |this: &mut Self, other: &mut _| {
                let is_next = this.compare(Condition::Eq, position, list.len);
                this.require(is_next, other);
                match field {
                    ELEMENT => this.append_in_place(owner, list, value, other),
                    _ => this.append_byte(owner, value, other),
                }
                owner
            };
            this.with_slow_path(append, |this| {
                let args = [owner, this.boxed(op.args[1]), this.boxed(value)];
                this.call_helper(
                    Helper { effects, ..helpers::SET_INDEX.helper() },
                    &args,
                    Rep::Tagged,
                );
                owner
            })
        })
    }

    /// Adds an element if the list has room, and otherwise goes to `full`.
    pub(super) fn append_in_place(
        &mut self,
        owner: ValueId,
        list: Sequence,
        value: ValueId,
        full: &mut super::merge::Merge,
    ) {
        let capacity = self.load(CAPACITY, &[list.start], Rep::Int);
        let has_room = self.compare(Condition::Lt, list.len, capacity);
        self.require(has_room, full);
        // Boxing the value may collect, so the length must not cover its place before it is there.
        self.store(owner, ELEMENT, value, &[list.start, list.len]);
        let longer = self.int_op_with(Arith::Add, list.len, 1);
        self.store(owner, LEN, longer, &[list.start]);
    }

    /// [`Builder::append_in_place`] for a Binary.
    pub(super) fn append_byte(
        &mut self,
        binary: ValueId,
        byte: ValueId,
        full: &mut super::merge::Merge,
    ) {
        let [start, len, capacity] =
            [layout::BINARY_BYTES, layout::BINARY_LEN, layout::BINARY_CAPACITY].map(|offset| {
                self.load(Field::word(Region::ByteView, offset), &[binary], Rep::Int)
            });
        let has_room = self.compare(Condition::Lt, len, capacity);
        self.require(has_room, full);
        self.store(binary, BYTE, byte, &[start, len]);
        let longer = self.int_op_with(Arith::Add, len, 1);
        self.store(binary, BINARY_LEN, longer, &[binary]);
    }

    fn general_set(&mut self, op: Operation<'_>) -> ValueId {
        let fast = |this: &mut Self, other: &mut _| {
            let ((array, address), value) =
                (this.require_element(op, other), this.boxed(op.args[2]));
            this.store(array, ELEMENT, value, &address);
            array
        };
        self.with_slow_path(fast, |this| this.perform(op.site, op.args, Effects::World))
    }

    /// The one type that native code has checked `value` for, if it has.
    pub(super) fn types_checked(&self, value: ValueId) -> Option<Types> {
        self.checked.iter().find(|entry| entry.0 == value).map(|entry| entry.1)
    }
}
