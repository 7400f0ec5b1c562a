//! Doubles as decimal text, rounded exactly, with ties going to even.
//!
//! Everyday numbers are scaled to an integer in 128 bits. The others go through `core::fmt`.

use std::io::Write;

use num_traits::Float;

use crate::short::{fill, put, put_between};

/// No double has a digit other than 0 this far behind the point.
pub const MAX_DIGITS: usize = 1100;
const POWERS_OF_TEN: [u64; 20] = {
    let (mut powers, mut exponent) = ([1; 20], 1);
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// Appends `x` as C's `%g` does, with `precision` significant digits.
pub fn write_general(out: &mut Vec<u8>, x: f64, precision: usize) {
    if x.is_nan() {
        return out.extend_from_slice(b"nan");
    }
    if x.is_sign_negative() {
        out.push(b'-');
    }
    if x.is_infinite() {
        return out.extend_from_slice(b"inf");
    }
    write_shortest(out, x.abs(), precision);
}

/// `%g`, with a short cut for the numbers that it writes without an exponent.
fn write_shortest(out: &mut Vec<u8>, x: f64, digits: usize) {
    const DECADES: [f64; 11] = [1e-4, 1e-3, 1e-2, 1e-1, 1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6];
    let decade = DECADES.iter().take_while(|&&start| start <= x).count();
    let is_plain = (1..DECADES.len()).contains(&decade) && (1..=15).contains(&digits);
    if is_plain
        && let Some(mut decimals) = (digits + 4).checked_sub(decade)
        && let Some(mut scaled) = scale(x, decimals)
        && scaled < POWERS_OF_TEN[digits]
    {
        while decimals > 0 && scaled % 10 == 0 {
            (scaled, decimals) = (scaled / 10, decimals - 1);
        }
        return write_scaled(out, scaled, decimals);
    }
    write_exactly(out, x, digits);
}

/// `n / 2^bits` to the nearest integer. `bits` is from 1 to 127.
pub fn shift_rounding(n: u128, bits: u32) -> u128 {
    let (whole, rest, half) = (n >> bits, n & ((1 << bits) - 1), 1 << (bits - 1));
    whole + u128::from(rest > half || (rest == half && whole & 1 == 1))
}

/// `x * 10^decimals` to the nearest integer, where that is cheap. Everyday numbers all qualify.
fn scale(x: f64, decimals: usize) -> Option<u64> {
    let (mantissa, exponent, _) = x.integer_decode();
    let scale = *POWERS_OF_TEN.get(decimals)?;
    let bits = u32::try_from(-exponent).ok().filter(|bits| (1..128).contains(bits))?;
    shift_rounding(u128::from(mantissa) * u128::from(scale), bits).try_into().ok()
}

/// Appends `x`, which is finite and has no sign, as C's `%f` does.
pub fn write_fixed(out: &mut Vec<u8>, x: f64, decimals: usize) {
    let Some(scaled) = scale(x, decimals) else {
        write!(out, "{x:.*}", decimals.min(MAX_DIGITS)).expect("a vector takes any write");
        return fill(out, b'0', decimals.saturating_sub(MAX_DIGITS));
    };
    write_scaled(out, scaled, decimals);
}

/// Appends `scaled / 10^decimals`.
fn write_scaled(out: &mut Vec<u8>, scaled: u64, decimals: usize) {
    let mut digits = itoa::Buffer::new();
    let digits = digits.format(scaled).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(decimals));
    put(out, if whole.is_empty() { b"0" } else { whole });
    if decimals > 0 {
        out.push(b'.');
        put_between(out, b'0', decimals - fraction.len(), fraction, 0);
    }
}

fn write_exactly(out: &mut Vec<u8>, x: f64, precision: usize) {
    // No double has more significant digits than this, and trailing zeros are dropped anyway.
    let precision = precision.clamp(1, 800);
    let start = out.len();
    write!(out, "{:.*e}", precision - 1, x).expect("a vector takes any write");
    let mark = out.iter().rposition(|&byte| byte == b'e').expect("the exponent is always written");
    let exponent = std::str::from_utf8(&out[mark + 1..]).ok().and_then(|text| text.parse().ok());
    let exponent: isize = exponent.expect("the exponent is a number");
    out.truncate(mark);
    if precision > 1 {
        out.remove(start + 1);
    }
    while out.len() > start + 1 && out.ends_with(b"0") {
        out.pop();
    }

    let is_scientific = exponent < -4 || exponent >= precision as isize;
    let whole_digits = if is_scientific { 1 } else { exponent + 1 };
    if whole_digits <= 0 {
        out.splice(start..start, b"0.000"[..2 + whole_digits.unsigned_abs()].iter().copied());
    } else if out.len() > start + whole_digits as usize {
        out.insert(start + whole_digits as usize, b'.');
    } else {
        out.resize(start + whole_digits as usize, b'0');
    }
    if is_scientific {
        write!(out, "e{exponent:+03}").expect("a vector takes any write");
    }
}

#[cfg(test)]
mod tests {
    use super::{write_exactly, write_fixed, write_general, write_shortest};

    #[test]
    fn doubles_are_written_as_c_writes_them() {
        let cases = [
            (0.0, "0"),
            (-0.0, "-0"),
            (2.5, "2.5"),
            (120.0, "120"),
            (999999.5, "1e+06"),
            (1234567.0, "1.23457e+06"),
            (0.00012345678, "0.000123457"),
            (-0.00001, "-1e-05"),
            (0.25, "0.25"),
            (1e300, "1e+300"),
            (f64::NEG_INFINITY, "-inf"),
            (-f64::NAN, "nan"),
        ];
        for (x, text) in cases {
            let mut out = b"e0".to_vec();
            write_general(&mut out, x, 6);
            assert_eq!(&out[2..], text.as_bytes());
        }
    }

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
        write_exactly(&mut long, x, digits);
        assert_eq!(short, long, "{x:e} to {digits} digits");
    }
}
