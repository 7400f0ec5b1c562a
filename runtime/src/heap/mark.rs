//! Marking: which cells each kind of cell keeps alive.

use std::ops::Range;

use super::block::Block;
use super::{Age, Gc, Header, Heap, Kind};
use crate::binary::Binary;
use crate::host::HostCell;
use crate::number::Big;
use crate::object::Object;
use crate::string::StringCell;
use crate::{Closure, Env, Function, Global, Value};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Minor,
    Major,
    /// Marks nothing, and panics at a cell that is not marked already.
    Verify,
}

/// Receives the values that a cell refers to.
pub struct Tracer<'heap> {
    pub(super) heap: &'heap mut Heap,
    pub(super) mode: Mode,
    /// The size of all that this tracer has marked.
    pub(super) marked_bytes: usize,
    /// How much of that is in large cells.
    pub(super) large_bytes: usize,
    /// How much stack it has scanned.
    pub(super) scanned_bytes: usize,
    /// Buffers of values that a stack points into. If no owner turns up, a borrowed slice is all
    /// that holds the values, and they are found conservatively.
    borrowed: Vec<Gc<Header>>,
}

impl<'heap> Tracer<'heap> {
    pub(super) fn new(heap: &'heap mut Heap, mode: Mode) -> Self {
        Tracer {
            heap,
            mode,
            marked_bytes: 0,
            large_bytes: 0,
            scanned_bytes: 0,
            borrowed: Vec::new(),
        }
    }

    /// Keeps `value` alive.
    #[inline(always)]
    pub fn visit(&mut self, value: impl Into<Value>) {
        if let Some(cell) = value.into().as_cell() {
            self.visit_cell(cell);
        }
    }

    #[inline]
    pub fn visit_all(&mut self, values: &[Value]) {
        // In reverse, so that the work list gives them back in the order they lie in memory.
        values.iter().rev().for_each(|&value| self.visit(value));
    }

    /// Counts memory that the traced cell owns outside the heap as surviving.
    pub fn count_external(&mut self, bytes: usize) {
        self.marked_bytes += bytes;
    }

    #[inline(always)]
    fn visit_cell(&mut self, cell: Gc<Header>) {
        if self.mode == Mode::Minor && cell.age.get() != Age::Young {
            return;
        }
        if self.mark(cell) {
            self.heap.work.push(cell);
        }
    }

    /// Keeps a buffer alive; the caller visits what it holds.
    ///
    /// # Safety
    /// As for [`Heap::cell_around`].
    #[inline]
    pub(crate) unsafe fn visit_storage(&mut self, address: usize, is_large: bool) {
        // SAFETY: passed on to the caller.
        self.mark(unsafe { self.heap.cell_around(address, is_large) });
    }

    /// Tells whether the cell was unmarked.
    #[inline(always)]
    fn mark(&mut self, cell: Gc<Header>) -> bool {
        let size = if cell.has(Header::LARGE) {
            self.mark_large(cell)
        } else {
            // SAFETY: a cell that is not large lies in a block.
            let block = unsafe { Block::containing(cell.address()) };
            if block.mark(block.index_of(cell.address())) { block.cell_size() } else { 0 }
        };
        if size == 0 {
            return false;
        }
        assert!(self.mode != Mode::Verify, "missing write barrier for a {:?}", cell.kind);
        self.marked_bytes += size;
        cell.age.set(Age::Old);
        true
    }

    #[cold]
    fn mark_large(&mut self, cell: Gc<Header>) -> usize {
        let large = self.heap.large.get_mut(&cell.address()).expect("a large cell is listed");
        if std::mem::replace(&mut large.is_marked, true) {
            return 0;
        }
        self.large_bytes += large.size;
        large.size
    }

    /// Keeps alive whatever any word in the range may point into.
    ///
    /// # Safety
    /// The range must be readable and aligned to 8.
    pub(crate) unsafe fn scan(&mut self, range: Range<usize>) {
        self.scanned_bytes += range.len();
        if self.mode == Mode::Verify {
            return;
        }
        // The frames of a recursion repeat the same functions and return addresses.
        let mut recent = [0; 64];
        for address in range.clone().step_by(8) {
            // SAFETY: readable by contract; volatile because it may never have been written.
            let word = unsafe { (address as *const usize).read_volatile() };
            let is_new = std::mem::replace(&mut recent[word / 8 % 64], word) != word;
            // Many words of a stack point into it.
            if is_new && !range.contains(&word) {
                self.visit_ambiguous(word);
            }
        }
    }

    pub(super) fn visit_ambiguous(&mut self, word: usize) {
        // Most words that are no address are small integers, negative ones or doubles.
        if !(1 << 20..1 << 56).contains(&word) {
            return;
        }
        let heap = &*self.heap;
        let cell = match heap.chunks.block_at(word) {
            Some(block) => block.allocated_cell(word),

            None => heap.large_cell_at(word).or_else(|| heap.outside.owner_of(word)),
        };
        let Some(cell) = cell else { return };
        // SAFETY: the cell is allocated, and so initialized.
        let cell: Gc<Header> = unsafe { Gc::from_address(cell) };
        if cell.kind == Kind::Buffer && cell.has(Header::HOLDS_VALUES) {
            self.borrowed.push(cell);
        } else if self.mark(cell) {
            self.heap.work.push(cell);
        }
    }

    /// Traces everything reachable from the cells marked so far.
    pub(super) fn drain(&mut self) {
        loop {
            while let Some(cell) = self.heap.work.pop() {
                self.trace(cell);
            }
            let Some(buffer) = self.borrowed.pop() else { return };
            let before = self.marked_bytes;
            if self.mark(buffer) {
                let size = self.marked_bytes - before;
                // SAFETY: this is the extent of the buffer.
                unsafe { self.scan(buffer.address()..buffer.address() + size) };
            }
        }
    }

    #[inline(always)]
    pub(super) fn trace(&mut self, cell: Gc<Header>) {
        // SAFETY: each arm casts to the type that its kind names.
        unsafe {
            match cell.kind {
                Kind::Object => cell.cast::<Object>().trace(self),
                Kind::String => cell.cast::<StringCell>().trace(self),
                Kind::Closure => {
                    let closure = cell.cast::<Closure>();
                    self.visit(closure.function);
                    self.visit(closure.env);
                }
                Kind::Env => self.visit_all(cell.cast::<Env>().slots()),
                Kind::Global => self.visit(cell.cast::<Global>().get()),
                Kind::Binary => self.visit(cell.cast::<Binary>().storage()),
                Kind::Function => cell.cast::<Function>().trace(self),
                Kind::Host => cell.cast::<HostCell>().trace(self),
                Kind::Big => self.count_external(cell.cast::<Big>().external_size()),
                Kind::Buffer | Kind::Long | Kind::BoxedDouble => {}
                Kind::Null | Kind::Int | Kind::Double => unreachable!("not the kind of a cell"),
            }
        }
    }
}
