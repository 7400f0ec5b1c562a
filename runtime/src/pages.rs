//! Address space from the operating system, for heap chunks and stacks.

use std::ptr;

/// Zeroed, private memory that costs nothing until it is touched.
pub fn map(size: usize) -> Option<usize> {
    let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
    // SAFETY: a new anonymous mapping overlaps nothing.
    let start = unsafe {
        libc::mmap(ptr::null_mut(), size, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0)
    };
    (start != libc::MAP_FAILED).then_some(start as usize)
}

/// Like [`map`], at a multiple of `size`, which is a power of two.
pub fn map_aligned(size: usize) -> Option<usize> {
    let start = map(2 * size)?;
    let aligned = start.next_multiple_of(size);
    // SAFETY: both ends belong to the mapping just made.
    unsafe {
        unmap(start, aligned - start);
        unmap(aligned + size, start + size - aligned);
    }
    Some(aligned)
}

/// # Safety
/// Nothing may use the range again.
pub unsafe fn unmap(start: usize, size: usize) {
    if size > 0 {
        // SAFETY: the caller gives the range up.
        unsafe { libc::munmap(start as *mut _, size) };
    }
}

/// Frees the memory behind the whole pages in the range, which stays mapped.
///
/// # Safety
/// The contents must be dispensable: they may read as zero afterwards.
pub unsafe fn discard(start: usize, size: usize) {
    // The system would round the size up, into a neighbour where pages are 16 or 64 KB.
    // SAFETY: it only reads a setting.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as usize;
    let (first, end) = (start.next_multiple_of(page), (start + size) / page * page);
    // SAFETY: the caller does not need the contents.
    unsafe { libc::madvise(first as *mut _, end.saturating_sub(first), libc::MADV_DONTNEED) };
}

/// How much the process may map in all.
pub fn address_space_limit() -> usize {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: it writes only `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur as usize
}

/// Asks for huge pages, where the system has them.
pub fn prefer_huge(start: usize, size: usize) {
    advise_page_size(start, size, true);
}

/// Asks for small pages, for a range of which little will be touched.
pub fn prefer_small(start: usize, size: usize) {
    advise_page_size(start, size, false);
}

#[cfg(target_os = "linux")]
fn advise_page_size(start: usize, size: usize, huge: bool) {
    let advice = if huge { libc::MADV_HUGEPAGE } else { libc::MADV_NOHUGEPAGE };
    // SAFETY: this advice changes no contents.
    unsafe { libc::madvise(start as *mut _, size, advice) };
}

#[cfg(not(target_os = "linux"))]
fn advise_page_size(_start: usize, _size: usize, _huge: bool) {}

#[test]
fn discarding_spares_what_shares_a_page_with_the_range() {
    const SIZE: usize = 256 << 10;
    let start = map(SIZE).unwrap();
    let last = (start + SIZE - 1) as *mut u8;
    // SAFETY: all of it lies in the mapping just made.
    unsafe {
        last.write(7);
        discard(start, SIZE - 1);
        assert_eq!(last.read(), 7);
        unmap(start, SIZE);
    }
}
