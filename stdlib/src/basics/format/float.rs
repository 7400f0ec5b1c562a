//! The digits of C's `%f`, `%e`, `%g` and `%a`, rounded exactly, with ties going to even.

use std::io::Write;

use kinx_runtime::decimal::{MAX_DIGITS, shift_rounding, write_fixed, write_general};
use kinx_runtime::short::fill;

/// The hexadecimal digits of a double's fraction.
const HEX_DIGITS: usize = 13;

/// Appends `x`, which has no sign, by the conversion with this lower-case letter.
#[inline]
pub fn write_magnitude(out: &mut Vec<u8>, x: f64, letter: u8, precision: Option<usize>) {
    let digits = precision.unwrap_or(6);
    match letter {
        b'f' if x.is_finite() => write_fixed(out, x, digits),
        b'e' if x.is_finite() => write_scientific(out, x, digits),
        b'a' if x.is_finite() => write_hexadecimal(out, x, precision),
        _ => write_general(out, x, digits),
    }
}

fn write_scientific(out: &mut Vec<u8>, x: f64, decimals: usize) {
    let text = format!("{x:.*e}", decimals.min(MAX_DIGITS));
    let (digits, exponent) = text.split_once('e').expect("the exponent is always written");
    let exponent: i32 = exponent.parse().expect("the exponent is a number");
    out.extend_from_slice(digits.as_bytes());
    fill(out, b'0', decimals.saturating_sub(MAX_DIGITS));
    write!(out, "e{exponent:+03}").expect("a vector takes any write");
}

fn write_hexadecimal(out: &mut Vec<u8>, x: f64, precision: Option<usize>) {
    let (biased, fraction) = (x.to_bits() >> 52, x.to_bits() & ((1 << 52) - 1));
    let exponent = if x == 0.0 { 0 } else { biased.max(1) as i64 - 1023 };
    let significand = u128::from(biased != 0) << 52 | u128::from(fraction);
    let needed = HEX_DIGITS.saturating_sub(fraction.trailing_zeros() as usize / 4);
    let digits = precision.unwrap_or(needed);
    let kept = digits.min(HEX_DIGITS);
    let rounded = shift_rounding(significand << 1, (HEX_DIGITS - kept) as u32 * 4 + 1);
    let text = format!("{rounded:0width$x}", width = kept + 1);
    let (whole, fraction) = text.split_at(1);
    let point = if digits > 0 { "." } else { "" };
    write!(out, "0x{whole}{point}{fraction}").expect("a vector takes any write");
    fill(out, b'0', digits - kept);
    write!(out, "p{exponent:+}").expect("a vector takes any write");
}
