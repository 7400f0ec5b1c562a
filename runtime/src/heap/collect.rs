//! A collection from start to end, and the policy that decides when one is due.

use std::alloc;
use std::mem::take;
use std::time::Instant;

use super::block::Block;
use super::mark::{Mode, Tracer};
use super::{Age, CLASS_COUNT, Gc, Header, Heap, Kind, Large, Run};
use crate::host::HostCell;
use crate::number::Big;
use crate::{Function, Interrupt, Vm, pages};

/// Small enough to stay in the processor's cache while nearly everything dies young.
pub(super) const MIN_NURSERY: usize = 1 << 20;
const MAX_NURSERY: usize = 16 << 20;
pub(super) const MIN_MAJOR_THRESHOLD: usize = 8 << 20;
/// An old heap that has stopped growing is collected too, once this many times its size has been
/// allocated, so that what a program drops goes back to the system.
const STALE_RATIO: usize = 32;
/// Under stress, one collection in this many is a major one.
const STRESS_MAJOR_PERIOD: u64 = 64;
/// Under stress, allocations are spaced out after this many collections, so that programs end.
const STRESS_DENSE_COLLECTIONS: u64 = 8192;
const POISON: u8 = 0xd8;

/// How much of the heap a collection covers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Collection {
    Minor,
    Major,
}

impl Vm {
    pub(crate) fn collect_if_due(&mut self) {
        let heap = &self.heap;
        if heap.young_bytes < heap.nursery_size {
            return;
        }
        let is_stress_turn = heap.is_stressed
            && heap.stats.minor_collections >= heap.stats.major_collections * STRESS_MAJOR_PERIOD;
        let is_stale = heap.old_bytes >= MIN_MAJOR_THRESHOLD
            && heap.allocated_since_major / STALE_RATIO >= heap.old_bytes;
        let is_major =
            is_stress_turn || is_stale || heap.old_bytes >= heap.major_threshold.min(heap.limit);
        self.collect(if is_major { Collection::Major } else { Collection::Minor });
    }

    /// Frees what is unreachable. Outside [`Vm::run`] the stack is not ours, so it does nothing.
    #[inline(never)]
    pub fn collect(&mut self, collection: Collection) {
        if !self.context.is_running() {
            return;
        }
        let start = Instant::now();
        self.heap.stop_allocating();
        if collection == Collection::Major && self.heap.is_stressed {
            self.mark_and_sweep(Mode::Minor);
            self.heap.verify();
        }
        self.mark_and_sweep(if collection == Collection::Major {
            Mode::Major
        } else {
            Mode::Minor
        });
        if collection == Collection::Major && self.heap.old_bytes > self.heap.limit {
            self.interrupts.raise(Interrupt::OutOfMemory);
        }
        self.heap.stats.time += start.elapsed();
    }

    fn mark_and_sweep(&mut self, mode: Mode) {
        self.heap.prepare(mode);
        let mut tracer = Tracer::new(&mut self.heap, mode);
        tracer.visit_recorded();
        tracer.visit(self.exception);
        self.roots.trace(&mut tracer);
        self.context.scan_running(&mut tracer);
        tracer.drain();
        // A large cell is marked at a stroke, and even its values are traced with few cache misses.
        let effort = tracer.marked_bytes - tracer.large_bytes + tracer.large_bytes / 16;
        let (marked, scanned) = (tracer.marked_bytes, tracer.scanned_bytes);
        self.heap.sweep(mode, marked);
        self.symbols.forget_addresses();
        self.heap.plan(mode, marked, effort, scanned);
    }
}

impl Tracer<'_> {
    /// Visits the permanent roots and what the write barrier has recorded.
    fn visit_recorded(&mut self) {
        for index in self.heap.old_permanent..self.heap.permanent.len() {
            self.visit(self.heap.permanent[index]);
        }
        self.heap.old_permanent = self.heap.permanent.len();
        while let Some(cell) = self.heap.remembered.pop() {
            cell.age.set(Age::Old);
            if self.mode == Mode::Minor {
                self.heap.work.push(cell);
            }
        }
        while let Some(slot) = self.heap.remembered_slots.pop() {
            if self.mode == Mode::Minor {
                // SAFETY: nothing is freed between collections. The slot may have fallen out of
                // use since, which is why its contents are taken as ambiguous.
                self.visit_ambiguous(unsafe { slot.read() } as usize);
            }
        }
    }
}

impl Heap {
    fn stop_allocating(&mut self) {
        let runs = std::mem::replace(&mut self.runs, [Run::default(); CLASS_COUNT]);
        for (blocks, run) in self.classes.iter().zip(runs) {
            if let Some(block) = blocks.young.last().filter(|_| run.cursor != run.limit) {
                block.set_young_end(run.cursor);
            }
        }
    }

    /// A major collection starts by making everything young again.
    fn prepare(&mut self, mode: Mode) {
        if mode != Mode::Major {
            return;
        }
        for blocks in &mut self.classes {
            blocks.young.append(&mut blocks.partial);
            blocks.young.append(&mut blocks.full);
            blocks.young.iter().for_each(|block| block.retire_marks());
        }
        self.large.values_mut().for_each(|large| large.is_marked = false);
        self.young_large = self.large.keys().copied().collect();
        self.old_finalizable = 0;
        self.old_permanent = 0;
    }

    fn sweep(&mut self, mode: Mode, marked: usize) {
        self.finalize_unmarked();
        // The allocator may keep as much as the heap is likely to want again before long.
        let mut allowance = if mode == Mode::Major {
            marked + MIN_MAJOR_THRESHOLD + 2 * self.nursery_size
        } else {
            usize::MAX
        };
        for address in take(&mut self.young_large) {
            let Large { size, is_marked } = self.large[&address];
            if !is_marked {
                allowance = allowance.saturating_sub(size);
                if allowance == 0 {
                    // SAFETY: the cell is unreachable, and not yet the allocator's again.
                    unsafe { pages::discard(address, size) };
                }
                self.free_large(address);
            }
        }
        for blocks in &mut self.classes {
            for block in blocks.young.drain(..).rev() {
                block.forget_unmarked();
                if self.is_stressed {
                    poison_free_cells(block);
                }
                match block.marked_count() {
                    0 => self.chunks.give_back(block),
                    live if live * 8 < block.cell_count() * 7 => blocks.partial.push(block),
                    _ => blocks.full.push(block),
                }
            }
        }
        match mode {
            Mode::Major => self.stats.major_collections += 1,
            _ => self.stats.minor_collections += 1,
        }
    }

    fn finalize_unmarked(&mut self) {
        let mut kept = self.old_finalizable;
        for index in self.old_finalizable..self.finalizable.len() {
            let cell = self.finalizable[index];
            // SAFETY: finalizable cells are small, so they lie in a block.
            let block = unsafe { Block::containing(cell.address()) };
            if block.is_marked(block.index_of(cell.address())) {
                self.finalizable[kept] = cell;
                kept += 1;
            } else {
                // SAFETY: the cell is unreachable, and leaves the list.
                unsafe { finalize(cell) };
            }
        }
        self.finalizable.truncate(kept);
        self.old_finalizable = kept;
    }

    fn free_large(&mut self, address: usize) {
        let layout = self.large.remove(&address).and_then(|large| Heap::large_layout(large.size));
        // SAFETY: it was allocated with this layout, and is unreachable.
        unsafe { alloc::dealloc(address as *mut u8, layout.expect("a large cell is listed")) };
    }

    /// Sizes the nursery so that tracing stays a small share of the time spent allocating.
    fn plan(&mut self, mode: Mode, marked: usize, effort: usize, scanned: usize) {
        self.allocated_since_major += self.young_bytes;
        self.stats.allocated += take(&mut self.young_bytes) as u64;
        if mode == Mode::Major {
            self.allocated_since_major = 0;
            self.old_bytes = marked;
            self.major_threshold = (marked * 2).max(MIN_MAJOR_THRESHOLD);
        } else {
            self.old_bytes += marked;
            if effort > self.nursery_size / 32 {
                self.nursery_size *= 2;
            } else if effort < self.nursery_size / 128 {
                self.nursery_size -= self.nursery_size / 8;
            }
        }
        let ceiling = MAX_NURSERY.min(self.limit / 4).max(MIN_NURSERY);
        self.nursery_size = self.nursery_size.clamp(MIN_NURSERY, ceiling).max(scanned * 6);
        if self.is_stressed {
            let excess = self.stats.minor_collections.saturating_sub(STRESS_DENSE_COLLECTIONS);
            self.nursery_size = excess as usize * 4 + scanned.saturating_sub(1 << 16);
        } else if mode == Mode::Major {
            self.chunks.trim(self.nursery_size + self.major_threshold - marked);
        }
    }

    /// After a minor collection, checks that no old cell refers to an unmarked one.
    fn verify(&mut self) {
        let classes = self.classes.iter();
        let blocks: Vec<Block> =
            classes.flat_map(|class| class.partial.iter().chain(&class.full)).copied().collect();
        let large: Vec<usize> = self.large.keys().copied().collect();
        let small = blocks.into_iter().flat_map(|block| {
            (0..block.cell_count()).filter(move |&i| block.is_marked(i)).map(move |i| block.cell(i))
        });
        let mut tracer = Tracer::new(self, Mode::Verify);
        for address in small.chain(large) {
            // SAFETY: a marked cell is whole.
            tracer.trace(unsafe { Gc::from_address(address) });
        }
    }
}

fn poison_free_cells(block: Block) {
    let mut index = 0;
    while let Some(cells) = block.free_run(index) {
        let start = block.cell(cells.start) as *mut u8;
        // SAFETY: the cells are free.
        unsafe { start.write_bytes(POISON, cells.len() * block.cell_size()) };
        index = cells.end;
    }
}

/// # Safety
/// The cell must never be used again.
unsafe fn finalize(cell: Gc<Header>) {
    let address = cell.address();
    // SAFETY: each arm drops the type that its kind names.
    unsafe {
        match cell.kind {
            Kind::Big => (address as *mut Big).drop_in_place(),
            Kind::Host => (address as *mut HostCell).drop_in_place(),
            Kind::Function => (address as *mut Function).drop_in_place(),
            kind => unreachable!("a {kind:?} owns no Rust memory"),
        }
    }
}

impl Heap {
    /// Drops every host object, the newest first, so that files are flushed and children reaped.
    ///
    /// # Safety
    /// No script may run afterwards.
    pub(crate) unsafe fn finalize_hosts(&mut self) {
        self.old_finalizable = 0;
        let hosts: Vec<_> =
            self.finalizable.extract_if(.., |cell| cell.kind == Kind::Host).collect();
        for cell in hosts.into_iter().rev() {
            // SAFETY: nothing reads the cell again.
            unsafe { finalize(cell) };
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        for cell in take(&mut self.finalizable).into_iter().rev() {
            // SAFETY: the heap is going away.
            unsafe { finalize(cell) };
        }
        while let Some((&address, _)) = self.large.first_key_value() {
            self.free_large(address);
        }
    }
}
