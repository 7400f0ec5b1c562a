//! The memory of stacks, and the pool that it is reused from.
//!
//! A *segment* holds a machine stack and the interpreter's registers, growing apart from a point
//! in the middle, so that a shallow fiber touches one page and the collector scans one range:
//!
//! ```text
//! | slack for Rust code | <- machine stack | registers -> |
//! ```

use std::cell::RefCell;
use std::rc::Rc;

use corosensei::stack::{Stack, StackPointer};

use super::Context;
use crate::{Value, pages};

/// What library functions and leaf frames may use below the limit without checking.
pub(super) const SLACK: usize = 256 << 10;
/// An odd number of pages, which spreads the tops of fibers over the processor's tables.
const FIBER_SEGMENT: usize = SLACK + (132 << 10);
const FIBERS_PER_ARENA: usize = 64;
/// Free fiber segments beyond this many give their pages back.
const WARM_FIBERS: usize = 256;
pub(super) const SEGMENT: usize = 16 << 20;

/// One stretch of stack, which goes back to its pool when dropped.
pub(super) struct Segment {
    start: usize,
    size: usize,
    pool: Rc<StackPool>,
}

impl Segment {
    /// Where the machine stack and the registers meet: in the upper half of a page, and not at the
    /// same place in each segment, or the tops of all fibers would compete for a few cache lines.
    fn middle(&self) -> usize {
        let colour = self.start / FIBER_SEGMENT % 24 * 64;
        (self.start + SLACK + (self.size - SLACK) / 2) & !0xfff | (0x800 + colour)
    }

    pub fn context(&self) -> Context {
        Context {
            stack_limit: self.start + SLACK,
            registers_top: self.middle() as *mut Value,
            registers_end: (self.start + self.size) as *mut Value,
            ..Context::IDLE
        }
    }
}

// SAFETY: the range is mapped, aligned and this segment's alone. It has no guard page, since each
// would cost a mapping; every entry checks the limit instead, which leaves `SLACK` to spare.
unsafe impl Stack for Segment {
    #[inline]
    fn base(&self) -> StackPointer {
        StackPointer::new(self.middle()).expect("a mapping is not at 0")
    }

    fn limit(&self) -> StackPointer {
        StackPointer::new(self.start).expect("a mapping is not at 0")
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        let mut free = self.pool.0.borrow_mut();
        if self.size == FIBER_SEGMENT {
            free.warm.push(self.start);
            if free.warm.len() >= free.next_trim {
                free.trim();
            }
        } else {
            free.spare.push((self.start, self.size));
            if free.spare.len() > 4 {
                let (start, size) = free.spare.remove(0);
                // SAFETY: the segment is not in use.
                unsafe { pages::unmap(start, size) };
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct StackPool(RefCell<FreeStacks>);

#[derive(Default)]
struct FreeStacks {
    /// Fiber segments are cut from arenas, since a process may have only so many mappings.
    arenas: Vec<usize>,
    warm: Vec<usize>,
    cold: Vec<usize>,
    next_trim: usize,
    spare: Vec<(usize, usize)>,
}

impl FreeStacks {
    /// Gives back the pages of most free fiber segments, a batch at a time.
    fn trim(&mut self) {
        self.next_trim = WARM_FIBERS * 32;
        let mut surplus: Vec<_> =
            self.warm.drain(..self.warm.len().saturating_sub(WARM_FIBERS)).collect();
        surplus.sort_unstable();
        for run in surplus.chunk_by(|a, b| a + FIBER_SEGMENT == *b) {
            // SAFETY: the segments are not in use.
            unsafe { pages::discard(run[0], run.len() * FIBER_SEGMENT) };
        }
        self.cold.append(&mut surplus);
    }
}

impl Drop for FreeStacks {
    fn drop(&mut self) {
        let arenas = self.arenas.iter().map(|&start| (start, FIBER_SEGMENT * FIBERS_PER_ARENA));
        for (start, size) in arenas.chain(self.spare.iter().copied()) {
            // SAFETY: every segment holds the pool, so none is in use.
            unsafe { pages::unmap(start, size) };
        }
    }
}

impl StackPool {
    pub(super) fn fiber_segment(self: &Rc<Self>) -> Option<Segment> {
        let mut free = self.0.borrow_mut();
        if free.warm.is_empty() && free.cold.is_empty() {
            let arena = map_stack(FIBER_SEGMENT * FIBERS_PER_ARENA)?;
            free.arenas.push(arena);
            free.cold.extend((0..FIBERS_PER_ARENA).map(|index| arena + index * FIBER_SEGMENT));
        }
        let start = free.warm.pop().or_else(|| free.cold.pop())?;
        Some(Segment { start, size: FIBER_SEGMENT, pool: self.clone() })
    }

    pub(super) fn segment(self: &Rc<Self>, size: usize) -> Option<Segment> {
        let spare = &mut self.0.borrow_mut().spare;
        let start = match spare.iter().rposition(|spare| spare.1 == size) {
            Some(index) => spare.remove(index).0,
            None => map_stack(size)?,
        };
        Some(Segment { start, size, pool: self.clone() })
    }
}

fn map_stack(size: usize) -> Option<usize> {
    pages::map(size).inspect(|&start| pages::prefer_small(start, size))
}
