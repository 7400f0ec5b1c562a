//! Numbers that do not fit the value word, and numbers as text.

use std::borrow::Cow;

use num_bigint::{BigInt, Sign};
use num_traits::{FromPrimitive, ToPrimitive};

use crate::decimal::write_general;
use crate::heap::{Header, Kind};
use crate::short::put;
use crate::{Unpacked, Value, Vm};

/// An integer that needs exactly 64 bits.
#[repr(C)]
pub struct Long {
    header: Header,
    pub value: i64,
}

/// A double of extreme magnitude.
#[repr(C)]
pub struct BoxedDouble {
    header: Header,
    pub value: f64,
}

/// An integer that needs more than 64 bits.
#[repr(C)]
pub struct Big {
    header: Header,
    pub value: BigInt,
}

impl Big {
    pub(crate) fn external_size(&self) -> usize {
        self.value.iter_u64_digits().len() * 8 + 16
    }
}

impl Vm {
    #[inline(always)]
    pub fn int(&mut self, n: i64) -> Value {
        Value::try_small(n).unwrap_or_else(|| self.box_long(n))
    }

    #[inline(always)]
    pub fn double(&mut self, x: f64) -> Value {
        Value::try_inline_double(x).unwrap_or_else(|| self.box_double(x))
    }

    /// An integer of any size, in its smallest form.
    pub fn big(&mut self, value: BigInt) -> Value {
        if let Some(n) = value.to_i64() {
            return self.int(n);
        }
        if let Some(magnitude) = value.magnitude().to_u64() {
            return self.one_digit_big(value.sign(), magnitude);
        }
        let big = self.allocate_finalized(Big { header: Header::new(Kind::Big), value });
        self.heap.count_external(big.external_size());
        big.into()
    }

    pub fn wide_int(&mut self, n: i128) -> Value {
        match i64::try_from(n) {
            Ok(n) => self.int(n),
            Err(_) => match u64::try_from(n) {
                Ok(n) => self.one_digit_big(Sign::Plus, n),
                Err(_) => self.big(n.into()),
            },
        }
    }

    /// `num-bigint` keeps a single digit inline, so there is nothing to drop.
    fn one_digit_big(&mut self, sign: Sign, digit: u64) -> Value {
        let value = BigInt::from_biguint(sign, digit.into());
        self.allocate(0, Big { header: Header::new(Kind::Big), value }).into()
    }

    /// `x` cut toward zero, as an integer of any size. NaN and the infinities give 0.
    pub fn truncate(&mut self, x: f64) -> Value {
        if x.abs() < i64::MAX as f64 {
            return self.int(x as i64);
        }
        BigInt::from_f64(x).map_or(Value::small(0), |big| self.big(big))
    }

    #[cold]
    fn box_long(&mut self, value: i64) -> Value {
        self.allocate(0, Long { header: Header::new(Kind::Long), value }).into()
    }

    #[cold]
    fn box_double(&mut self, value: f64) -> Value {
        self.allocate(0, BoxedDouble { header: Header::new(Kind::BoxedDouble), value }).into()
    }
}

impl Value {
    /// The low 64 bits of an integer of any size, in two's complement.
    pub fn low_bits(self) -> i64 {
        let Some(big) = self.downcast::<Big>() else { return self.as_int().unwrap_or(0) };
        let low = big.value.iter_u64_digits().next().unwrap_or(0) as i64;
        if big.value.sign() == Sign::Minus { low.wrapping_neg() } else { low }
    }

    /// An integer from 0 to 2⁶⁴ - 1.
    pub fn as_unsigned(self) -> Option<u64> {
        match self.unpack() {
            Unpacked::Int(n) => n.try_into().ok(),
            Unpacked::Big(big) => big.value.to_u64(),
            _ => None,
        }
    }
}

impl Unpacked {
    /// Any integer, widened.
    pub fn to_big(&self) -> Option<Cow<'_, BigInt>> {
        match self {
            Unpacked::Int(n) => Some(Cow::Owned((*n).into())),
            Unpacked::Big(big) => Some(Cow::Borrowed(&big.value)),
            _ => None,
        }
    }

    /// Any number, as the nearest double.
    #[inline]
    pub fn to_double(self) -> Option<f64> {
        match self {
            Unpacked::Int(n) => Some(n as f64),
            Unpacked::Double(x) => Some(x),
            Unpacked::Big(big) => big.value.to_f64(),
            _ => None,
        }
    }
}

/// Appends the text of a number. For any other value it appends nothing and gives false.
#[inline]
pub fn write_number(out: &mut Vec<u8>, number: Value) -> bool {
    match number.unpack() {
        Unpacked::Int(n) => put(out, itoa::Buffer::new().format(n).as_bytes()),
        Unpacked::Big(big) => out.extend_from_slice(big.value.to_string().as_bytes()),
        Unpacked::Double(x) => write_general(out, x, 6),
        _ => return false,
    }
    true
}
