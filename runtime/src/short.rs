//! Appending a few bytes with stores of a fixed size, which costs less than calling `memcpy`.

const MAX_SHORT: usize = 16;
const ROOM: usize = 2 * MAX_SHORT;

/// `out.extend_from_slice(bytes)`, for `bytes` that are usually few.
#[inline(always)]
pub fn put(out: &mut Vec<u8>, bytes: &[u8]) {
    put_between(out, 0, 0, bytes, 0);
}

/// Appends `bytes`, with so many copies of `filler` before and after them.
#[inline(always)]
pub fn put_between(out: &mut Vec<u8>, filler: u8, before: usize, bytes: &[u8], after: usize) {
    let (start, len) = (out.len(), bytes.len());
    if len > MAX_SHORT || before + after > MAX_SHORT {
        return put_long(out, filler, before, bytes, after);
    }
    out.extend_from_slice(&[filler; ROOM]);
    let room = &mut out[start + before..][..len];
    match len {
        8.. => copy_ends::<8>(room, bytes),
        4.. => copy_ends::<4>(room, bytes),
        1.. => (room[0], room[len / 2], room[len - 1]) = (bytes[0], bytes[len / 2], bytes[len - 1]),
        0 => {}
    }
    out.truncate(start + before + len + after);
}

fn put_long(out: &mut Vec<u8>, filler: u8, before: usize, bytes: &[u8], after: usize) {
    out.resize(out.len() + before, filler);
    out.extend_from_slice(bytes);
    out.resize(out.len() + after, filler);
}

/// Copies the first and the last `N` bytes, which may overlap.
#[inline(always)]
fn copy_ends<const N: usize>(to: &mut [u8], from: &[u8]) {
    let last = from.len() - N;
    to[..N].copy_from_slice(&from[..N]);
    to[last..][..N].copy_from_slice(&from[last..]);
}

/// Appends `count` copies of `byte`.
#[inline(always)]
pub fn fill(out: &mut Vec<u8>, byte: u8, count: usize) {
    put_between(out, byte, count, &[], 0);
}
