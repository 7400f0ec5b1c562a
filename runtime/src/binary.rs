//! Binaries: shared, growable runs of bytes.
//!
//! The bytes are a window into a buffer, with spare room on either side, so that both ends grow
//! and shrink in amortized constant time.

use std::cell::Cell;
use std::ptr::NonNull;
use std::slice;

use crate::heap::{Gc, Header, Kind};
use crate::{Result, Value, Vm};

#[repr(C)]
pub struct Binary {
    header: Header,
    pub(crate) len: Cell<usize>,
    pub(crate) bytes: Cell<*mut u8>,
    /// The room from `bytes` on.
    pub(crate) capacity: Cell<usize>,
    storage: Cell<Value>,
}

/// A Binary.
pub type Bin = Gc<Binary>;

impl Binary {
    pub(crate) fn storage(&self) -> Value {
        self.storage.get()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len.get()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes. Take them again after anything that may run script code or change them.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the window is initialized, and a pointer into the buffer keeps it alive.
        unsafe { slice::from_raw_parts(self.bytes.get(), self.len()) }
    }

    /// Replaces a byte, and tells whether there was one at `index`.
    #[inline]
    pub fn set(&self, index: usize, byte: u8) -> bool {
        if index < self.len() {
            // SAFETY: the index is inside the window.
            unsafe { self.bytes.get().add(index).write(byte) };
        }
        index < self.len()
    }

    pub fn pop(&self) -> Option<u8> {
        let byte = *self.bytes().last()?;
        self.len.set(self.len() - 1);
        Some(byte)
    }

    pub fn shift(&self) -> Option<u8> {
        let byte = *self.bytes().first()?;
        self.move_start(1);
        Some(byte)
    }

    fn move_start(&self, by: isize) {
        self.bytes.set(self.bytes.get().wrapping_offset(by));
        self.len.set(self.len().wrapping_sub_signed(by));
        self.capacity.set(self.capacity.get().wrapping_sub_signed(by));
    }
}

impl Bin {
    /// Appends `bytes`, which may be its own.
    pub fn extend(self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        let len = self.len();
        self.reserve(vm, len + bytes.len())?;
        // SAFETY: there is room behind the window.
        unsafe { self.bytes.get().add(len).copy_from(bytes.as_ptr(), bytes.len()) };
        self.len.set(len + bytes.len());
        Ok(())
    }

    /// Puts `bytes`, which may be its own, in front.
    pub fn prepend(self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        let start = self.storage().as_cell().map_or(self.bytes.get(), |buffer| buffer.tail());
        if self.bytes.get().addr() - start.addr() < bytes.len() {
            self.relocate(vm, bytes.len() + self.len() / 2, self.len())?;
        }
        self.move_start(-(bytes.len() as isize));
        // SAFETY: the window has just grown by that much.
        unsafe { self.bytes.get().copy_from(bytes.as_ptr(), bytes.len()) };
        Ok(())
    }

    /// Cuts it, or fills it with zeros, to `len` bytes.
    pub fn resize(self, vm: &mut Vm, len: usize) -> Result<()> {
        self.reserve(vm, len)?;
        let old = self.len.replace(len);
        // SAFETY: there is room for `len` bytes.
        unsafe { self.bytes.get().add(old).write_bytes(0, len.saturating_sub(old)) };
        Ok(())
    }

    fn reserve(self, vm: &mut Vm, len: usize) -> Result<()> {
        if len <= self.capacity.get() {
            return Ok(());
        }
        self.relocate(vm, 0, len.max(self.len() * 2).max(8))
    }

    fn relocate(self, vm: &mut Vm, front: usize, capacity: usize) -> Result<()> {
        // One spare byte keeps the pointer inside the buffer when the window is empty.
        let buffer = vm.allocate_buffer(capacity.saturating_add(front + 1), 0)?;
        let bytes = buffer.tail::<u8>().wrapping_add(front);
        // SAFETY: the fresh buffer has room for the window.
        unsafe { bytes.copy_from_nonoverlapping(self.bytes.get(), self.len()) };
        self.bytes.set(bytes);
        self.capacity.set(capacity);
        self.storage.set(buffer.into());
        vm.heap.remember(self);
        Ok(())
    }
}

impl Vm {
    /// A Binary with a copy of `bytes`.
    pub fn binary(&mut self, bytes: &[u8]) -> Result<Bin> {
        let empty = Binary {
            header: Header::new(Kind::Binary),
            len: Cell::new(0),
            bytes: Cell::new(NonNull::dangling().as_ptr()),
            capacity: Cell::new(0),
            storage: Cell::new(Value::NULL),
        };
        let binary = self.allocate(0, empty);
        binary.extend(self, bytes)?;
        Ok(binary)
    }
}
