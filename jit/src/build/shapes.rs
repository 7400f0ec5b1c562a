//! Branching on the shapes that a site has seen, and remembering the answer.
//!
//! A shape that is known needs no check and no feedback, which is what keeps a method shared by
//! many classes fast wherever it is inlined. A *stable* shape stays known across calls.

use kinx_ir::{Arith, Condition, ExitReason, Op, Rep, Types, ValueId};
use kinx_runtime::{Assumption, Kind, ShapeId};

use super::Builder;
use super::merge::Merge;
use super::values::SHAPE;

const MAX_KNOWN: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub struct KnownShape {
    value: ValueId,
    shape: ShapeId,
    /// Code has run since that could have changed it, had the shape not been stable.
    is_assumed: bool,
}

/// What to do when a value has none of the shapes listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Otherwise {
    Exit,
    General,
}

impl Builder<'_> {
    pub(super) fn note_shape(&mut self, value: ValueId, shape: ShapeId) {
        self.path.shapes.retain(|known| known.value != value);
        if self.path.shapes.len() == MAX_KNOWN {
            self.path.shapes.remove(0);
        }
        self.path.shapes.push(KnownShape { value, shape, is_assumed: false });
    }

    pub(super) fn forget_unstable_shapes(&mut self) {
        self.path.shapes.retain(|known| self.vm.is_stable(known.shape));
        self.path.shapes.iter_mut().for_each(|known| known.is_assumed = true);
    }

    /// The shape of `value`, if no check is needed to know it.
    pub(super) fn known_shape(&mut self, value: ValueId) -> Option<ShapeId> {
        let types = self.types(value);
        let plain = [
            (Types::NULL, Kind::Null),
            (Types::INTEGER, Kind::Int),
            (Types::DOUBLE, Kind::Double),
            (Types::STRING, Kind::String),
            (Types::BINARY, Kind::Binary),
        ];
        if let Some(&(_, kind)) = plain.iter().find(|entry| types.is_within(entry.0)) {
            return Some(ShapeId::of_kind(kind));
        }
        let constant = || {
            self.known_word(value).map(|word| KnownShape {
                value,
                shape: word.shape(),
                is_assumed: true,
            })
        };
        let known = self
            .path
            .shapes
            .iter()
            .find(|known| known.value == value)
            .copied()
            .or_else(constant)?;
        if known.is_assumed {
            if !self.vm.is_stable(known.shape) {
                return None;
            }
            self.assume(Assumption::Stable(known.shape));
        }
        Some(known.shape)
    }

    /// The id of the shape of `cell`.
    pub(super) fn shape_of(&mut self, cell: ValueId) -> ValueId {
        match self.known_shape(cell) {
            Some(shape) => self.graph().int(shape.bits().into()),
            None => self.load(SHAPE, &[cell], Rep::Int),
        }
    }

    /// Exits unless `value` is an object of `shape`.
    pub(super) fn expect_shape(&mut self, value: ValueId, shape: ShapeId) -> ValueId {
        let word = self.expect(value, Types::CELL);
        let actual = self.shape_of(word);
        let matches = self.compare_with(Condition::Eq, actual, shape.bits().into());
        self.guard(matches, ExitReason::Shape);
        self.learn_shape(word, shape);
        if shape == ShapeId::ARRAY {
            self.arrays.push(word);
        }
        word
    }

    /// Goes on if `value` is an object of `shape`, and otherwise to `other`.
    pub(super) fn require_shape(
        &mut self,
        value: ValueId,
        shape: ShapeId,
        other: &mut Merge,
    ) -> ValueId {
        let (is_cell, word) = (self.is(value, Types::CELL), self.boxed(value));
        self.require(is_cell, other);
        let actual = self.shape_of(word);
        let matches = self.compare_with(Condition::Eq, actual, shape.bits().into());
        self.require(matches, other);
        self.learn_shape(word, shape);
        word
    }

    fn learn_shape(&mut self, object: ValueId, shape: ShapeId) {
        if self.types(object) != Types::OBJECT {
            self.emit(Op::Assume(Types::OBJECT), &[object], Rep::None);
        }
        self.note_shape(object, shape);
    }

    /// Gives `object`, which has the shape `from`, the shape `to`.
    pub(super) fn change_shape(&mut self, object: ValueId, from: Option<ShapeId>, to: ShapeId) {
        let id = self.graph().int(to.bits().into());
        self.store(object, SHAPE, id, &[object]);
        // Any other value of that shape may be the same object, unless it is older than the object.
        let is_allocation = matches!(self.inst(object).op, Op::Allocate(_));
        self.path.shapes.retain(|known| {
            from.is_some_and(|from| known.shape != from) || (is_allocation && known.value < object)
        });
        self.note_shape(object, to);
    }

    /// Builds `arm` for each thing that `meaning` gives for the shapes that `receiver` may have:
    /// the one that it is known to have, or else those `seen`. Any other exits or gets `general`.
    pub(super) fn by_shape<T: Copy + PartialEq>(
        &mut self,
        receiver: ValueId,
        (seen, mut otherwise): (Vec<ShapeId>, Otherwise),
        meaning: impl Fn(&mut Self, ShapeId) -> Option<T>,
        arm: impl Fn(&mut Self, T) -> ValueId,
        general: impl FnOnce(&mut Self) -> ValueId,
    ) -> ValueId {
        if let Some(shape) = self.known_shape(receiver) {
            return match meaning(self, shape) {
                Some(case) => arm(self, case),
                None => general(self),
            };
        }
        let mut groups: Vec<(T, Vec<ShapeId>)> = Vec::new();
        for shape in seen {
            let Some(case) = meaning(self, shape) else {
                otherwise = Otherwise::General;
                continue;
            };
            match groups
                .iter_mut()
                .find(|group| group.0 == case && group.1[0].is_layout() == shape.is_layout())
            {
                Some(group) => group.1.push(shape),
                None => groups.push((case, vec![shape])),
            }
        }
        if groups.is_empty() {
            return general(self);
        }
        // Values that are not objects are told by their type, before the shape is loaded.
        groups.sort_by_key(|group| group.1[0].is_layout());
        let (mut done, mut other) = (Merge::default(), Merge::default());
        let (count, mut is_cell) = (groups.len(), false);
        for (index, (case, shapes)) in groups.into_iter().enumerate() {
            if shapes[0].is_layout() && !std::mem::replace(&mut is_cell, true) {
                let holds = self.is(receiver, Types::CELL);
                match otherwise {
                    Otherwise::Exit => self.guard(holds, ExitReason::Type),
                    Otherwise::General => self.require(holds, &mut other),
                }
            }
            let matches = self.has_shape_among(receiver, &shapes);
            let build = |this: &mut Self| {
                if let [shape] = shapes[..]
                    && shape.is_layout()
                {
                    this.learn_shape(receiver, shape);
                }
                arm(this, case)
            };
            if index + 1 == count && otherwise == Otherwise::Exit {
                self.guard(matches, ExitReason::Shape);
                let value = build(self);
                self.jump(&mut done, vec![value]);
            } else {
                self.case(matches, &mut done, build);
            }
        }
        self.jump(&mut other, Vec::new());
        if self.bind(other).is_some() {
            let value = general(self);
            self.jump(&mut done, vec![value]);
        }
        self.bind_value(done)
    }

    fn has_shape_among(&mut self, value: ValueId, shapes: &[ShapeId]) -> ValueId {
        if !shapes[0].is_layout() {
            let types = shapes
                .iter()
                .fold(Types::NONE, |all, shape| all | Types::of_kind(shape.kind() as u8));
            // Every form of an integer, or of a double, has the same methods.
            let families =
                [Types::INT, Types::DOUBLE].into_iter().filter(|family| family.overlaps(types));
            return self.is(value, families.fold(types, Types::or));
        }
        let word = self.boxed(value);
        let actual = self.shape_of(word);
        let tests: Vec<_> = shapes
            .iter()
            .map(|shape| self.compare_with(Condition::Eq, actual, shape.bits().into()))
            .collect();
        tests.into_iter().reduce(|a, b| self.int_op(Arith::Or, a, b)).expect("a group is not empty")
    }
}
