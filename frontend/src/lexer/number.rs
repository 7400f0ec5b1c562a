//! The values of number literals.

use num_bigint::BigInt;

pub enum Integer {
    Small(i64),
    Big(BigInt),
}

/// The value of a decimal, `0x` or octal literal, unless a digit does not belong to its base.
pub fn integer(text: &[u8]) -> Option<Integer> {
    let (radix, digits) = match text {
        [b'0', b'x', digits @ ..] => (16, digits),
        [b'0', ..] => (8, text),
        _ => (10, text),
    };
    let digits = || digits.iter().copied().filter(|&byte| byte != b'_');
    digits().next()?;
    let small = digits().try_fold(0i64, |value, digit| {
        value.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into())
    });
    match small {
        Some(value) => Some(Integer::Small(value)),
        None => BigInt::parse_bytes(&digits().collect::<Vec<_>>(), radix).map(Integer::Big),
    }
}

/// The double nearest to a literal that has a fraction or an exponent.
pub fn double(text: &[u8]) -> Option<f64> {
    let text: String = text.iter().filter(|&&byte| byte != b'_').map(|&b| char::from(b)).collect();
    match text.strip_prefix("0x") {
        Some(digits) => hexadecimal_double(digits),
        None => text.parse().ok(),
    }
}

fn hexadecimal_double(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    // Read as a double, an exponent of any length saturates instead of failing.
    let mut exponent = i64::from(exponent.parse::<f64>().ok()? as i32) - 4 * fraction.len() as i64;
    let mut mantissa = 0u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Digits this far down only decide whether the value is above a tie.
            mantissa |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    Some(scale(mantissa, exponent))
}

/// `mantissa * 2 ** exponent`, rounded once, with ties to even.
fn scale(mantissa: u64, exponent: i64) -> f64 {
    const FRACTION_BITS: i64 = 52;
    const LOWEST_BIT: i64 = -1074;
    let Some(top_bit) = mantissa.checked_ilog2().map(|bit| i64::from(bit) + exponent) else {
        return 0.0;
    };
    if top_bit > 1023 {
        return f64::INFINITY;
    }
    let last_bit = (top_bit - FRACTION_BITS).max(LOWEST_BIT);
    let dropped = (last_bit - exponent).min(65);
    let kept = if dropped <= 0 {
        mantissa << -dropped
    } else {
        let wide = u128::from(mantissa);
        ((wide + (1 << (dropped - 1)) - 1 + (wide >> dropped & 1)) >> dropped) as u64
    };
    // The leading bit of a normal number, and any carry out of it, add to the exponent field.
    f64::from_bits((((last_bit - LOWEST_BIT) as u64) << FRACTION_BITS) + kept)
}
