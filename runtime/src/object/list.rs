//! The list part of an object.
//!
//! `list` points at the first element, and the word before it holds the length and the capacity.
//! `shift` moves that word over the element it removes, and `unshift` moves it back into spare
//! room, so both take constant time. A short literal keeps its elements in the object's own cell.

use std::cell::Cell;
use std::slice;

use super::{Obj, Object, ShapeId};
use crate::heap::{Header, Kind};
use crate::{Result, Value, Vm};

#[repr(C, align(8))]
pub(crate) struct ListHead {
    pub len: Cell<u32>,
    pub capacity: Cell<u32>,
}

/// The head that all objects without a list share.
#[repr(C, align(8))]
pub(crate) struct EmptyList([u32; 2]);

/// Nothing writes to a list whose capacity is 0.
pub(crate) static EMPTY_LIST: EmptyList = EmptyList([0, 0]);

impl EmptyList {
    #[inline(always)]
    pub fn elements(&'static self) -> *mut Value {
        std::ptr::from_ref(self).wrapping_add(1).cast_mut().cast()
    }
}

impl Object {
    /// The longest list that is allocated with its object.
    pub const MAX_INLINE_LIST: usize = 16;

    #[inline(always)]
    fn head(&self) -> &ListHead {
        // SAFETY: a head precedes every list.
        unsafe { &*self.list.get().cast::<ListHead>().sub(1) }
    }

    /// The number of elements.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.head().len.get() as usize
    }

    /// Whether it has no elements; it may have properties.
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub(super) fn list_capacity(&self) -> usize {
        self.head().capacity.get() as usize
    }

    /// Whether one more element fits without allocating.
    #[inline(always)]
    pub fn has_spare_room(&self) -> bool {
        self.len() < self.list_capacity()
    }

    /// The elements. Take them again after anything that may run script code or change the list.
    #[inline(always)]
    pub fn items(&self) -> &[Value] {
        // SAFETY: that many elements are initialized, and a pointer into them keeps them alive.
        unsafe { slice::from_raw_parts(self.list.get(), self.len()) }
    }

    /// The element at `index`, or null past the end.
    #[inline(always)]
    pub fn at(&self, index: usize) -> Value {
        self.items().get(index).copied().unwrap_or(Value::NULL)
    }

    #[inline]
    pub fn pop(&self) -> Option<Value> {
        let last = *self.items().last()?;
        self.head().len.set(self.len() as u32 - 1);
        Some(last)
    }

    pub fn shift(&self) -> Option<Value> {
        let first = *self.items().first()?;
        let (len, capacity) = (self.len() - 1, self.list_capacity() - 1);
        if capacity == 0 {
            self.list.set(EMPTY_LIST.elements());
            self.header.set_flag(Object::LARGE_LIST, false);
        } else {
            // SAFETY: the new head takes the place of the removed element.
            unsafe { self.install(self.list.get().add(1), len, capacity) };
        }
        Some(first)
    }

    pub fn truncate(&self, len: usize) {
        if len < self.len() {
            self.head().len.set(len as u32);
        }
    }

    /// # Safety
    /// `list` must have a free word before it, room for `capacity` elements, and `len` of them.
    #[inline(always)]
    unsafe fn install(&self, list: *mut Value, len: usize, capacity: usize) {
        let head = ListHead { len: Cell::new(len as u32), capacity: Cell::new(capacity as u32) };
        // SAFETY: by contract.
        unsafe { list.cast::<ListHead>().sub(1).write(head) };
        self.list.set(list);
    }
}

impl Obj {
    #[inline(always)]
    pub fn push(self, vm: &mut Vm, value: Value) -> Result<()> {
        let len = self.len();
        if len == self.list_capacity() {
            self.reserve(vm, len + 1)?;
        }
        self.head().len.set(len as u32 + 1);
        // SAFETY: there is room for one more.
        unsafe { self.write(vm, len, value) };
        Ok(())
    }

    pub fn unshift(self, vm: &mut Vm, value: Value) -> Result<()> {
        if !self.has_room_in_front(vm) {
            self.relocate(vm, self.len() / 2 + 2, self.list_capacity().min(self.len() * 2))?;
        }
        // SAFETY: the word before the head is spare, so the head moves there.
        unsafe {
            self.install(self.list.get().sub(1), self.len() + 1, self.list_capacity() + 1);
            self.write(vm, 0, value);
        }
        Ok(())
    }

    /// Sets an element, first filling with null up to it.
    #[inline(always)]
    pub fn set_at(self, vm: &mut Vm, index: usize, value: Value) -> Result<()> {
        if index >= self.len() {
            self.resize(vm, index.saturating_add(1))?;
        }
        // SAFETY: the element exists.
        unsafe { self.write(vm, index, value) };
        Ok(())
    }

    /// Appends `values`, which may be its own elements.
    pub fn extend(self, vm: &mut Vm, values: &[Value]) -> Result<()> {
        let len = self.len();
        if values.is_empty() {
            return Ok(());
        }
        self.reserve(vm, len + values.len())?;
        self.head().len.set((len + values.len()) as u32);
        for (index, &value) in (len..).zip(values) {
            // SAFETY: there is room for all of them.
            unsafe { self.write(vm, index, value) };
        }
        Ok(())
    }

    /// Cuts the list, or fills it with null, to `len` elements.
    pub fn resize(self, vm: &mut Vm, len: usize) -> Result<()> {
        if len <= self.len() {
            self.truncate(len);
            return Ok(());
        }
        self.reserve(vm, len)?;
        for index in self.head().len.replace(len as u32) as usize..len {
            // SAFETY: there is room for `len` elements.
            unsafe { self.list.get().add(index).write(Value::NULL) };
        }
        Ok(())
    }

    /// Makes room for `len` elements in all.
    #[inline(never)]
    pub fn reserve(self, vm: &mut Vm, len: usize) -> Result<()> {
        if len <= self.list_capacity() {
            return Ok(());
        }
        let doubled = (self.len() * 2 + 2).min(Vm::MAX_ALLOCATION / 8 - 4);
        self.relocate(vm, 0, len.max(doubled).max(4))
    }

    /// # Safety
    /// `index` must be below the capacity.
    #[inline(always)]
    unsafe fn write(self, vm: &mut Vm, index: usize, value: Value) {
        let slot = self.list.get().wrapping_add(index);
        // SAFETY: by contract.
        unsafe { slot.write(value) };
        vm.heap.barrier(self, slot, value);
    }

    fn has_room_in_front(self, vm: &Vm) -> bool {
        if self.list_capacity() == 0 {
            return false;
        }
        let list = self.list.get().addr();
        // SAFETY: the list lies in this cell or a buffer, and the flag says which space.
        let cell = unsafe { vm.heap.cell_around(list, self.header.has(Object::LARGE_LIST)) };
        cell.kind == Kind::Buffer && list - size_of::<ListHead>() > cell.tail::<u8>().addr()
    }

    fn relocate(self, vm: &mut Vm, front: usize, capacity: usize) -> Result<()> {
        let capacity = capacity.max(1);
        let buffer = vm.allocate_value_buffer(capacity.saturating_add(front + 1), 0)?;
        let len = self.len();
        // SAFETY: the fresh buffer has room for `front` spare words, the head and the elements.
        unsafe {
            let list = buffer.tail::<Value>().add(front + 1);
            list.copy_from_nonoverlapping(self.list.get(), len);
            self.install(list, len, capacity);
        }
        self.header.set_flag(Object::LARGE_LIST, buffer.has(Header::LARGE));
        vm.heap.remember(self);
        Ok(())
    }
}

impl Vm {
    /// `[]`. It is also the way to collect values in Rust: an array keeps them alive.
    #[inline]
    pub fn array(&mut self) -> Obj {
        self.object_of(ShapeId::ARRAY, 0, 0)
    }

    /// An array of `values`, which something else must keep alive meanwhile.
    #[inline]
    pub fn array_of(&mut self, values: &[Value]) -> Result<Obj> {
        if values.len() > Object::MAX_INLINE_LIST {
            let array = self.array();
            return array.extend(self, values).map(|()| array);
        }
        Ok(self.short_array(values.iter().copied()))
    }

    /// An array in one cell, of at most [`Object::MAX_INLINE_LIST`] values.
    #[inline(always)]
    pub fn short_array(&mut self, values: impl ExactSizeIterator<Item = Value>) -> Obj {
        let capacity = values.len().min(Object::MAX_INLINE_LIST);
        if capacity == 0 {
            return self.array();
        }
        let array = self.object_of(ShapeId::ARRAY, 0, size_of::<ListHead>() + capacity * 8);
        let list = array.tail::<Value>().wrapping_add(1);
        let mut len = 0;
        for value in values.take(capacity) {
            // SAFETY: the tail has room for the head and `capacity` elements.
            unsafe { list.add(len).write(value) };
            len += 1;
        }
        // SAFETY: as above.
        unsafe { array.install(list, len, capacity) };
        array
    }
}
