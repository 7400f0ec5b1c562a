//! Objects: a list and named properties in one cell. An array is an object with a list.
//!
//! ```text
//! header (shape, capacity) | list | overflow | inline slot 0 | inline slot 1 | ...
//! ```
//!
//! The shape says where each property is: in an inline slot, in the overflow buffer, or in the
//! shape itself. An object used as a map has no real shape, and its `overflow` is a hash table.
//!
//! | Module | Job |
//! | --- | --- |
//! | `list` | The list part |
//! | `shape`, `dictionary` | Shared layouts; the hash table of a map |
//! | `property` | An object's own properties |
//! | `lookup` | What `v.name` finds, for a value of any type |
//! | `class` | Making a class, and building an instance |

mod class;
mod dictionary;
mod list;
mod lookup;
mod property;
mod shape;

use std::cell::Cell;
use std::slice;

pub use class::ClassObject;
pub(crate) use dictionary::Dictionary;
pub(crate) use list::{EMPTY_LIST, ListHead};
pub(crate) use lookup::MemberCache;
pub use lookup::{Callee, Member, Table};
pub use property::Store;
pub(crate) use shape::Shapes;
pub use shape::{Offset, Property, ShapeId, Slot};

use crate::heap::{Gc, Header, Kind, Tracer};
use crate::{Value, Vm};

#[repr(C)]
pub struct Object {
    header: Header,
    /// The first element, behind a [`ListHead`].
    pub(crate) list: Cell<*mut Value>,
    /// Null, or a buffer: the slots that did not fit, or the hash table.
    pub(crate) overflow: Cell<Value>,
}

/// An object or array.
pub type Obj = Gc<Object>;

impl Object {
    /// The list is in a large cell.
    const LARGE_LIST: u8 = 1;
    const LARGE_TABLE: u8 = 2;
    pub(crate) const HAS_LARGE_STORAGE: u8 = Self::LARGE_LIST | Self::LARGE_TABLE;
    /// It holds a class's variables on behalf of the instance in its first slot.
    const STAND_IN: u8 = 4;

    pub const MAX_CAPACITY: usize = 60;
    /// The inline slots of an object that starts with no property.
    pub const DEFAULT_CAPACITY: usize = 4;

    #[inline(always)]
    pub fn shape(&self) -> ShapeId {
        self.header.shape()
    }
}

impl Obj {
    #[inline(always)]
    pub(crate) fn inline_slots(&self) -> &[Value] {
        // SAFETY: the tail starts with that many slots, all initialized.
        unsafe { slice::from_raw_parts(self.tail(), self.header.capacity.into()) }
    }

    /// The first inline slot, which stays in place even when the object becomes a dictionary.
    #[inline(always)]
    pub fn first_slot(self) -> Value {
        self.inline_slots().first().copied().unwrap_or(Value::NULL)
    }

    fn overflow_slots(&self) -> &[Value] {
        let Some(buffer) = self.overflow.get().as_cell() else { return &[] };
        // SAFETY: the buffer's count is its number of slots, all initialized.
        unsafe { slice::from_raw_parts(buffer.tail(), buffer.shape.get() as usize) }
    }

    /// # Safety
    /// The slot must be one of the object's shape.
    #[inline(always)]
    pub unsafe fn slot(self, slot: Slot) -> *mut Value {
        let base = match slot.is_inline() {
            true => self.address(),
            false => self.overflow.get().bits() as usize,
        };
        (base + slot.offset()) as *mut Value
    }

    /// # Safety
    /// The slot must be an inline one of the object's shape.
    #[inline(always)]
    pub unsafe fn inline_slot(self, slot: Slot) -> *mut Value {
        // SAFETY: by contract.
        unsafe {
            std::hint::assert_unchecked(slot.is_inline());
            self.slot(slot)
        }
    }

    #[inline(always)]
    pub(crate) fn trace(self, tracer: &mut Tracer<'_>) {
        tracer.visit_all(self.inline_slots());
        if self.list_capacity() != 0 {
            // SAFETY: the list lies in this cell or a buffer, and the flag says which space.
            unsafe {
                tracer.visit_storage(self.list.get().addr(), self.header.has(Object::LARGE_LIST));
            }
            tracer.visit_all(self.items());
        }
        if !self.overflow.get().is_null() {
            tracer.visit(self.overflow.get());
            match self.dictionary() {
                Some(table) => tracer.visit_all(table.words()),
                None => tracer.visit_all(self.overflow_slots()),
            }
        }
    }
}

impl Vm {
    /// `{}`
    pub fn object(&mut self) -> Obj {
        self.object_of(ShapeId::OBJECT, Object::DEFAULT_CAPACITY, 0)
    }

    /// An object of a shape whose slots all lie inline, with null in each.
    #[inline(always)]
    pub fn shaped_object(&mut self, shape: ShapeId) -> Obj {
        let (capacity, slots) = (self.shapes.capacity(shape), self.shapes.slot_count(shape));
        assert!(slots <= capacity, "the shape needs an overflow buffer");
        self.object_of(shape, capacity, 0)
    }

    /// Like [`Vm::shaped_object`], with the values of the first `count` slots.
    #[inline(always)]
    pub fn filled_object(
        &mut self,
        shape: ShapeId,
        count: usize,
        value_of: impl Fn(usize) -> Value,
    ) -> Obj {
        assert!(count <= self.shapes.slot_count(shape), "more values than the shape has slots");
        let object = self.shaped_object(shape);
        for index in 0..count {
            // SAFETY: the slot is inline, and the object is too young to need the barrier.
            unsafe { object.tail::<Value>().add(index).write(value_of(index)) };
        }
        object
    }

    #[inline(always)]
    fn object_of(&mut self, shape: ShapeId, capacity: usize, extra: usize) -> Obj {
        let object = Object {
            header: Header::with(Kind::Object, shape.bits(), capacity as u8),
            list: Cell::new(EMPTY_LIST.elements()),
            overflow: Cell::new(Value::NULL),
        };
        let object = self.allocate(capacity * 8 + extra, object);
        for index in 0..capacity {
            // SAFETY: the tail has room for the slots.
            unsafe { object.tail::<Value>().add(index).write(Value::NULL) };
        }
        object
    }
}
