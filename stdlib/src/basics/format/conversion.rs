//! One conversion of a template, such as `%-8.2f`: reading it, and writing a value by it.
//!
//! The value's type wins over the letter, so no pairing of the two is an error.

use std::io::Write;

use kinx_runtime::{Result, Unpacked, Value, Vm};
use num_bigint::Sign;

use super::float::write_magnitude;
use crate::basics::text::append;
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

/// Takes the digits off the front of `text`.
#[inline]
fn take_number(text: &mut &[u8]) -> Option<usize> {
    let mut number = None::<usize>;
    while let [digit @ b'0'..=b'9', rest @ ..] = *text {
        let tens = number.unwrap_or(0).saturating_mul(10);
        (number, *text) = (Some(tens.saturating_add(usize::from(digit - b'0'))), rest);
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

    pub fn is_for_doubles(self) -> bool {
        matches!(self.letter.to_ascii_lowercase(), b'a' | b'e' | b'f' | b'g')
    }

    #[inline]
    pub fn write(self, vm: &mut Vm, out: &mut Vec<u8>, value: Value) -> Result<()> {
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

    fn write_text(self, vm: &mut Vm, out: &mut Vec<u8>, text: &[u8]) -> Result<()> {
        let start = out.len();
        append(vm, out, text)?;
        if self.width > 0 {
            self.pad(out, start, self.width.saturating_sub(cells(text)));
        }
        Ok(())
    }

    /// A byte, or above 255 a Unicode character.
    fn write_character(self, vm: &mut Vm, out: &mut Vec<u8>, code: i64) -> Result<()> {
        match (code as u8, u32::try_from(code).ok().and_then(char::from_u32)) {
            (_, Some(wide @ '\u{100}'..)) => {
                self.write_text(vm, out, wide.encode_utf8(&mut [0; 4]).as_bytes())
            }
            (0, _) => self.write_text(vm, out, &[]),
            (byte, _) => self.write_text(vm, out, &[byte]),
        }
    }

    fn radix(self) -> u32 {
        match self.letter {
            b'x' | b'X' => 16,
            b'o' => 8,
            b'b' => 2,
            _ => 10,
        }
    }

    /// The unsigned conversions show a negative number as its 64 bits, as C does.
    fn write_int(self, out: &mut Vec<u8>, n: i64) {
        if self.radix() == 10 {
            let is_negative = n < 0 && self.letter != b'u';
            let magnitude = if is_negative { n.unsigned_abs() } else { n as u64 };
            let mut digits = itoa::Buffer::new();
            return self.write_digits(out, is_negative, digits.format(magnitude).as_bytes());
        }
        let mut digits = [0; 64];
        let mut room = &mut digits[..];
        let written = match self.radix() {
            16 => write!(room, "{n:x}"),
            8 => write!(room, "{n:o}"),
            _ => write!(room, "{n:b}"),
        };
        written.expect("64 bits make at most 64 digits");
        let unused = room.len();
        self.write_digits(out, false, &digits[..digits.len() - unused]);
    }

    #[inline]
    fn write_digits(self, out: &mut Vec<u8>, is_negative: bool, digits: &[u8]) {
        // In `%.2f` or `%.2s` the precision is not meant as a least number of digits.
        let precision = self.precision.filter(|_| !self.is_for_doubles() && self.letter != b's');
        let zero_fill = (self.pads_with_zeros || self.letter == b'b') && precision.is_none();
        self.write_signed(out, is_negative, zero_fill, |out| {
            out.resize(out.len() + precision.unwrap_or(0).saturating_sub(digits.len()), b'0');
            out.extend_from_slice(digits);
        });
    }

    fn write_double(self, out: &mut Vec<u8>, x: f64) {
        let letter = if self.is_for_doubles() { self.letter } else { b'g' };
        let is_negative = x.is_sign_negative() && !x.is_nan();
        let zero_fill = self.pads_with_zeros && x.is_finite();
        Conversion { letter, ..self }.write_signed(out, is_negative, zero_fill, |out| {
            write_magnitude(out, x.abs(), letter.to_ascii_lowercase(), self.precision);
        });
    }

    /// Writes a sign and then what `write_digits` appends, in the right case and filled to the width.
    #[inline]
    fn write_signed(
        self,
        out: &mut Vec<u8>,
        is_negative: bool,
        zero_fill: bool,
        write_digits: impl FnOnce(&mut Vec<u8>),
    ) {
        let start = out.len();
        if is_negative || self.shows_plus {
            out.push(if is_negative { b'-' } else { b'+' });
        }
        let digits = out.len();
        write_digits(out);
        let missing = self.width.saturating_sub(out.len() - start);
        if missing > 0 && zero_fill && !self.is_left_aligned {
            let prefix = if out[digits..].starts_with(b"0x") { 2 } else { 0 };
            insert(out, digits + prefix, b'0', missing);
        } else if missing > 0 {
            self.pad(out, start, missing);
        }
        if self.letter.is_ascii_uppercase() {
            out[digits..].make_ascii_uppercase();
        }
    }

    /// Puts spaces beside the field that begins at `start`.
    fn pad(self, out: &mut Vec<u8>, start: usize, count: usize) {
        insert(out, if self.is_left_aligned { out.len() } else { start }, b' ', count);
    }
}

fn insert(out: &mut Vec<u8>, at: usize, byte: u8, count: usize) {
    let end = out.len();
    out.resize(end + count, byte);
    out.copy_within(at..end, at + count);
    out[at..at + count].fill(byte);
}
