//! Blocks of equal-sized cells, and the chunks of address space that they are cut from.
//!
//! A block's mark bits stay set between collections: a set bit means "old". Clear bits are free
//! cells, except those that the allocator has passed since the last collection, which are young.
//! So sweeping is a search for clear bits and never touches a dead cell.

use std::cell::Cell;
use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::pages;

pub const BLOCK_SIZE: usize = 32 << 10;
const CHUNK_SIZE: usize = 2 << 20;
const MIN_CELL: usize = 16;
/// Anything bigger is allocated on its own.
pub const MAX_CELL: usize = 8 << 10;
const MARK_WORDS: usize = BLOCK_SIZE / MIN_CELL / 64;
const FIRST_CELL: usize = size_of::<BlockHeader>().next_multiple_of(64);

pub const CLASS_COUNT: usize = 39;

/// Every multiple of 8 up to 128 bytes, then four steps for each doubling.
pub const CLASS_SIZES: [usize; CLASS_COUNT] = {
    let mut sizes = [MIN_CELL; CLASS_COUNT];
    let mut class = 1;
    while class < CLASS_COUNT {
        let last = sizes[class - 1];
        sizes[class] = last + if last < 128 { 8 } else { 1 << (last.ilog2() - 2) };
        class += 1;
    }
    assert!(sizes[CLASS_COUNT - 1] == MAX_CELL);
    sizes
};

/// The smallest class that holds `size` bytes, for `size` up to [`MAX_CELL`].
#[inline(always)]
pub const fn class_of(size: usize) -> usize {
    if size <= 128 {
        return size.saturating_sub(MIN_CELL).div_ceil(8);
    }
    let doubling = (size - 1).ilog2() as usize;
    15 + (doubling - 7) * 4 + ((size - 1) >> (doubling - 2) & 3)
}

#[repr(C)]
pub struct BlockHeader {
    /// 0 while the block is unused.
    cell_size: Cell<u32>,
    /// `2³² / cell_size`, rounded up, to find a cell's index without dividing.
    reciprocal: Cell<u32>,
    cell_count: Cell<u32>,
    /// Unmarked cells below this address are young; the others are free.
    young_end: Cell<usize>,
    marks: [Cell<u64>; MARK_WORDS],
    /// During a major collection, the marks that it started from: those cells are still whole.
    old_marks: [Cell<u64>; MARK_WORDS],
}

#[derive(Clone, Copy)]
pub struct Block(usize);

impl Block {
    /// # Safety
    /// `address` must lie in a chunk.
    #[inline(always)]
    pub unsafe fn containing(address: usize) -> Block {
        Block(address & !(BLOCK_SIZE - 1))
    }

    #[inline(always)]
    fn header(&self) -> &BlockHeader {
        // SAFETY: chunks stay mapped as long as the heap, and zeroed memory is a valid header.
        unsafe { &*(self.0 as *const BlockHeader) }
    }

    pub fn format(self, cell_size: usize) {
        let header = self.header();
        header.cell_size.set(cell_size as u32);
        header.reciprocal.set((1u64 << 32).div_ceil(cell_size as u64) as u32);
        header.cell_count.set(((BLOCK_SIZE - FIRST_CELL) / cell_size) as u32);
    }

    #[inline(always)]
    pub fn cell_size(self) -> usize {
        self.header().cell_size.get() as usize
    }

    pub fn cell_count(self) -> usize {
        self.header().cell_count.get() as usize
    }

    /// The index of the cell that covers `address`, which must lie behind the header.
    #[inline(always)]
    pub fn index_of(self, address: usize) -> usize {
        ((address - self.0 - FIRST_CELL) * self.header().reciprocal.get() as usize) >> 32
    }

    #[inline(always)]
    pub fn cell(self, index: usize) -> usize {
        self.0 + FIRST_CELL + index * self.cell_size()
    }

    /// The start of the allocated cell that covers `address`, if there is one.
    pub fn allocated_cell(self, address: usize) -> Option<usize> {
        if self.cell_size() == 0 || address < self.0 + FIRST_CELL {
            return None;
        }
        let index = self.index_of(address);
        let cell = self.cell(index);
        let was_marked = self.header().old_marks[index / 64 % MARK_WORDS].get() >> (index % 64) & 1;
        let is_allocated = index < self.cell_count()
            && (self.is_marked(index) || was_marked != 0 || cell < self.header().young_end.get());
        is_allocated.then_some(cell)
    }

    pub fn set_young_end(self, address: usize) {
        self.header().young_end.set(address);
    }

    #[inline(always)]
    fn mark_word(&self, index: usize) -> &Cell<u64> {
        &self.header().marks[index / 64 % MARK_WORDS]
    }

    #[inline(always)]
    pub fn is_marked(self, index: usize) -> bool {
        self.mark_word(index).get() >> (index % 64) & 1 != 0
    }

    /// Marks the cell, and tells whether it was unmarked.
    #[inline(always)]
    pub fn mark(self, index: usize) -> bool {
        let (word, bit) = (self.mark_word(index), 1 << (index % 64));
        word.replace(word.get() | bit) & bit == 0
    }

    /// Unmarks every cell at the start of a major collection.
    pub fn retire_marks(self) {
        let header = self.header();
        header.marks.iter().zip(&header.old_marks).for_each(|(new, old)| old.set(new.take()));
    }

    /// After marking: from here on, an unmarked cell is free.
    pub fn forget_unmarked(self) {
        self.set_young_end(0);
        self.header().old_marks.iter().for_each(|word| word.set(0));
    }

    pub fn marked_count(self) -> usize {
        self.header().marks.iter().map(|word| word.get().count_ones() as usize).sum()
    }

    /// The first index from `index` on whose mark is `marked`, or the cell count.
    fn find(self, mut index: usize, marked: bool) -> usize {
        while index < self.cell_count() {
            let word = self.mark_word(index).get();
            let candidates = if marked { word } else { !word } >> (index % 64);
            if candidates != 0 {
                return (index + candidates.trailing_zeros() as usize).min(self.cell_count());
            }
            index = (index / 64 + 1) * 64;
        }
        self.cell_count()
    }

    /// The next run of unmarked cells at or after `index`, as indexes.
    pub fn free_run(self, index: usize) -> Option<Range<usize>> {
        let start = self.find(index, false);
        (start < self.cell_count()).then(|| start..self.find(start, true))
    }
}

/// All the address space of a heap's blocks.
#[derive(Default)]
pub struct Chunks {
    starts: FxHashSet<usize>,
    /// Unused blocks whose pages are resident, the most recently used last.
    warm: Vec<Block>,
    /// Unused blocks that take no memory.
    cold: Vec<Block>,
}

impl Chunks {
    #[inline]
    pub fn block_at(&self, address: usize) -> Option<Block> {
        let is_ours = self.starts.contains(&(address & !(CHUNK_SIZE - 1)));
        // SAFETY: the address lies in a chunk.
        is_ours.then(|| unsafe { Block::containing(address) })
    }

    /// An unmarked block, or `None` if the system has no memory left.
    pub fn take(&mut self) -> Option<Block> {
        if let Some(block) = self.warm.pop().or_else(|| self.cold.pop()) {
            return Some(block);
        }
        let start = pages::map_aligned(CHUNK_SIZE)?;
        // A huge page saves 500 faults, but would be most of a short script's memory and time.
        if !self.starts.is_empty() {
            pages::prefer_huge(start, CHUNK_SIZE);
        }
        self.starts.insert(start);
        self.cold.extend((start..start + CHUNK_SIZE).step_by(BLOCK_SIZE).rev().map(Block));
        self.cold.pop()
    }

    pub fn give_back(&mut self, block: Block) {
        block.header().cell_size.set(0);
        self.warm.push(block);
    }

    /// Returns the memory of unused blocks to the system, but for `keep` bytes of it.
    pub fn trim(&mut self, keep: usize) {
        let keep = keep / BLOCK_SIZE;
        if self.warm.len() <= keep {
            return;
        }
        self.warm.sort_unstable_by_key(|block| block.0);
        let surplus = self.warm.split_off(keep);
        for run in surplus.chunk_by(|a, b| a.0 + BLOCK_SIZE == b.0) {
            // SAFETY: the blocks hold no cell, and read as unused once zeroed.
            unsafe { pages::discard(run[0].0, run.len() * BLOCK_SIZE) };
        }
        self.cold.extend(surplus.into_iter().rev());
    }
}

impl Drop for Chunks {
    fn drop(&mut self) {
        for &start in &self.starts {
            // SAFETY: the heap is going away, and every cell with it.
            unsafe { pages::unmap(start, CHUNK_SIZE) };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_size_gets_the_smallest_class_that_fits() {
        for size in 1..=MAX_CELL {
            assert_eq!(Some(class_of(size)), CLASS_SIZES.iter().position(|&class| class >= size));
        }
    }

    #[test]
    fn every_interior_address_finds_its_cell() {
        let mut chunks = Chunks::default();
        let block = chunks.take().unwrap();
        for size in CLASS_SIZES {
            block.format(size);
            for offset in 0..BLOCK_SIZE - FIRST_CELL {
                assert_eq!(block.index_of(block.cell(0) + offset), offset / size);
            }
        }
    }
}
