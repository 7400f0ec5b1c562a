//! The places in memory that compiled code reads and writes, and which of them can overlap.

use std::fmt;

/// An alias class: places in different regions are never the same place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    /// Never changes after its cell is made.
    Immutable,
    /// May change at any moment, so it is read every time.
    Volatile,
    Shape,
    /// An object's pointer to its overflow buffer.
    Overflow,
    /// An object's pointer to its list, and the list's capacity.
    List,
    Length,
    Element,
    /// The pointer and length of a Binary, and the pointer of a string.
    ByteView,
    Byte,
    /// The property with this symbol, on any object.
    Property(u32),
    /// This slot of any environment.
    Env(u32),
    /// The global at this address.
    Global(u64),
}

impl Region {
    /// Whether its words are values, as opposed to raw addresses.
    pub fn holds_values(self) -> bool {
        !matches!(self, Region::List | Region::ByteView)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Width {
    Byte = 1,
    Half = 4,
    Word = 8,
}

/// A place at a fixed offset from a base, or with an index one of a row of them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Field {
    pub region: Region,
    pub offset: i32,
    pub width: Width,
}

impl Field {
    pub const fn word(region: Region, offset: i32) -> Field {
        Field { region, offset, width: Width::Word }
    }

    pub const fn half(region: Region, offset: i32) -> Field {
        Field { region, offset, width: Width::Half }
    }

    pub const fn byte(region: Region, offset: i32) -> Field {
        Field { region, offset, width: Width::Byte }
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.region {
            // An address says nothing to a reader, and differs from run to run.
            Region::Global(_) => f.write_str("Global"),
            region => write!(f, "{region:?}@{}", self.offset),
        }
    }
}

/// The layout of a cell to allocate.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Template {
    pub name: &'static str,
    pub size: u32,
    /// Where each operand of the allocation goes. Together with `list` they cover the cell.
    pub fields: Vec<Field>,
    /// A field that points into the cell itself, and the offset that it points at.
    pub list: Option<(Field, i32)>,
}

impl Template {
    /// Which operand fills `field`, or `None` if no one operand does.
    pub fn position(&self, field: Field) -> Option<usize> {
        self.fields.iter().position(|own| own.offset == field.offset && own.width == field.width)
    }
}

impl fmt::Debug for Template {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.size)
    }
}

/// What a call may write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Effects {
    /// Nothing, and its result depends only on its operands.
    Pure,
    /// Nothing that exists, though it may read and allocate.
    Reads,
    /// The elements, length and storage of lists, and overflow buffers.
    Lists,
    /// Anything: it may run script code.
    World,
}

impl Effects {
    pub fn may_write(self, region: Region) -> bool {
        match self {
            Effects::Pure | Effects::Reads => false,
            Effects::Lists => {
                matches!(region, Region::List | Region::Length | Region::Element | Region::Overflow)
            }
            Effects::World => region != Region::Immutable,
        }
    }
}
