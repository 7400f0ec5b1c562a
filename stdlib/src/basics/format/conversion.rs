//! One conversion of a template, such as `%-8.2f`: reading it, and writing a value by it.
//!
//! The value's type wins over the letter, so no pairing of the two is an error.

use kinx_runtime::short::{fill, put_between};
use kinx_runtime::{Result, Unpacked, Value, Vm};
use num_bigint::Sign;

use super::float::write_magnitude;
use crate::basics::width::cells;

/// The largest width or precision.
const MAX_WIDTH: usize = 1 << 28;

#[derive(Clone, Copy, Default)]
pub struct Conversion {
    /// Which value it takes, counted from 1, if it says.
    pub position: Option<usize>,
    is_left_aligned: bool,
    shows_plus: bool,
    pads_with_zeros: bool,
    width: usize,
    precision: Option<usize>,
    letter: u8,
}

/// Takes the digits off the front of `text`. A number above [`MAX_WIDTH`] is only sure to stay so.
#[inline]
fn take_number(text: &mut &[u8]) -> Option<usize> {
    let mut number = None::<usize>;
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        let tens = number.unwrap_or(0).min(MAX_WIDTH) * 10;
        (number, *text) = (Some(tens + usize::from(digit - b'0')), rest);
    }
    number
}

impl Conversion {
    /// The conversion that `text`, which follows a `%`, starts with, and what comes after it.
    #[inline]
    pub fn parse(mut text: &[u8]) -> Option<(Conversion, &[u8])> {
        let mut this = Conversion { letter: b's', ..Conversion::default() };
        let mut ahead = text;
        match (take_number(&mut ahead), ahead) {
            (position @ Some(_), [b'%', rest @ ..]) => {
                return Some((Conversion { position, ..this }, rest));
            }
            (position @ Some(_), [b'$', rest @ ..]) => (this.position, text) = (position, rest),
            _ => {}
        }
        while let [flag @ (b'-' | b'+' | b'0'), rest @ ..] = text {
            this.is_left_aligned |= *flag == b'-';
            this.shows_plus |= *flag == b'+';
            this.pads_with_zeros |= *flag == b'0';
            text = rest;
        }
        this.width = take_number(&mut text).unwrap_or(0);
        if let [b'.', rest @ ..] = text {
            text = rest;
            this.precision = Some(take_number(&mut text).unwrap_or(0));
        }
        // C's sizes mean nothing here.
        while let [b'l' | b'h', rest @ ..] = text {
            text = rest;
        }
        (this.letter, text) = text.split_first().map(|(&letter, rest)| (letter, rest))?;
        if this.letter == b'%' && (this.position.is_some() || this.width > 0) {
            this.letter = b's';
        }
        let is_known = this.is_for_doubles()
            || matches!(this.letter, b'd' | b's' | b'i' | b'u' | b'x' | b'X' | b'o' | b'b' | b'c');
        is_known.then_some((this, text))
    }

    pub fn is_for_doubles(&self) -> bool {
        matches!(self.letter.to_ascii_lowercase(), b'a' | b'e' | b'f' | b'g')
    }

    #[inline]
    pub fn write(&self, vm: &mut Vm, out: &mut Vec<u8>, value: Value) -> Result<()> {
        if self.width.max(self.precision.unwrap_or(0)) > MAX_WIDTH {
            return Err(vm.throw_system("Too large a width or precision: the limit is 2**28"));
        }
        match value.unpack() {
            Unpacked::String(text) => self.write_text(vm, out, &text)?,
            Unpacked::Null => self.write_text(vm, out, b"((null))")?,
            Unpacked::Int(code) if self.letter == b'c' => self.write_character(vm, out, code)?,
            Unpacked::Int(n) => self.write_int(out, n),
            Unpacked::Big(big) => {
                let digits = big.value.magnitude().to_str_radix(self.radix());
                self.write_digits(out, big.value.sign() == Sign::Minus, digits.as_bytes());
            }
            Unpacked::Double(x) => self.write_double(out, x),
            _ => return Err(super::refuse(vm)),
        }
        vm.check_size(out.len())
    }

    fn write_text(&self, vm: &mut Vm, out: &mut Vec<u8>, text: &[u8]) -> Result<()> {
        let missing = if self.width > 0 { self.width.saturating_sub(cells(text)) } else { 0 };
        let before = if self.is_left_aligned { 0 } else { missing };
        vm.check_size(out.len() + text.len())?;
        put_between(out, b' ', before, text, missing - before);
        Ok(())
    }

    /// A byte, or above 255 a Unicode character.
    fn write_character(&self, vm: &mut Vm, out: &mut Vec<u8>, code: i64) -> Result<()> {
        match (code as u8, u32::try_from(code).ok().and_then(char::from_u32)) {
            (_, Some(wide @ '\u{100}'..)) => {
                self.write_text(vm, out, wide.encode_utf8(&mut [0; 4]).as_bytes())
            }
            (0, _) => self.write_text(vm, out, &[]),
            (byte, _) => self.write_text(vm, out, &[byte]),
        }
    }

    fn radix(&self) -> u32 {
        match self.letter {
            b'x' | b'X' => 16,
            b'o' => 8,
            b'b' => 2,
            _ => 10,
        }
    }

    /// The unsigned conversions show a negative number as its 64 bits, as C does.
    #[inline]
    fn write_int(&self, out: &mut Vec<u8>, n: i64) {
        if self.radix() == 10 {
            let is_negative = n < 0 && self.letter != b'u';
            let magnitude = if is_negative { n.unsigned_abs() } else { n as u64 };
            let mut digits = itoa::Buffer::new();
            return self.write_digits(out, is_negative, digits.format(magnitude).as_bytes());
        }
        let (mut digits, bits) = ([0; 64], self.radix().ilog2());
        let (mut rest, mut start) = (n as u64, digits.len());
        while rest != 0 || start == digits.len() {
            start -= 1;
            digits[start] = b"0123456789abcdef"[rest as usize & ((1 << bits) - 1)];
            rest >>= bits;
        }
        self.write_digits(out, false, &digits[start..]);
    }

    #[inline(always)]
    fn write_digits(&self, out: &mut Vec<u8>, is_negative: bool, digits: &[u8]) {
        // In `%.2f` or `%.2s` the precision is not meant as a least number of digits.
        let precision = self.precision.filter(|_| !self.is_for_doubles() && self.letter != b's');
        let zero_fill = (self.pads_with_zeros || self.letter == b'b') && precision.is_none();
        let sign = self.sign(is_negative);
        let filled = if zero_fill && !self.is_left_aligned { self.width } else { 0 };
        let len =
            precision.unwrap_or(filled.saturating_sub(sign.is_some().into())).max(digits.len());
        let start = out.len();
        out.extend(sign);
        put_between(out, b'0', len - digits.len(), digits, 0);
        self.finish_number(out, start);
    }

    fn write_double(&self, out: &mut Vec<u8>, x: f64) {
        let letter = if self.is_for_doubles() { self.letter } else { b'g' };
        let start = out.len();
        out.extend(self.sign(x.is_sign_negative() && !x.is_nan()));
        let digits = out.len();
        write_magnitude(out, x.abs(), letter.to_ascii_lowercase(), self.precision);
        if self.pads_with_zeros && x.is_finite() && !self.is_left_aligned {
            let prefix = if out[digits..].starts_with(b"0x") { 2 } else { 0 };
            insert(out, digits + prefix, b'0', self.width.saturating_sub(out.len() - start));
        }
        Conversion { letter, ..*self }.finish_number(out, start);
    }

    fn sign(&self, is_negative: bool) -> Option<u8> {
        match (is_negative, self.shows_plus) {
            (true, _) => Some(b'-'),
            (false, true) => Some(b'+'),
            (false, false) => None,
        }
    }

    /// Puts the number that begins at `start` in the right case, and fills the width with spaces.
    #[inline(always)]
    fn finish_number(&self, out: &mut Vec<u8>, start: usize) {
        if self.letter.is_ascii_uppercase() {
            out[start..].make_ascii_uppercase();
        }
        match self.width.saturating_sub(out.len() - start) {
            0 => {}
            missing if self.is_left_aligned => fill(out, b' ', missing),
            missing => insert(out, start, b' ', missing),
        }
    }
}

fn insert(out: &mut Vec<u8>, at: usize, byte: u8, count: usize) {
    let end = out.len();
    fill(out, byte, count);
    // What moves is a number of a few bytes, and each leaves a filler behind.
    let out = &mut out[..];
    (at..end).rev().for_each(|index| out[index + count] = std::mem::replace(&mut out[index], byte));
}
