//! The immediate value words, as far as the passes fold them. The runtime defines the format, and
//! the JIT asserts that the two agree.

use crate::{Rep, Types};

pub const NULL: u64 = 0b100;
pub const DOUBLE_BIAS: u64 = 0b101 << 59;

/// The word of the double with these bits, unless it needs a cell.
pub const fn of_double(bits: u64) -> Option<u64> {
    let word = bits.wrapping_add(DOUBLE_BIAS).rotate_left(4);
    if word & 0b11 == 0b10 { Some(word) } else { None }
}

/// The reverse of [`of_double`].
pub const fn double_bits(word: u64) -> u64 {
    word.rotate_right(4).wrapping_sub(DOUBLE_BIAS)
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
        0b10 => Some((double_bits(word), Rep::Double)),
        _ => None,
    }
}
