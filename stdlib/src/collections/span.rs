//! Turning a script's positions into a range that is safe to index with.

use std::ops::Range;

use kinx_runtime::{Result, Vm};

/// `position`, kept between 0 and `len`.
pub fn clip(position: i64, len: usize) -> usize {
    position.clamp(0, len as i64) as usize
}

/// What `method(start, count)` selects from `len` items. No count, or -1, means all the rest.
#[inline]
pub fn select(
    vm: &mut Vm,
    method: &str,
    len: usize,
    start: Option<i64>,
    count: Option<i64>,
) -> Result<Range<usize>> {
    let (start, count) = (start.unwrap_or(0), count.unwrap_or(-1));
    if start < 0 || count < -1 {
        let wanted = "a start of 0 or more and a length of -1 or more";
        return Err(
            vm.throw_system(format!("{method} needs {wanted}, but was given {start} and {count}"))
        );
    }
    let end = if count == -1 { len } else { clip(start.saturating_add(count), len) };
    Ok(clip(start, len)..end)
}
