//! The heap: non-moving, generational, with cells bumped out of size-class blocks.
//!
//! A cell that survives one collection is old, and stays marked until the next major one. A minor
//! collection therefore traces only from the roots and from the old cells that the write barrier
//! has recorded. Machine stacks are scanned conservatively, cells precisely.
//!
//! Invariants: a cell is fully initialized before the next allocation, and every store of a value
//! into an existing cell is followed by [`Heap::barrier`] or [`Heap::remember`].
//!
//! | Module | Job |
//! | --- | --- |
//! | `cell` | The header of every cell, and the pointer to one |
//! | `block` | Blocks of equal-sized cells |
//! | `collect`, `mark` | A collection and when one is due; what each kind of cell keeps alive |
//! | `outside` | Memory in Rust's heap that a cell owns |

mod block;
mod cell;
mod collect;
mod mark;
mod outside;

use std::alloc::{self, Layout};
use std::collections::BTreeMap;
use std::ops::Range;

use block::{Block, Chunks};
pub(crate) use block::{CLASS_COUNT, CLASS_SIZES, MAX_CELL, class_of};
pub use cell::{Age, CellType, Gc, Header, Kind};
pub use collect::Collection;
pub use mark::Tracer;
pub(crate) use outside::Outside;

use crate::object::Object;
use crate::{Result, Value, Vm};

/// The free cells that allocation is bumping through. Compiled code does the same, inline.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Run {
    pub cursor: usize,
    pub limit: usize,
}

/// The blocks of one cell size.
#[derive(Default)]
struct SizeClass {
    /// Allocated from since the last collection; the last is the current one.
    young: Vec<Block>,
    /// Where the search for free cells goes on in the current block.
    next_index: usize,
    /// With enough free cells to be worth allocating from.
    partial: Vec<Block>,
    full: Vec<Block>,
}

/// A cell too big for a block.
struct Large {
    size: usize,
    is_marked: bool,
}

/// How much work the collector has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeapStats {
    pub minor_collections: u64,
    pub major_collections: u64,
    pub time: std::time::Duration,
    /// Bytes handed out up to the last collection.
    pub allocated: u64,
}

#[repr(C)]
pub struct Heap {
    pub(crate) runs: [Run; CLASS_COUNT],
    classes: [SizeClass; CLASS_COUNT],
    chunks: Chunks,
    large: BTreeMap<usize, Large>,
    /// No large cell has ever lain outside this, which spares most words of a stack the search.
    large_span: Range<usize>,
    young_large: Vec<usize>,
    pub(crate) outside: Outside,
    /// Cells that own Rust memory, the young ones last.
    finalizable: Vec<Gc<Header>>,
    old_finalizable: usize,
    /// Roots that live as long as the engine, the young ones last.
    permanent: Vec<Value>,
    old_permanent: usize,
    remembered: Vec<Gc<Header>>,
    /// Written slots of objects too big to trace whole.
    remembered_slots: Vec<*const u64>,
    work: Vec<Gc<Header>>,
    /// Bytes allocated since the last collection, memory outside the heap included.
    young_bytes: usize,
    nursery_size: usize,
    old_bytes: usize,
    allocated_since_major: usize,
    major_threshold: usize,
    limit: usize,
    /// Collect at nearly every allocation, check the barriers and poison what is freed.
    is_stressed: bool,
    pub stats: HeapStats,
}

impl Heap {
    const MAX_REMEMBERED_SLOTS: usize = 1 << 20;

    pub(crate) fn new(limit: Option<usize>, is_stressed: bool) -> Heap {
        Heap {
            runs: [Run::default(); CLASS_COUNT],
            classes: std::array::from_fn(|_| SizeClass::default()),
            chunks: Chunks::default(),
            large: BTreeMap::new(),
            large_span: 0..0,
            young_large: Vec::new(),
            outside: Outside::default(),
            finalizable: Vec::new(),
            old_finalizable: 0,
            permanent: Vec::new(),
            old_permanent: 0,
            remembered: Vec::new(),
            remembered_slots: Vec::new(),
            work: Vec::new(),
            young_bytes: 0,
            nursery_size: if is_stressed { 0 } else { collect::MIN_NURSERY },
            old_bytes: 0,
            allocated_since_major: 0,
            major_threshold: collect::MIN_MAJOR_THRESHOLD,
            limit: limit.unwrap_or(usize::MAX),
            is_stressed,
            stats: HeapStats::default(),
        }
    }

    /// Keeps `value` alive as long as the engine.
    pub fn pin(&mut self, value: Value) {
        if let Some(cell) = value.as_cell().filter(|cell| !cell.has(Header::PINNED)) {
            cell.set_flag(Header::PINNED, true);
            self.permanent.push(value);
        }
    }

    /// Makes a number that has just been boxed old at once, so that storing it needs no barrier.
    pub fn tenure_number(&mut self, number: Value) {
        if let Some(cell) =
            number.as_cell().filter(|cell| matches!(cell.kind, Kind::Long | Kind::BoxedDouble))
        {
            // SAFETY: a boxed number is small, so it lies in a block.
            let block = unsafe { Block::containing(cell.address()) };
            block.mark(block.index_of(cell.address()));
            cell.age.set(Age::Old);
            self.old_bytes += block.cell_size();
        }
    }

    /// Counts memory that a cell owns outside the heap toward the next collection.
    pub fn count_external(&mut self, bytes: usize) {
        self.young_bytes += bytes;
    }

    /// The write barrier: call it after storing `value` at `slot`, which belongs to `owner`.
    #[inline(always)]
    pub fn barrier<T>(&mut self, owner: Gc<T>, slot: *const Value, value: Value) {
        if owner.header().age.get() == Age::Old
            && value.as_cell().is_some_and(|cell| cell.age.get() == Age::Young)
        {
            self.record_store(owner.header(), slot);
        }
    }

    /// The barrier's slow path, for a young cell stored into an old one.
    #[cold]
    pub fn record_store(&mut self, owner: Gc<Header>, slot: *const Value) {
        let is_huge = owner.kind == Kind::Object && owner.has(Object::HAS_LARGE_STORAGE);
        if is_huge && self.remembered_slots.len() < Self::MAX_REMEMBERED_SLOTS {
            self.remembered_slots.push(slot.cast());
        } else {
            self.remember(owner);
        }
    }

    /// Has the next collection trace `owner` again, whatever was stored into it.
    #[inline]
    pub fn remember<T>(&mut self, owner: Gc<T>) {
        let owner = owner.header();
        if owner.age.get() == Age::Old {
            owner.age.set(Age::Remembered);
            self.remembered.push(owner);
        }
    }

    /// The start of the cell that `address` points into.
    ///
    /// # Safety
    /// It must point into a live cell, which is large exactly if `is_large`.
    #[inline]
    pub(crate) unsafe fn cell_around(&self, address: usize, is_large: bool) -> Gc<Header> {
        // SAFETY: the caller names the right space, so the search finds that cell.
        unsafe {
            if is_large {
                return Gc::from_address(self.large_cell_at(address).unwrap_unchecked());
            }
            let block = Block::containing(address);
            Gc::from_address(block.cell(block.index_of(address)))
        }
    }

    #[inline]
    fn large_cell_at(&self, address: usize) -> Option<usize> {
        if !self.large_span.contains(&address) {
            return None;
        }
        let (&start, large) = self.large.range(..=address).next_back()?;
        (address <= start + large.size).then_some(start)
    }

    /// Points the class's run at more free cells. False if the system has no memory left.
    fn refill(&mut self, class: usize) -> bool {
        let blocks = &mut self.classes[class];
        loop {
            if let Some(&block) = blocks.young.last()
                && let Some(mut cells) = block.free_run(blocks.next_index)
            {
                if self.is_stressed {
                    cells.end = cells.start + 1;
                }
                blocks.next_index = cells.end;
                let run = Run { cursor: block.cell(cells.start), limit: block.cell(cells.end) };
                block.set_young_end(run.limit);
                self.young_bytes += run.limit - run.cursor;
                self.runs[class] = run;
                return true;
            }
            let Some(block) = blocks.partial.pop().or_else(|| self.chunks.take()) else {
                return false;
            };
            block.format(CLASS_SIZES[class]);
            blocks.young.push(block);
            blocks.next_index = 0;
        }
    }

    fn large_layout(size: usize) -> Option<Layout> {
        Layout::from_size_align(size, 16).ok()
    }
}

impl Vm {
    /// The most that one string, array or Binary may take.
    pub const MAX_ALLOCATION: usize = (1 << 32) - (1 << 12);

    /// Room for a cell of `size` bytes, at most [`MAX_CELL`]. The caller initializes it at once.
    #[inline(always)]
    pub fn allocate_raw(&mut self, size: usize) -> usize {
        let class = class_of(size);
        let run = &mut self.heap.runs[class];
        if run.cursor == run.limit {
            return self.allocate_slowly(class);
        }
        let cell = run.cursor;
        run.cursor += CLASS_SIZES[class];
        cell
    }

    #[cold]
    #[inline(never)]
    fn allocate_slowly(&mut self, class: usize) -> usize {
        self.collect_if_due();
        if !self.heap.refill(class) {
            self.collect(Collection::Major);
            if !self.heap.refill(class) {
                self.die_of_exhaustion();
            }
        }
        let run = &mut self.heap.runs[class];
        run.cursor += CLASS_SIZES[class];
        run.cursor - CLASS_SIZES[class]
    }

    /// A cell that starts with `cell` and has `extra` more bytes, for the caller to fill at once.
    #[inline(always)]
    pub(crate) fn allocate<T>(&mut self, extra: usize, cell: T) -> Gc<T> {
        let address = self.allocate_raw(size_of::<T>() + extra);
        // SAFETY: the memory is free, aligned to 8 and big enough.
        unsafe {
            (address as *mut T).write(cell);
            Gc::from_address(address)
        }
    }

    /// Like [`Vm::allocate`] for a size that a script chose, which may be large or absurd.
    #[inline]
    pub(crate) fn try_allocate<T>(&mut self, extra: usize, cell: T) -> Result<Gc<T>> {
        if extra <= MAX_CELL - size_of::<T>() {
            return Ok(self.allocate(extra, cell));
        }
        let address = self.allocate_large(extra.saturating_add(size_of::<T>()))?;
        // SAFETY: the memory is fresh, aligned and big enough.
        let cell: Gc<T> = unsafe {
            (address as *mut T).write(cell);
            Gc::from_address(address)
        };
        cell.header().set_flag(Header::LARGE, true);
        Ok(cell)
    }

    #[inline(never)]
    fn allocate_large(&mut self, size: usize) -> Result<usize> {
        self.check_size(size)?;
        self.collect_if_due();
        for attempt in 0..2 {
            if attempt > 0 {
                self.collect(Collection::Major);
            }
            let heap = &mut self.heap;
            let Some(layout) = Heap::large_layout(size) else { break };
            if heap.old_bytes + heap.young_bytes + size > heap.limit {
                continue;
            }
            // SAFETY: the size is not zero.
            let address = unsafe { alloc::alloc(layout) } as usize;
            if address != 0 {
                heap.large.insert(address, Large { size, is_marked: false });
                let Range { start, end } = heap.large_span;
                heap.large_span = if end == 0 { address } else { start.min(address) }
                    ..end.max(address + size + 1);
                heap.young_large.push(address);
                heap.young_bytes += size;
                return Ok(address);
            }
        }
        Err(self.halt(crate::Halt::OutOfMemory))
    }

    /// Runs `build`, which may leave cells unfinished between allocations, with no collection.
    pub fn without_collection<R>(&mut self, build: impl FnOnce(&mut Vm) -> R) -> R {
        let top = std::mem::replace(&mut self.context.registers_top, std::ptr::null_mut());
        let result = build(self);
        self.context.registers_top = top;
        result
    }

    /// Throws if no value could be `bytes` long. Call it before building one in Rust's heap.
    #[inline]
    pub fn check_size(&mut self, bytes: usize) -> Result<()> {
        if bytes > Self::MAX_ALLOCATION {
            return Err(self.throw_system("Too large a value: the limit is 4 GB"));
        }
        Ok(())
    }

    /// A cell whose Rust fields are dropped when it is collected.
    pub(crate) fn allocate_finalized<T: CellType>(&mut self, cell: T) -> Gc<T> {
        let cell = self.allocate(0, cell);
        self.heap.finalizable.push(cell.header());
        cell
    }

    /// `bytes` of raw storage behind a header whose count is `count`.
    pub(crate) fn allocate_buffer(&mut self, bytes: usize, count: u32) -> Result<Gc<Header>> {
        self.try_allocate(bytes, Header::with(Kind::Buffer, count, 0))
    }

    /// A buffer of `words` words that its owner fills with values.
    pub(crate) fn allocate_value_buffer(&mut self, words: usize, count: u32) -> Result<Gc<Header>> {
        let buffer = self.allocate_buffer(words.saturating_mul(8), count)?;
        buffer.set_flag(Header::HOLDS_VALUES, true);
        Ok(buffer)
    }

    /// A small cell has no way to report failure, and nothing can run without one.
    pub(crate) fn die_of_exhaustion(&mut self) -> ! {
        self.streams.write_error(b"Error: out of memory\n");
        std::process::exit(1)
    }
}
