//! The value word: every script value in 64 bits.
//!
//! | Low bits | Meaning |
//! | --- | --- |
//! | `1` | An integer of 63 bits, shifted left by one. |
//! | `10` | A double: its bits plus a bias, rotated left by four. |
//! | `100` | Null, or the engine's marker for "absent". |
//! | `000` | A pointer to a heap cell. The word 0 is no value: it stands for "thrown". |
//!
//! A double is its own tag. The rotation brings the second and third bits of its exponent to the
//! bottom, and the bias makes them `10` exactly for zero, the magnitudes from 2⁻¹²⁷ to 2¹²⁹, the far
//! ends of the range, the infinities and NaN. Other doubles, and integers that need all 64 bits, are boxed.
//! A number always has its smallest form, so equal small integers are equal words.

use std::fmt;
use std::num::NonZeroU64;

use crate::heap::{CellType, Gc, Header, Kind};
use crate::number::{Big, BoxedDouble, Long};
use crate::{Bin, Closure, Obj, ShapeId, Str};

const DOUBLE_BIAS: u64 = 0b101 << 59;

/// Any script value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Value(NonZeroU64);

/// A value taken apart for matching.
#[derive(Clone, Copy)]
pub enum Unpacked {
    Null,
    Int(i64),
    /// An integer that does not fit 64 bits.
    Big(Gc<Big>),
    Double(f64),
    String(Str),
    Binary(Bin),
    Object(Obj),
    Function(Gc<Closure>),
    /// A cell that scripts can hold but not use, such as a host object.
    Opaque,
}

impl Value {
    pub const NULL: Value = Value::immediate(0b0100);
    /// A missing argument of a native function, an empty table entry, or a global not yet made.
    pub const ABSENT: Value = Value::immediate(0b1100);
    pub const FALSE: Value = Value::small(0);
    pub const TRUE: Value = Value::small(1);

    #[inline(always)]
    const fn immediate(bits: u64) -> Value {
        match NonZeroU64::new(bits) {
            Some(bits) => Value(bits),
            None => panic!("every immediate has a tag"),
        }
    }

    #[inline(always)]
    pub const fn bits(self) -> u64 {
        self.0.get()
    }

    /// # Safety
    /// `bits` must be the word of a value that is still alive.
    #[inline(always)]
    pub const unsafe fn from_bits(bits: u64) -> Value {
        // SAFETY: no value is the word 0.
        Value(unsafe { NonZeroU64::new_unchecked(bits) })
    }

    /// An integer known to fit 63 bits, such as a length.
    #[inline(always)]
    pub const fn small(n: i64) -> Value {
        Value::immediate((n as u64) << 1 | 1)
    }

    #[inline(always)]
    pub const fn try_small(n: i64) -> Option<Value> {
        if n.checked_add(n).is_some() { Some(Value::small(n)) } else { None }
    }

    #[inline(always)]
    pub const fn try_inline_double(x: f64) -> Option<Value> {
        let word = x.to_bits().wrapping_add(DOUBLE_BIAS).rotate_left(4);
        if word & 0b11 == 0b10 { Some(Value::immediate(word)) } else { None }
    }

    #[inline(always)]
    pub const fn bool(truth: bool) -> Value {
        Value::small(truth as i64)
    }

    #[inline(always)]
    pub fn is_null(self) -> bool {
        self == Value::NULL
    }

    #[inline(always)]
    pub const fn as_small(self) -> Option<i64> {
        if self.bits() & 1 == 1 { Some(self.bits() as i64 >> 1) } else { None }
    }

    #[inline(always)]
    pub const fn as_inline_double(self) -> Option<f64> {
        if self.bits() & 0b11 != 0b10 {
            return None;
        }
        Some(f64::from_bits(self.bits().rotate_right(4).wrapping_sub(DOUBLE_BIAS)))
    }

    #[inline(always)]
    pub fn as_cell(self) -> Option<Gc<Header>> {
        // SAFETY: a word with the pointer tag addresses a live cell.
        (self.bits() & 0b111 == 0).then(|| unsafe { Gc::from_address(self.bits() as usize) })
    }

    /// The cell, if it is a `T`.
    #[inline(always)]
    pub fn downcast<T: CellType>(self) -> Option<Gc<T>> {
        self.as_cell()?.downcast()
    }

    /// Any integer that fits 64 bits.
    #[inline]
    pub fn as_int(self) -> Option<i64> {
        self.as_small().or_else(|| self.downcast::<Long>().map(|cell| cell.value))
    }

    /// A Double; an integer is not converted.
    #[inline]
    pub fn as_double(self) -> Option<f64> {
        self.as_inline_double().or_else(|| self.downcast::<BoxedDouble>().map(|cell| cell.value))
    }

    #[inline(always)]
    pub fn as_string(self) -> Option<Str> {
        self.downcast().map(Str)
    }

    #[inline(always)]
    pub fn as_binary(self) -> Option<Bin> {
        self.downcast()
    }

    #[inline(always)]
    pub fn as_object(self) -> Option<Obj> {
        self.downcast()
    }

    #[inline(always)]
    pub fn as_closure(self) -> Option<Gc<Closure>> {
        self.downcast()
    }

    #[inline(always)]
    pub fn is_function(self) -> bool {
        self.as_closure().is_some()
    }

    #[inline(always)]
    pub fn kind(self) -> Kind {
        match self.as_cell() {
            Some(cell) => cell.kind,
            None if self.bits() & 1 == 1 => Kind::Int,
            None if self.bits() & 0b10 != 0 => Kind::Double,
            None => Kind::Null,
        }
    }

    /// What inline caches compare: an object's shape, or one fixed id for each other kind.
    #[inline(always)]
    pub fn shape(self) -> ShapeId {
        match self.as_cell() {
            Some(cell) => cell.shape(),
            None => ShapeId::of_kind(self.kind()),
        }
    }

    #[inline(always)]
    pub fn unpack(self) -> Unpacked {
        if let Some(n) = self.as_small() {
            return Unpacked::Int(n);
        }
        if let Some(x) = self.as_inline_double() {
            return Unpacked::Double(x);
        }
        let Some(cell) = self.as_cell() else { return Unpacked::Null };
        // SAFETY: each arm casts to the type that its kind names.
        unsafe {
            match cell.kind {
                Kind::Long => Unpacked::Int(cell.cast::<Long>().value),
                Kind::Big => Unpacked::Big(cell.cast()),
                Kind::BoxedDouble => Unpacked::Double(cell.cast::<BoxedDouble>().value),
                Kind::String => Unpacked::String(Str(cell.cast())),
                Kind::Binary => Unpacked::Binary(cell.cast()),
                Kind::Object => Unpacked::Object(cell.cast()),
                Kind::Closure => Unpacked::Function(cell.cast()),
                _ => Unpacked::Opaque,
            }
        }
    }

    /// The length of a list, a string or a Binary.
    #[inline]
    pub fn sequence_len(self) -> Option<usize> {
        match self.unpack() {
            Unpacked::Object(list) => Some(list.len()),
            Unpacked::String(text) => Some(text.0.len as usize),
            Unpacked::Binary(binary) => Some(binary.len()),
            _ => None,
        }
    }

    /// The type's name in messages.
    pub fn type_name(self) -> &'static str {
        match self.unpack() {
            Unpacked::Null => "null",
            Unpacked::Int(_) => "an integer",
            Unpacked::Big(_) => "a big integer",
            Unpacked::Double(_) => "a double",
            Unpacked::String(_) => "a string",
            Unpacked::Binary(_) => "a binary",
            Unpacked::Object(object) if !object.is_empty() => "an array",
            Unpacked::Object(_) => "an object",
            Unpacked::Function(_) => "a function",
            Unpacked::Opaque => "an internal value",
        }
    }
}

impl<T> From<Gc<T>> for Value {
    #[inline(always)]
    fn from(cell: Gc<T>) -> Value {
        // SAFETY: a cell's address is its value word.
        unsafe { Value::from_bits(cell.address() as u64) }
    }
}

impl From<Str> for Value {
    #[inline(always)]
    fn from(text: Str) -> Value {
        text.0.into()
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unpack() {
            Unpacked::Int(n) => write!(f, "{n}"),
            Unpacked::Big(big) => write!(f, "{}", big.value),
            Unpacked::Double(x) => write!(f, "{x:?}"),
            Unpacked::String(text) => write!(f, "{:?}", String::from_utf8_lossy(&text)),
            Unpacked::Function(closure) => write!(f, "<function {}>", closure.function.name()),
            Unpacked::Null => f.write_str("null"),
            _ => write!(f, "<{:?}>", self.kind()),
        }
    }
}
