//! The immediate value words, as far as the passes fold them. The runtime defines the format, and
//! the JIT asserts that the two agree.

use crate::{Rep, Types};

pub const NULL: u64 = 0b100;

/// The word of the double with these bits, unless it needs a cell.
pub const fn of_double(bits: u64) -> Option<u64> {
    match (bits.rotate_left(2) as i64).checked_mul(4) {
        Some(word) => Some(word as u64 | 0b10),
        None => None,
    }
}

/// The word of a raw constant and its type, unless it needs a cell.
pub fn encode(bits: u64, rep: Rep) -> Option<(u64, Types)> {
    match rep {
        Rep::Int | Rep::Bool => {
            (bits as i64).checked_mul(2).map(|word| (word as u64 | 1, Types::SMALL))
        }
        Rep::Unsigned => i64::try_from(bits).ok().and_then(|_| encode(bits, Rep::Int)),
        Rep::Double => of_double(bits).map(|word| (word, Types::INLINE_DOUBLE)),
        _ => None,
    }
}

/// The raw number in a word, if it holds one.
pub fn decode(word: u64) -> Option<(u64, Rep)> {
    match word & 0b11 {
        0b01 | 0b11 => Some(((word as i64 >> 1) as u64, Rep::Int)),
        0b10 => Some((((word as i64 >> 2) as u64).rotate_right(2), Rep::Double)),
        _ => None,
    }
}
