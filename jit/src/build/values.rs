//! Moving values between representations, and asking what they are.

use kinx_interp::types_of;
use kinx_ir::{
    Arith, Condition, ExitReason, Field, FloatOp, Inst, Op, Region, Rep, Types, ValueId,
};
use kinx_runtime::operators::DOUBLE_EPSILON;
use kinx_runtime::{ShapeId, Unpacked, Value, layout};

use super::merge::Merge;
use super::{Builder, Trust};
use crate::helpers;

pub const SHAPE: Field = Field::half(Region::Shape, layout::SHAPE);

impl Builder<'_> {
    /// A number comes unboxed, and a cell is kept alive.
    pub(super) fn constant(&mut self, value: Value) -> ValueId {
        match value.unpack() {
            Unpacked::Int(n) => self.graph().int(n),
            Unpacked::Double(x) => self.graph().double(x),
            Unpacked::Big(_) if let Some(n) = value.as_unsigned() => self.graph().unsigned(n),
            _ => {
                self.vm.heap.pin(value);
                self.graph().constant(value.bits(), Rep::Tagged, types_of(value))
            }
        }
    }

    /// The word that `value` is, if it is a constant one.
    pub(super) fn known_word(&self, value: ValueId) -> Option<Value> {
        let bits = self
            .out
            .graph
            .bits_of(value)
            .filter(|&bits| bits != 0 && self.inst(value).rep == Rep::Tagged)?;
        // SAFETY: constant words come from `constant`, which keeps them alive, or are immediates.
        Some(unsafe { Value::from_bits(bits) })
    }

    pub(super) fn types(&self, value: ValueId) -> Types {
        self.inst(value).types
    }

    pub(super) fn with_types(&mut self, value: ValueId, types: Types) -> ValueId {
        if self.graph().bits_of(value).is_none() {
            self.graph()[value].types = types;
        }
        value
    }

    pub(super) fn boxed(&mut self, value: ValueId) -> ValueId {
        let types = match self.inst(value).rep {
            Rep::Tagged => return value,
            _ => self.types(value),
        };
        self.add(Inst { types, ..Inst::new(Op::Box, &[value], Rep::Tagged) })
    }

    /// `value` in `rep`, which can hold it.
    pub(super) fn represent(&mut self, value: ValueId, rep: Rep) -> ValueId {
        match rep {
            _ if self.inst(value).rep == rep => value,
            Rep::Tagged => self.boxed(value),
            _ => self.emit(Op::Widen, &[value], rep),
        }
    }

    /// The number in `value`, which is known to have one of `types`.
    pub(super) fn unbox(&mut self, value: ValueId, types: Types, rep: Rep) -> ValueId {
        if self.inst(value).rep == rep {
            return value;
        }
        let word = self.boxed(value);
        self.emit(Op::Unbox(types), &[word], rep)
    }

    /// The number in `value`, or an exit if it has none of `types`.
    pub(super) fn narrow(&mut self, value: ValueId, types: Types, rep: Rep) -> ValueId {
        if self.inst(value).rep == rep && rep != Rep::Number && self.types(value).overlaps(types) {
            return value;
        }
        let word = self.boxed(value);
        self.emit(Op::Narrow(types), &[word], rep)
    }

    pub(super) fn is(&mut self, value: ValueId, wanted: Types) -> ValueId {
        let known = self.types(value);
        if known.is_within(wanted) || !known.overlaps(wanted) {
            return self.graph().bool(known.overlaps(wanted));
        }
        let splits_numbers = [Types::INT, Types::DOUBLE].contains(&(wanted & Types::NUMBER));
        if self.inst(value).rep == Rep::Number && splits_numbers {
            let is_double = self.is_double(value);
            return if wanted.overlaps(Types::DOUBLE) { is_double } else { self.not(is_double) };
        }
        let word = self.boxed(value);
        self.emit(Op::Is { wanted, known }, &[word], Rep::Bool)
    }

    /// The word of a [`Rep::Number`] that is an integer, or null.
    pub(super) fn word_of(&mut self, number: ValueId) -> ValueId {
        self.add(Inst {
            types: Types::INT | Types::NULL,
            ..Inst::new(Op::WordOf, &[number], Rep::Tagged)
        })
    }

    pub(super) fn is_double(&mut self, number: ValueId) -> ValueId {
        let word = self.word_of(number);
        self.is(word, Types::NULL)
    }

    /// The word of `value`, or an exit if it has none of `types`.
    pub(super) fn expect(&mut self, value: ValueId, types: Types) -> ValueId {
        let holds = self.is(value, types);
        self.guard(holds, ExitReason::Type);
        self.boxed(value)
    }

    pub(super) fn not(&mut self, condition: ValueId) -> ValueId {
        self.emit(Op::Not, &[condition], Rep::Bool)
    }

    pub(super) fn compare(
        &mut self,
        condition: Condition,
        left: ValueId,
        right: ValueId,
    ) -> ValueId {
        self.emit(Op::Compare(condition), &[left, right], Rep::Bool)
    }

    pub(super) fn compare_with(
        &mut self,
        condition: Condition,
        left: ValueId,
        right: i64,
    ) -> ValueId {
        let right = self.graph().int(right);
        self.compare(condition, left, right)
    }

    /// On two integers, or two conditions.
    pub(super) fn int_op(&mut self, op: Arith, left: ValueId, right: ValueId) -> ValueId {
        self.emit(Op::Int(op), &[left, right], self.inst(left).rep)
    }

    pub(super) fn int_op_with(&mut self, op: Arith, left: ValueId, right: i64) -> ValueId {
        let right = self.graph().int(right);
        self.int_op(op, left, right)
    }

    pub(super) fn float_op(&mut self, op: FloatOp, args: &[ValueId]) -> ValueId {
        self.emit(Op::Float(op), args, Rep::Double)
    }

    pub(super) fn select(
        &mut self,
        condition: ValueId,
        then: ValueId,
        otherwise: ValueId,
    ) -> ValueId {
        self.emit(Op::Select, &[condition, then, otherwise], self.inst(then).rep)
    }

    /// Whether `|double| < limit`.
    pub(super) fn is_smaller(&mut self, double: ValueId, limit: f64) -> ValueId {
        let (size, limit) = (self.float_op(FloatOp::Abs, &[double]), self.graph().double(limit));
        self.compare(Condition::Lt, size, limit)
    }

    /// Whether the shape of `object` lacks `flag`.
    pub(super) fn lacks_flag(&mut self, object: ValueId, flag: u32) -> ValueId {
        let shape = self.shape_of(object);
        let flag = self.int_op_with(Arith::And, shape, flag.into());
        self.compare_with(Condition::Eq, flag, 0)
    }

    /// Whether `value` is true as a condition. `seen` are the types that it has had here.
    pub(super) fn truth(&mut self, value: ValueId, seen: Types) -> ValueId {
        match self.inst(value).rep {
            Rep::Bool => return value,
            Rep::Int => return self.compare_with(Condition::Ne, value, 0),
            Rep::Unsigned => {
                let zero = self.graph().unsigned(0);
                return self.compare(Condition::Ne, value, zero);
            }
            Rep::Double | Rep::Number => {
                let (double, epsilon) =
                    (self.represent(value, Rep::Double), self.graph().double(DOUBLE_EPSILON));
                let size = self.float_op(FloatOp::Abs, &[double]);
                return self.compare(Condition::Le, epsilon, size);
            }
            _ => {}
        }
        let common = Types::SMALL | Types::NULL | Types::OBJECT;
        let is_trusted = self.trust() <= Trust::Guess && !seen.is_empty() && seen.is_within(common);
        let likely = if is_trusted { seen } else { common } & self.types(value);
        let mut done = Merge::default();
        let mut other = Merge::default();
        for kind in [Types::NULL, Types::SMALL, Types::OBJECT]
            .into_iter()
            .filter(|&kind| likely.overlaps(kind))
        {
            let holds = self.is(value, kind);
            let (yes, no) = self.fork(holds);
            self.enter(yes, false);
            let truth = self.truth_of_kind(value, kind, (!is_trusted).then_some(&mut other));
            self.jump(&mut done, vec![truth]);
            self.enter(no, false);
        }
        if is_trusted {
            self.exit(ExitReason::Type);
        }
        self.jump(&mut other, Vec::new());
        if self.bind(other).is_some() {
            let engine = self.engine();
            let truth = self.call_helper(helpers::IS_TRUE.helper(), &[engine, value], Rep::Bool);
            self.jump(&mut done, vec![truth]);
        }
        self.block = None;
        self.bind(done).map_or_else(|| self.graph().bool(false), |values| values[0])
    }

    /// An object that may be false goes to `other`, or exits if there is none.
    fn truth_of_kind(&mut self, value: ValueId, kind: Types, other: Option<&mut Merge>) -> ValueId {
        if kind == Types::SMALL {
            let zero = self.graph().constant(Value::FALSE.bits(), Rep::Tagged, Types::SMALL);
            return self.compare(Condition::Ne, value, zero);
        }
        if kind == Types::OBJECT {
            let is_plain = self.lacks_flag(value, ShapeId::MAY_BE_FALSE);
            match other {
                Some(other) => self.require(is_plain, other),
                None => self.guard(is_plain, ExitReason::Shape),
            }
        }
        self.graph().bool(kind == Types::OBJECT)
    }
}
