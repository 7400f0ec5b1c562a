//! Appending a few bytes with stores of a fixed size, which costs less than calling `memcpy`.

const MAX_SHORT: usize = 16;

/// `out.extend_from_slice(bytes)`, for `bytes` that are usually few.
#[inline(always)]
pub fn put(out: &mut Vec<u8>, bytes: &[u8]) {
    let (start, len) = (out.len(), bytes.len());
    if len > MAX_SHORT {
        return out.extend_from_slice(bytes);
    }
    out.extend_from_slice(&[0; MAX_SHORT]);
    let room = &mut out[start..][..len];
    match len {
        8.. => copy_ends::<8>(room, bytes),
        4.. => copy_ends::<4>(room, bytes),
        1.. => (room[0], room[len / 2], room[len - 1]) = (bytes[0], bytes[len / 2], bytes[len - 1]),
        0 => {}
    }
    out.truncate(start + len);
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
    let end = out.len() + count;
    match count {
        0 => {}
        1..=MAX_SHORT => {
            out.extend_from_slice(&[byte; MAX_SHORT]);
            out.truncate(end);
        }
        _ => out.resize(end, byte),
    }
}
