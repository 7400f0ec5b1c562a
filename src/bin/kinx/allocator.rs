//! The process's allocator: mimalloc, with a clean end where Rust would abort.

use std::alloc::{GlobalAlloc, Layout};

use mimalloc::MiMalloc;

use crate::FAILURE;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[inline(always)]
fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() { run_out() } else { memory }
}

#[cold]
fn run_out() -> ! {
    kinx_runtime::rescue_output();
    let message = "Error: out of memory\n";
    // SAFETY: the message is that long. Neither call needs memory, as `exit` handlers might.
    unsafe {
        libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len());
        libc::_exit(FAILURE.into())
    }
}

// SAFETY: every call is passed on to mimalloc as it came, and nothing unwinds.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the contract is the same.
        checked(unsafe { MiMalloc.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the contract is the same.
        unsafe { MiMalloc.dealloc(memory, layout) }
    }
}
