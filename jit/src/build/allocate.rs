//! Allocation, inline. Each cell is one instruction with every field as an operand, which is what
//! lets the escape pass remove it and an exit make it after all.

use std::sync::Arc;

use kinx_ir::{Field, Inst, Op, Region, Rep, Template, Types, ValueId};
use kinx_runtime::{Function, Gc, Object, ShapeId, Slot, Symbol, Value, layout};

use super::Builder;
use super::index::{CAPACITY, ELEMENT, LEN, LIST};
use super::operation::env_slot;
use super::property::{OVERFLOW, property_field};
use super::values::SHAPE;

pub const CLOSURE_FUNCTION: Field = Field::word(Region::Immutable, layout::CLOSURE_FUNCTION);
pub const CLOSURE_ENV: Field = Field::word(Region::Immutable, layout::CLOSURE_ENV);

/// Bigger environments are left to the slow path.
const MAX_ENV_SLOTS: u32 = 64;
/// An empty array is nearly always about to be filled.
const ROOM_IN_EMPTY_ARRAY: usize = 4;
const WORD: i32 = size_of::<Value>() as i32;

impl Builder<'_> {
    fn allocate(
        &mut self,
        name: &'static str,
        header: u64,
        mut fields: Vec<(Field, ValueId)>,
        list: Option<(Field, i32)>,
        types: Types,
    ) -> ValueId {
        let halves =
            [(Field::half(Region::Immutable, 0), header as u32), (SHAPE, (header >> 32) as u32)];
        fields.splice(0..0, halves.map(|(field, bits)| (field, self.graph().int(bits.into()))));
        let size =
            fields.iter().map(|(field, _)| field.offset + field.width as i32).max().unwrap_or(0)
                as u32;
        let (fields, args): (Vec<_>, Vec<_>) = fields.into_iter().unzip();
        let template = Arc::new(Template { name, size, fields, list });
        self.add(Inst { types, ..Inst::new(Op::Allocate(template), &args, Rep::Tagged) })
    }

    /// An object whose first inline slots hold `values` under `keys`.
    pub(super) fn new_object(
        &mut self,
        shape: ShapeId,
        keys: &[Symbol],
        values: &[ValueId],
    ) -> ValueId {
        let (capacity, null) = (self.vm.shape_capacity(shape), self.graph().null());
        let mut fields =
            vec![(LIST, self.graph().int(layout::empty_list() as i64)), (OVERFLOW, null)];
        for index in 0..capacity {
            let name = keys.get(index).copied().unwrap_or(Symbol::EMPTY);
            fields.push((
                property_field(name, Slot::inline(index)),
                values.get(index).map_or(null, |&value| self.boxed(value)),
            ));
        }
        let object = self.allocate(
            "object",
            layout::object_header(shape, capacity),
            fields,
            None,
            Types::OBJECT,
        );
        self.note_shape(object, shape);
        object
    }

    pub(super) fn new_array(&mut self, items: &[ValueId]) -> Option<ValueId> {
        let capacity = if items.is_empty() { ROOM_IN_EMPTY_ARRAY } else { items.len() };
        if items.len() > Object::MAX_INLINE_LIST {
            return None;
        }
        let start = layout::OBJECT_SLOTS + WORD;
        let inside = |field: Field, index: i32| Field {
            offset: start + field.offset + index * WORD,
            ..field
        };
        let [len, room] = [items.len(), capacity].map(|count| self.graph().int(count as i64));
        let mut fields = vec![
            (OVERFLOW, self.graph().null()),
            (inside(LEN, 0), len),
            (inside(CAPACITY, 0), room),
        ];
        let items =
            items.iter().copied().chain(std::iter::repeat(self.graph().null())).take(capacity);
        fields.extend(
            (0..).zip(items).map(|(index, item)| (inside(ELEMENT, index), self.boxed(item))),
        );
        let array = self.allocate(
            "array",
            layout::object_header(ShapeId::ARRAY, 0),
            fields,
            Some((LIST, start)),
            Types::OBJECT,
        );
        self.note_shape(array, ShapeId::ARRAY);
        Some(array)
    }

    /// An environment whose first slots hold `values`.
    pub(super) fn new_env(&mut self, values: &[ValueId], slots: u32) -> Option<ValueId> {
        let null = self.graph().null();
        let fields =
            (0..slots).map(|slot| (env_slot(slot), *values.get(slot as usize).unwrap_or(&null)));
        (slots <= MAX_ENV_SLOTS).then(|| {
            self.allocate(
                "env",
                layout::env_header(slots as usize),
                fields.collect(),
                None,
                Types::OTHER,
            )
        })
    }

    pub(super) fn new_closure(&mut self, function: Gc<Function>, env: ValueId) -> ValueId {
        if self.known_word(env) == Some(Value::NULL) {
            let closure = self.vm.closure(function, Value::NULL);
            return self.constant(closure.into());
        }
        let fields = vec![(CLOSURE_FUNCTION, self.constant(function.into())), (CLOSURE_ENV, env)];
        self.allocate("closure", layout::closure_header(), fields, None, Types::FUNCTION)
    }
}
