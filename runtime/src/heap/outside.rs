//! Memory in Rust's heap that a cell owns and lends out as a slice.
//!
//! The optimizer may keep only the slice in a frame, and drop the pointer to the cell. Listing the
//! memory here lets the conservative scan find the cell from the slice.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::Value;

/// The end and the owner of each stretch, by its start. An owner removes its own when it is dropped.
#[derive(Clone, Default)]
pub(crate) struct Outside(Rc<RefCell<BTreeMap<usize, (usize, Value)>>>);

impl Outside {
    pub fn insert<T>(&self, memory: &[T], owner: Value) {
        let range = memory.as_ptr_range();
        self.0.borrow_mut().insert(range.start.addr(), (range.end.addr(), owner));
    }

    pub fn remove<T>(&self, memory: &[T]) {
        self.0.borrow_mut().remove(&memory.as_ptr().addr());
    }

    /// The address of the cell that owns the memory at `address`.
    #[inline]
    pub fn owner_of(&self, address: usize) -> Option<usize> {
        let stretches = Some(self.0.borrow()).filter(|all| !all.is_empty())?;
        let (end, owner) = *stretches.range(..=address).next_back()?.1;
        (address <= end).then_some(owner.bits() as usize)
    }
}
