//! What is known of a value: how it is held, and which types it may have.

use std::fmt;
use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use crate::tree::{NativeType, TypeTest};

/// How a value is held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rep {
    /// The instruction has no result.
    None,
    /// A value word. All values of a lowered graph are.
    Tagged,
    /// 64 raw bits: an integer, or an address.
    Int,
    /// An integer from 0 to 2⁶⁴ - 1.
    Unsigned,
    Double,
    /// A condition. As a script value it is 1 or 0.
    Bool,
    /// An integer or a double, known only at run time: the number as a double, beside its word if
    /// it is an integer and null if not. Arithmetic with a real double then needs no test at all.
    Number,
}

/// A set of the ways that the runtime represents values.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Types(u16);

impl Types {
    pub const NONE: Types = Types(0);
    pub const NULL: Types = Types(1);
    /// An integer that fits the value word.
    pub const SMALL: Types = Types(1 << 1);
    /// A double that fits the value word.
    pub const INLINE_DOUBLE: Types = Types(1 << 2);
    pub const LONG: Types = Types(1 << 3);
    pub const BIG: Types = Types(1 << 4);
    pub const BOXED_DOUBLE: Types = Types(1 << 5);
    pub const STRING: Types = Types(1 << 6);
    pub const BINARY: Types = Types(1 << 7);
    pub const OBJECT: Types = Types(1 << 8);
    pub const FUNCTION: Types = Types(1 << 9);
    /// Cells that are not script values, such as environments.
    pub const OTHER: Types = Types(0b11111 << 10);

    pub const INT: Types = Types::SMALL.or(Types::LONG);
    pub const INTEGER: Types = Types::INT.or(Types::BIG);
    pub const DOUBLE: Types = Types::INLINE_DOUBLE.or(Types::BOXED_DOUBLE);
    /// What [`Rep::Number`] can hold.
    pub const NUMBER: Types = Types::INT.or(Types::DOUBLE);
    pub const ANY: Types = Types((1 << 15) - 1);
    pub const CELL: Types = Types(Types::ANY.0 & !0b111);

    /// The set with just the runtime's kind of this number.
    pub const fn of_kind(kind: u8) -> Types {
        Types(1 << kind)
    }

    /// One bit for each kind, by its number.
    pub const fn bits(self) -> u16 {
        self.0
    }

    pub const fn from_bits(bits: u16) -> Types {
        Types(bits)
    }

    pub const fn or(self, other: Types) -> Types {
        Types(self.0 | other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn is_within(self, other: Types) -> bool {
        (self - other).is_empty()
    }

    pub fn overlaps(self, other: Types) -> bool {
        !(self & other).is_empty()
    }

    /// The types that can pass the test. `isArray` also needs an element.
    pub fn passing(test: TypeTest) -> Types {
        match test {
            TypeTest::Null => Types::NULL,
            TypeTest::Defined => Types::ANY - Types::NULL,
            TypeTest::Integer => Types::INTEGER,
            TypeTest::BigInteger => Types::BIG,
            TypeTest::Double => Types::DOUBLE,
            TypeTest::Number => Types::INTEGER | Types::DOUBLE,
            TypeTest::String => Types::STRING,
            TypeTest::Binary => Types::BINARY,
            TypeTest::Array | TypeTest::Object => Types::OBJECT,
            TypeTest::Function => Types::FUNCTION,
        }
    }

    /// The types that native code takes as they are for `expected`.
    pub fn of_native(expected: NativeType) -> Types {
        match expected {
            NativeType::Int => Types::INT,
            NativeType::Double => Types::DOUBLE,
            NativeType::Big => Types::INTEGER,
            NativeType::String => Types::STRING,
            NativeType::Binary => Types::BINARY,
            NativeType::Object => Types::OBJECT,
            NativeType::Native => Types::FUNCTION,
        }
    }
}

impl BitOr for Types {
    type Output = Types;

    fn bitor(self, other: Types) -> Types {
        self.or(other)
    }
}

impl BitOrAssign for Types {
    fn bitor_assign(&mut self, other: Types) {
        self.0 |= other.0;
    }
}

impl BitAnd for Types {
    type Output = Types;

    fn bitand(self, other: Types) -> Types {
        Types(self.0 & other.0)
    }
}

impl Sub for Types {
    type Output = Types;

    fn sub(self, other: Types) -> Types {
        Types(self.0 & !other.0)
    }
}

impl fmt::Debug for Types {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The wider sets come first, and stand for their members.
        let names = [
            (Types::ANY, "any"),
            (Types::ANY - Types::NULL, "defined"),
            (Types::CELL, "cell"),
            (Types::INT, "int"),
            (Types::DOUBLE, "double"),
            (Types::NULL, "null"),
            (Types::SMALL, "small"),
            (Types::LONG, "long"),
            (Types::BIG, "big"),
            (Types::INLINE_DOUBLE, "inline-double"),
            (Types::BOXED_DOUBLE, "boxed-double"),
            (Types::STRING, "string"),
            (Types::BINARY, "binary"),
            (Types::OBJECT, "object"),
            (Types::FUNCTION, "function"),
            (Types::OTHER, "other"),
        ];
        let mut left = *self;
        let mut parts = Vec::new();
        for (types, name) in names {
            if types.is_within(left) {
                parts.push(name);
                left = left - types;
            }
        }
        f.write_str(&if parts.is_empty() { "none".into() } else { parts.join("|") })
    }
}
