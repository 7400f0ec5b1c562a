//! The remainder of two integers of a few dozen words, which modular arithmetic spends its time on.
//!
//! It is long division (Knuth's algorithm D) that keeps no quotient, works on the stack, and
//! estimates each digit by multiplying with a reciprocal (Möller and Granlund).

use std::ops::RangeInclusive;

use num_bigint::{BigInt, BigUint};
use smallvec::SmallVec;

/// The sizes of divisor, in words, for which this beats `num-bigint`.
const SUITED_WORDS: RangeInclusive<usize> = 2..=64;

type Words = SmallVec<[u64; 64]>;

/// `a % b`, with the sign of `a`. `b` is not 0.
pub fn remainder(a: &BigInt, b: &BigInt) -> BigInt {
    let len = b.iter_u64_digits().len();
    if !SUITED_WORDS.contains(&len) || a.iter_u64_digits().len() < len {
        return a % b;
    }
    let shift = (len as u64 * 64 - b.bits()) as u32;
    let (mut rest, mut divisor) = (Words::new(), Words::new());
    shift_into(&mut rest, a, shift);
    shift_into(&mut divisor, b, shift);
    reduce(&mut rest, &divisor[..len]);
    let mut halves = [0; 2 * *SUITED_WORDS.end()];
    for (halves, pair) in halves.as_chunks_mut().0.iter_mut().zip(rest[..=len].windows(2)) {
        let word = wide(pair[1], pair[0]) >> (shift % 64);
        *halves = [word as u32, (word >> 32) as u32];
    }
    BigInt::from_biguint(a.sign(), BigUint::from_slice(&halves[..2 * len]))
}

fn wide(high: u64, low: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

/// Makes `words` the magnitude of `n << shift`, one word longer than `n`.
fn shift_into(words: &mut Words, n: &BigInt, shift: u32) {
    let mut below = 0;
    words.extend(n.iter_u64_digits().chain([0]).map(|word| {
        (wide(word, std::mem::replace(&mut below, word)) << (shift % 64) >> 64) as u64
    }));
}

/// Leaves the remainder in `rest`. The top bit of `divisor` is set, and that of `rest` is not.
fn reduce(rest: &mut [u64], divisor: &[u64]) {
    let &[.., second, first] = divisor else { return };
    let reciprocal = (wide(!first, u64::MAX) / u128::from(first)) as u64;
    for start in (0..rest.len() - divisor.len()).rev() {
        let (window, above) = rest[start..].split_at_mut(divisor.len());
        let top = [above[0], window[window.len() - 1], window[window.len() - 2]];
        let digit = estimate(top, [first, second], reciprocal);
        let mut overdraft = subtract_multiple(window, divisor, digit).wrapping_sub(above[0]);
        while overdraft != 0 {
            overdraft -= u64::from(add(window, divisor));
        }
        above[0] = 0;
    }
}

/// The next digit of the quotient or slightly more, from the top words of both numbers.
fn estimate([high, middle, low]: [u64; 3], [first, second]: [u64; 2], reciprocal: u64) -> u64 {
    if high >= first {
        return u64::MAX;
    }
    let product = (u128::from(reciprocal) * u128::from(high)).wrapping_add(wide(high, middle));
    let mut digit = ((product >> 64) as u64).wrapping_add(1);
    let mut left = middle.wrapping_sub(digit.wrapping_mul(first));
    if left > product as u64 {
        (digit, left) = (digit.wrapping_sub(1), left.wrapping_add(first));
    }
    if left >= first {
        (digit, left) = (digit + 1, left - first);
    }
    digit - u64::from(u128::from(digit) * u128::from(second) > wide(left, low))
}

/// `words -= factor * other`, giving what is still to be taken from the word above.
fn subtract_multiple(words: &mut [u64], other: &[u64], factor: u64) -> u64 {
    words.iter_mut().zip(other).fold(0, |carry, (word, &other)| {
        let product = u128::from(other) * u128::from(factor) + u128::from(carry);
        let borrows;
        (*word, borrows) = word.overflowing_sub(product as u64);
        (product >> 64) as u64 + u64::from(borrows)
    })
}

/// `words += other`, giving the carry.
fn add(words: &mut [u64], other: &[u64]) -> bool {
    words.iter_mut().zip(other).fold(false, |mut carry, (word, &other)| {
        (*word, carry) = word.carrying_add(other, carry);
        carry
    })
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;

    use super::remainder;

    #[test]
    fn it_agrees_with_num_bigint_where_estimates_go_wrong() {
        const WORDS: [u64; 6] = [0, 1, 0x9e37_79b9_7f4a_7c15, 1 << 63, u64::MAX - 1, u64::MAX];
        // Every number of up to four of those words.
        let number = |index: usize| {
            let words = (0..4).rev().map(|place| WORDS[index / 6usize.pow(place) % 6]);
            words.fold(BigInt::ZERO, |n, word| (n << 64) + word)
        };
        let divisors: Vec<_> = (1..6usize.pow(3)).map(number).collect();
        for a in (0..6usize.pow(4)).map(number) {
            for b in &divisors {
                assert_eq!(remainder(&a, b), &a % b, "{a} % {b}");
            }
        }
        for words in 1..70 {
            let (a, b) = (-BigInt::from(7).pow(words * 50), -BigInt::from(3).pow(words * 40));
            assert_eq!(remainder(&a, &b), &a % &b);
        }
    }
}
