//! The digits of C's `%f`, `%e`, `%g` and `%a`, rounded exactly, with ties going to even.

use std::io::Write;

use kinx_runtime::write_general;
use num_traits::Float;

/// No double has a digit other than 0 this far behind the point.
const MAX_DIGITS: usize = 1100;
/// The hexadecimal digits of a double's fraction.
const HEX_DIGITS: usize = 13;

/// Appends `x`, which has no sign, by the conversion with this lower-case letter.
pub fn write_magnitude(out: &mut Vec<u8>, x: f64, letter: u8, precision: Option<usize>) {
    let digits = precision.unwrap_or(6);
    match letter {
        b'f' if x.is_finite() => write_fixed(out, x, digits),
        b'e' if x.is_finite() => write_scientific(out, x, digits),
        b'a' if x.is_finite() => write_hexadecimal(out, x, precision),
        _ => write_shortest(out, x, digits),
    }
}

/// Appends `x` as `print` does.
pub fn write_double(out: &mut Vec<u8>, x: f64) {
    if x.is_sign_negative() && !x.is_nan() {
        out.push(b'-');
    }
    write_magnitude(out, x.abs(), b'g', None);
}

/// `%g`, with a short cut for the numbers that it writes without an exponent.
fn write_shortest(out: &mut Vec<u8>, x: f64, digits: usize) {
    const DECADES: [f64; 11] = [1e-4, 1e-3, 1e-2, 1e-1, 1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];
    let decade = DECADES.iter().take_while(|&&start| start <= x).count();
    let is_plain = (1..DECADES.len()).contains(&decade) && (1..=15).contains(&digits);
    if is_plain
        && let Some(mut decimals) = (digits + 4).checked_sub(decade)
        && let Some(mut scaled) = scale(x, decimals)
        && scaled < 10u64.pow(digits as u32)
    {
        while decimals > 0 && scaled % 10 == 0 {
            (scaled, decimals) = (scaled / 10, decimals - 1);
        }
        return write_scaled(out, scaled, decimals);
    }
    write_general(out, x, digits);
}

fn write_zeros(out: &mut Vec<u8>, count: usize) {
    out.resize(out.len() + count, b'0');
}

/// `n / 2^bits` to the nearest integer. `bits` is from 1 to 127.
fn shift_rounding(n: u128, bits: u32) -> u128 {
    let (whole, rest, half) = (n >> bits, n & ((1 << bits) - 1), 1 << (bits - 1));
    whole + u128::from(rest > half || (rest == half && whole & 1 == 1))
}

/// `x * 10^decimals` to the nearest integer, where that is cheap. Everyday numbers all qualify.
fn scale(x: f64, decimals: usize) -> Option<u64> {
    let (mantissa, exponent, _) = x.integer_decode();
    let scale = 10u64.checked_pow(u32::try_from(decimals).ok()?)?;
    let bits = u32::try_from(-exponent).ok().filter(|bits| (1..128).contains(bits))?;
    shift_rounding(u128::from(mantissa) * u128::from(scale), bits).try_into().ok()
}

fn write_fixed(out: &mut Vec<u8>, x: f64, decimals: usize) {
    let Some(scaled) = scale(x, decimals) else {
        write!(out, "{x:.*}", decimals.min(MAX_DIGITS)).expect("a vector takes any write");
        return write_zeros(out, decimals.saturating_sub(MAX_DIGITS));
    };
    write_scaled(out, scaled, decimals);
}

/// Appends `scaled / 10^decimals`.
fn write_scaled(out: &mut Vec<u8>, scaled: u64, decimals: usize) {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(scaled).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if decimals > 0 {
        out.push(b'.');
        write_zeros(out, decimals - fraction.len());
        out.extend_from_slice(fraction);
    }
}

fn write_scientific(out: &mut Vec<u8>, x: f64, decimals: usize) {
    let text = format!("{x:.*e}", decimals.min(MAX_DIGITS));
    let (digits, exponent) = text.split_once('e').expect("the exponent is always written");
    let exponent: i32 = exponent.parse().expect("the exponent is a number");
    out.extend_from_slice(digits.as_bytes());
    write_zeros(out, decimals.saturating_sub(MAX_DIGITS));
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
    write_zeros(out, digits - kept);
    write!(out, "p{exponent:+}").expect("a vector takes any write");
}

#[cfg(test)]
mod tests {
    use super::{write_fixed, write_general, write_shortest};

    #[test]
    fn the_short_cuts_round_as_the_long_ways_do() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100_000 {
            // Short mantissas make exact ties common.
            let mantissa = (random.u64(..) >> random.u32(11..64)) as f64;
            let (x, decimals) = (mantissa * 2f64.powi(random.i32(-90..20)), random.usize(..22));
            let mut out = Vec::new();
            write_fixed(&mut out, x, decimals);
            assert_eq!(out, format!("{x:.decimals$}").as_bytes(), "{x:e} to {decimals} places");
            assert_general(x, decimals);
        }
    }

    #[test]
    fn general_notation_is_right_around_each_power_of_ten() {
        for power in (-6..9).map(|exponent| format!("1e{exponent}").parse::<f64>().unwrap()) {
            for x in [power, power.next_down(), power.next_up(), power * 0.9999995] {
                (0..18).for_each(|digits| assert_general(x, digits));
            }
        }
    }

    fn assert_general(x: f64, digits: usize) {
        let (mut short, mut long) = (Vec::new(), Vec::new());
        write_shortest(&mut short, x, digits);
        write_general(&mut long, x, digits);
        assert_eq!(short, long, "{x:e} to {digits} digits");
    }
}
