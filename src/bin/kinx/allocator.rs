//! The process's allocator: mimalloc, with a cheap start and a clean end.
//!
//! mimalloc's first allocation clears huge pages, which would be a good part of a short script's
//! time and most of its memory. So the first allocations are cut from a static *porch*, one after
//! another, and only the latest can be given back. A failure ends the process with a message, where
//! Rust would abort.
//!
//! A large allocation gets huge pages, since faults cost more than the work on most fresh memory.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_long};
use std::sync::atomic::{AtomicUsize, Ordering};

use mimalloc::MiMalloc;

use crate::FAILURE;

const PORCH_SIZE: usize = 1 << 20;
const HUGE_PAGE: usize = 2 << 20;
const CLOSED: usize = usize::MAX;
/// mimalloc's `mi_option_arena_reserve`, in kilobytes. By default it is a gigabyte.
const ARENA_RESERVE: c_int = 23;
const SMALL_ARENA_KB: c_long = 64 << 10;

unsafe extern "C" {
    safe fn mi_option_set(option: c_int, value: c_long);
}

#[repr(C)]
struct Allocator {
    /// How much of the porch is taken, or [`CLOSED`] once something has not fitted.
    used: AtomicUsize,
    porch: UnsafeCell<[u8; PORCH_SIZE]>,
}

// SAFETY: `used` gives each part of the porch to one caller at a time.
unsafe impl Sync for Allocator {}

#[global_allocator]
static ALLOCATOR: Allocator =
    Allocator { used: AtomicUsize::new(0), porch: UnsafeCell::new([0; PORCH_SIZE]) };

impl Allocator {
    #[inline(always)]
    fn offset_in_porch(&self, memory: *mut u8) -> Option<usize> {
        Some(memory.addr().wrapping_sub(self.porch.get().addr())).filter(|&at| at < PORCH_SIZE)
    }

    #[inline(always)]
    fn cut(&self, layout: Layout) -> Option<*mut u8> {
        if self.used.load(Ordering::Relaxed) == CLOSED { None } else { self.cut_or_close(layout) }
    }

    #[inline(never)]
    fn cut_or_close(&self, layout: Layout) -> Option<*mut u8> {
        let porch = self.porch.get().cast::<u8>();
        let start =
            |used: usize| (porch.addr() + used).next_multiple_of(layout.align()) - porch.addr();
        let end = |used: usize| {
            let end = (used != CLOSED).then(|| start(used).saturating_add(layout.size()));
            end.filter(|&end| end <= PORCH_SIZE)
        };
        let used = self.used.try_update(Ordering::AcqRel, Ordering::Acquire, end);
        if used.is_err() {
            spare_address_space();
            self.used.store(CLOSED, Ordering::Relaxed);
        }
        used.ok().map(|used| porch.wrapping_add(start(used)))
    }

    /// Moves the end of a piece of the porch, if it is the latest and there is room.
    fn move_end(&self, from: usize, to: usize) -> bool {
        to <= PORCH_SIZE
            && self.used.compare_exchange(from, to, Ordering::AcqRel, Ordering::Relaxed).is_ok()
    }
}

/// Under `ulimit -v`, keeps mimalloc from reserving what the heap and the stacks will need.
fn spare_address_space() {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
    // SAFETY: it only writes to `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
    if limit.rlim_cur != libc::RLIM_INFINITY {
        mi_option_set(ARENA_RESERVE, SMALL_ARENA_KB);
    }
}

/// What mimalloc has given for a request of `size` bytes, made ready for use.
#[inline(always)]
fn checked(memory: *mut u8, size: usize) -> *mut u8 {
    if memory.is_null() {
        run_out()
    }
    if size >= 2 * HUGE_PAGE {
        let start = memory.addr().next_multiple_of(HUGE_PAGE);
        let end = (memory.addr() + size) / HUGE_PAGE * HUGE_PAGE;
        kinx_runtime::prefer_huge_pages(start, end - start);
    }
    memory
}

#[cold]
fn run_out() -> ! {
    kinx_stdlib::rescue_files();
    kinx_runtime::rescue_output();
    let message = "Error: out of memory\n";
    // SAFETY: the message is that long. Neither call needs memory, as `exit` handlers might.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(FAILURE.into())
    }
}

// SAFETY: a piece of the porch is aligned and its owner's alone, and is told from mimalloc's memory
// by its address. Nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        self.cut(layout)
            .unwrap_or_else(|| checked(unsafe { MiMalloc.alloc(layout) }, layout.size()))
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the piece is that long, and mimalloc's contract is the same.
        unsafe {
            let piece = self.cut(layout).inspect(|piece| piece.write_bytes(0, layout.size()));
            piece.unwrap_or_else(|| checked(MiMalloc.alloc_zeroed(layout), layout.size()))
        }
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let Some(start) = self.offset_in_porch(memory) else {
            // SAFETY: the contract is the same.
            return checked(unsafe { MiMalloc.realloc(memory, layout, size) }, size);
        };
        if self.move_end(start + layout.size(), start + size) || size <= layout.size() {
            return memory;
        }
        // SAFETY: the caller vouches for the new layout, which is larger than the old.
        unsafe {
            let larger = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            larger.copy_from_nonoverlapping(memory, layout.size());
            larger
        }
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        match self.offset_in_porch(memory) {
            Some(start) => _ = self.move_end(start + layout.size(), start),
            // SAFETY: the contract is the same.
            None => unsafe { MiMalloc.dealloc(memory, layout) },
        }
    }
}
