//! What every heap cell starts with, and the pointer to one.

use std::cell::Cell;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::ptr::NonNull;

use crate::ShapeId;

/// How a value is represented. The first three live in the word and never stand in a header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Null,
    Int,
    Double,
    Long,
    Big,
    BoxedDouble,
    String,
    Binary,
    Object,
    Closure,
    Host,
    Env,
    Global,
    Function,
    /// Raw storage, whose contents its owner traces.
    Buffer,
}

/// Where a cell stands with the generational collector.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Age {
    Young,
    /// It survived a collection, so a store of a young cell into it must be recorded.
    Old,
    /// Old, and already due to be traced by the next collection.
    Remembered,
}

/// The first word of every cell.
#[repr(C)]
pub struct Header {
    pub kind: Kind,
    pub(crate) age: Cell<Age>,
    pub(crate) flags: Cell<u8>,
    /// The number of inline slots of an object.
    pub(crate) capacity: u8,
    /// A script value's shape. Environments and buffers keep a count here.
    pub(crate) shape: Cell<u32>,
}

impl Header {
    /// The cell is an allocation of its own, outside any block.
    pub(crate) const LARGE: u8 = 0x80;
    /// The buffer holds values, not bytes.
    pub(crate) const HOLDS_VALUES: u8 = 0x40;
    /// The cell lives as long as the engine.
    pub(crate) const PINNED: u8 = 0x20;

    #[inline(always)]
    pub(crate) const fn new(kind: Kind) -> Header {
        Header::with(kind, ShapeId::of_kind(kind).bits(), 0)
    }

    #[inline(always)]
    pub(crate) const fn with(kind: Kind, shape: u32, capacity: u8) -> Header {
        let (age, flags) = (Cell::new(Age::Young), Cell::new(0));
        Header { kind, age, flags, capacity, shape: Cell::new(shape) }
    }

    #[inline(always)]
    pub fn shape(&self) -> ShapeId {
        ShapeId::from_bits(self.shape.get())
    }

    #[inline(always)]
    pub(crate) fn has(&self, flags: u8) -> bool {
        self.flags.get() & flags != 0
    }

    #[inline(always)]
    pub(crate) fn set_flag(&self, flag: u8, on: bool) {
        self.flags.set(if on { self.flags.get() | flag } else { self.flags.get() & !flag });
    }

    /// The header as compiled code stores it.
    pub(crate) fn word(&self) -> u64 {
        let bytes = [self.kind as u8, self.age.get() as u8, self.flags.get(), self.capacity];
        u64::from(u32::from_le_bytes(bytes)) | u64::from(self.shape.get()) << 32
    }
}

/// A `repr(C)` struct that starts with a [`Header`].
///
/// # Safety
/// Every cell of kind `KIND` must have this type.
pub unsafe trait CellType {
    const KIND: Kind;
}

/// Declares which struct each kind of cell is.
macro_rules! cell_types {
    ($($type:ty => $kind:ident),* $(,)?) => {$(
        // SAFETY: this is the one place that pairs the kind with a type.
        unsafe impl CellType for $type {
            const KIND: Kind = Kind::$kind;
        }
    )*};
}

cell_types! {
    crate::number::Long => Long,
    crate::number::Big => Big,
    crate::number::BoxedDouble => BoxedDouble,
    crate::string::StringCell => String,
    crate::binary::Binary => Binary,
    crate::object::Object => Object,
    crate::Closure => Closure,
    crate::host::HostCell => Host,
    crate::Env => Env,
    crate::Global => Global,
    crate::Function => Function,
}

/// A pointer to a cell.
///
/// It keeps the cell alive from a machine stack, a register or another cell, but **not from Rust's
/// heap**: collect values in an array ([`crate::Obj`]), never in a `Vec`, unless something else
/// holds them too.
#[repr(transparent)]
pub struct Gc<T>(NonNull<T>);

impl<T> Gc<T> {
    /// # Safety
    /// `address` must be that of a live `T`.
    #[inline(always)]
    pub unsafe fn from_address(address: usize) -> Gc<T> {
        // SAFETY: no cell lives at 0.
        Gc(unsafe { NonNull::new_unchecked(address as *mut T) })
    }

    #[inline(always)]
    pub fn address(self) -> usize {
        self.0.as_ptr() as usize
    }

    #[inline(always)]
    pub fn header(self) -> Gc<Header> {
        Gc(self.0.cast())
    }

    /// # Safety
    /// The cell must be a `U`.
    #[inline(always)]
    pub(crate) unsafe fn cast<U>(self) -> Gc<U> {
        Gc(self.0.cast())
    }

    /// Where the cell's variable part starts, right behind the `T`.
    #[inline(always)]
    pub(crate) fn tail<U>(self) -> *mut U {
        (self.address() + size_of::<T>()) as *mut U
    }
}

impl Gc<Header> {
    #[inline(always)]
    pub fn downcast<T: CellType>(self) -> Option<Gc<T>> {
        (self.kind == T::KIND).then(|| Gc(self.0.cast()))
    }
}

impl<T> Deref for Gc<T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        // SAFETY: the collector finds this pointer and keeps the cell, which never moves. Cells
        // change only through `Cell` fields.
        unsafe { self.0.as_ref() }
    }
}

impl<T> Clone for Gc<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Gc<T> {}

impl<T> PartialEq for Gc<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Gc<T> {}

impl<T> Hash for Gc<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}
