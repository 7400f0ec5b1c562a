//! Reading numbers from text. Every reader takes the longest prefix that it understands.

use std::borrow::Cow;

use kinx_runtime::{IntoValue, Result, Value, Vm};
use num_bigint::{BigInt, Sign};

/// An integer that was read, which needs the heap only if it is big.
pub enum Integer {
    Small(i64),
    Big(BigInt),
}

impl IntoValue for Integer {
    fn into_value(self, vm: &mut Vm) -> Result<Value> {
        Ok(match self {
            Integer::Small(n) => vm.int(n),
            Integer::Big(n) => vm.big(n),
        })
    }
}

/// Skips C's white space and a sign, and tells whether that is a minus.
fn split_sign(mut text: &[u8]) -> (bool, &[u8]) {
    while let [b' ' | b'\t'..=b'\r', rest @ ..] = text {
        text = rest;
    }
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// The values of the digits that `text` starts with.
fn digits(text: &[u8], radix: u32) -> impl Iterator<Item = u8> {
    text.iter().map_while(move |&byte| char::from(byte).to_digit(radix).map(|digit| digit as u8))
}

fn read_digits(is_negative: bool, text: &[u8], radix: u32) -> Integer {
    let shift_in = |n: i64, digit: u8| n.checked_mul(radix.into())?.checked_add(digit.into());
    if let Some(n) = digits(text, radix).try_fold(0, shift_in) {
        return Integer::Small(if is_negative { -n } else { n });
    }
    let sign = if is_negative { Sign::Minus } else { Sign::Plus };
    let digits: Vec<u8> = digits(text, radix).collect();
    Integer::Big(BigInt::from_radix_be(sign, &digits, radix).unwrap_or_default())
}

/// `text.toInt(radix)`. A radix must be from 2 to 36; without one, the text shows its own.
pub fn parse_integer(text: &[u8], radix: Option<u32>) -> Integer {
    let text: Cow<[u8]> = match text.contains(&b'_') {
        true => text.iter().copied().filter(|&byte| byte != b'_').collect(),
        false => text.into(),
    };
    let (is_negative, text) = split_sign(&text);
    let is_all_digits = |text: &[u8], radix| digits(text, radix).count() == text.len();
    let (radix, text) = match (radix, text) {
        (None | Some(16), [b'0', b'x' | b'X', rest @ ..]) => (16, rest),
        (None | Some(2), [b'0', b'b' | b'B', rest @ ..]) => (2, rest),
        (Some(radix), _) => (radix, text),
        (None, [rest @ .., b'h' | b'H']) if is_all_digits(rest, 16) => (16, rest),
        (None, [rest @ .., b'b' | b'B']) if is_all_digits(rest, 2) => (2, rest),
        (None, [b'0', ..]) => (8, text),
        (None, _) => (10, text),
    };
    read_digits(is_negative, text, radix)
}

/// C's `strtoll` with base 0, which stops at the ends of 64 bits.
pub(super) fn parse_c_integer(text: &[u8]) -> i64 {
    let (is_negative, text) = split_sign(text);
    let (radix, text) = match text {
        [b'0', b'x' | b'X', rest @ ..] => (16, rest),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    let sign = if is_negative { -1 } else { 1 };
    let shift_in = |n: i64, digit| n.saturating_mul(radix).saturating_add(sign * i64::from(digit));
    digits(text, radix as u32).fold(0, shift_in)
}

/// C's `strtod`: 0 if `text` starts with no number.
pub fn parse_double(text: &[u8]) -> f64 {
    leading_double(text).unwrap_or(0.0)
}

/// The number that `text` starts with, in any form that C's `strtod` reads.
pub(super) fn leading_double(text: &[u8]) -> Option<f64> {
    let (is_negative, text) = split_sign(text);
    let starts_with =
        |word: &[u8]| text.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    let magnitude = if starts_with(b"inf") {
        f64::INFINITY
    } else if starts_with(b"nan") {
        f64::NAN
    } else if starts_with(b"0x") {
        hexadecimal_double(&text[2..])
    } else {
        let mantissa = mantissa_length(text, 10);
        let length = mantissa + exponent_length(&text[mantissa..], b'e');
        str::from_utf8(&text[..length]).ok()?.parse().ok()?
    };
    Some(if is_negative { -magnitude } else { magnitude })
}

/// The length of the digits, with at most one point among them, that `text` starts with.
fn mantissa_length(text: &[u8], radix: u32) -> usize {
    let whole = digits(text, radix).count();
    let fraction = text[whole..].strip_prefix(b".");
    whole + fraction.map_or(0, |fraction| 1 + digits(fraction, radix).count())
}

/// The length of the exponent that `text` starts with, or 0.
fn exponent_length(text: &[u8], letter: u8) -> usize {
    let start = if matches!(text.get(1), Some(b'-' | b'+')) { 2 } else { 1 };
    let count = digits(text.get(start..).unwrap_or_default(), 10).count();
    if count > 0 && text[0].eq_ignore_ascii_case(&letter) { start + count } else { 0 }
}

/// What follows `0x`.
fn hexadecimal_double(text: &[u8]) -> f64 {
    let (mantissa, rest) = text.split_at(mantissa_length(text, 16));
    let decimals = mantissa.iter().skip_while(|&&byte| byte != b'.').skip(1).count();
    let (mut bits, mut scale) = (0u64, -4.0 * decimals as f64);
    for digit in mantissa.iter().filter_map(|&byte| char::from(byte).to_digit(16)) {
        if bits >> 60 == 0 {
            bits = bits << 4 | u64::from(digit);
        } else {
            // A digit that no longer fits can still break a tie in the rounding.
            (bits, scale) = (bits | u64::from(digit != 0), scale + 4.0);
        }
    }
    let exponent = rest.get(1..exponent_length(rest, b'p')).map_or(0.0, parse_double);
    libm::scalbn(bits as f64, (scale + exponent) as i32)
}
