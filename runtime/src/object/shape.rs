//! Shapes: the layouts that objects share.
//!
//! Shapes form a tree. Each adds one property to its parent, or redefines one, so objects built
//! the same way end up with the same id. Methods and constants are part of the shape and take no
//! room in the object: comparing one id proves which function a call will reach.
//!
//! Shapes last as long as the engine. Their number is bounded; past it, objects that would need a
//! new one become dictionaries.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Object;
use crate::heap::{Gc, Header, Kind};
use crate::{Assumption, Function, Symbol, Value, Vm};

const MAX_SHAPES: usize = 1 << 18;
const MAX_DEPTH: u16 = 1024;
const MAX_SLOTS: u16 = 256;

/// The index of a shape, above three bits that the hottest tests need without a look-up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct ShapeId(u32);

impl ShapeId {
    /// The object has a property `_False`.
    pub const MAY_BE_FALSE: u32 = 1;
    /// The object has a property `[]`.
    pub const OVERLOADS_INDEX: u32 = 2;
    /// The object has a property `==` or `!=`.
    pub const OVERLOADS_EQUALITY: u32 = 4;
    pub(super) const FLAG_BITS: u32 = 3;

    /// Every dictionary, apart from the flags.
    pub const DICTIONARY: ShapeId = ShapeId::of_kind(Kind::Object);
    const FIRST_ROOT: usize = Kind::Buffer as usize + 1;
    /// An array with no properties.
    pub const ARRAY: ShapeId = ShapeId::root(0);
    pub const OBJECT: ShapeId = ShapeId::root(Object::DEFAULT_CAPACITY);
    /// No value has this shape: an inline cache that is empty.
    pub const NONE: ShapeId = ShapeId::of_kind(Kind::Buffer);

    #[inline(always)]
    pub const fn of_kind(kind: Kind) -> ShapeId {
        ShapeId((kind as u32) << Self::FLAG_BITS)
    }

    /// The shape of an object with no properties and, up to a limit, `capacity` inline slots.
    pub const fn root(capacity: usize) -> ShapeId {
        let capacity =
            if capacity < Object::MAX_CAPACITY { capacity } else { Object::MAX_CAPACITY };
        ShapeId(((Self::FIRST_ROOT + capacity) as u32) << Self::FLAG_BITS)
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// The id whose [`ShapeId::bits`] these are.
    #[inline(always)]
    pub const fn from_bits(bits: u32) -> ShapeId {
        ShapeId(bits)
    }

    #[inline(always)]
    pub const fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }

    #[inline(always)]
    pub const fn is_dictionary(self) -> bool {
        self.index() == Self::DICTIONARY.index()
    }

    /// Whether it stands for objects of one known layout.
    #[inline(always)]
    pub const fn is_layout(self) -> bool {
        self.index() >= Self::FIRST_ROOT
    }

    /// The kind of the values that have this shape.
    pub fn kind(self) -> Kind {
        use Kind::*;
        let kinds = [Null, Int, Double, Long, Big, BoxedDouble, String, Binary, Object, Closure];
        let other = if self.is_layout() { Object } else { Host };
        kinds.get(self.index()).copied().unwrap_or(other)
    }

    #[inline(always)]
    const fn index(self) -> usize {
        (self.0 >> Self::FLAG_BITS) as usize
    }

    pub(super) fn flags(self) -> u32 {
        self.0 & ((1 << Self::FLAG_BITS) - 1)
    }

    pub(super) fn flag_for(name: &[u8]) -> u32 {
        match name {
            b"_False" => Self::MAY_BE_FALSE,
            b"[]" => Self::OVERLOADS_INDEX,
            b"==" | b"!=" => Self::OVERLOADS_EQUALITY,
            _ => 0,
        }
    }
}

/// Where a property's value is: a byte offset into the object, or into its overflow buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Slot(u32);

impl Slot {
    const OVERFLOW: u32 = 1;

    fn nth(index: usize, capacity: usize) -> Slot {
        match index.checked_sub(capacity) {
            None => Slot::inline(index),
            Some(index) => Slot((size_of::<Header>() + index * 8) as u32 | Self::OVERFLOW),
        }
    }

    pub const fn bits(self) -> u32 {
        self.0
    }

    pub const fn inline(index: usize) -> Slot {
        Slot((size_of::<Object>() + index * 8) as u32)
    }

    #[inline(always)]
    pub fn is_inline(self) -> bool {
        self.0 & Self::OVERFLOW == 0
    }

    #[inline(always)]
    pub fn offset(self) -> usize {
        (self.0 & !Self::OVERFLOW) as usize
    }

    /// The size, in slots, of the new overflow buffer that adding this slot calls for.
    #[inline]
    pub fn growth(self) -> Option<usize> {
        let index = (self.offset() - size_of::<Header>()) / 8;
        let is_full = index == 0 || (index >= 4 && index.is_power_of_two());
        (!self.is_inline() && is_full).then(|| (index * 2).max(4))
    }
}

/// What a shape says of one name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Property {
    Slot(Slot),
    /// A function whose environment is the object. Reading it as a value makes a closure.
    Method(Gc<Function>),
    Constant(Value),
}

/// Where the objects that have a hidden symbol keep it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Offset {
    Unseen,
    /// The same place in all of them, so reading it needs no shape check.
    Fixed(Slot),
    Varies,
}

#[derive(Clone)]
struct Shape {
    parent: ShapeId,
    added: Option<(Symbol, Property)>,
    capacity: u8,
    slots: u16,
    depth: u16,
    /// For a class, a namespace or a library table: how many more times a function stored over
    /// another may still become a constant. `None` for ordinary objects.
    rewrites: Option<u8>,
    /// No object has ever gone from this shape to another.
    is_stable: bool,
    /// The visible names in byte order, once asked for.
    sorted: Option<Rc<[(Symbol, Property)]>>,
}

pub(crate) struct Shapes {
    shapes: Vec<Shape>,
    transitions: FxHashMap<(ShapeId, Symbol, Property), ShapeId>,
}

impl Shapes {
    const TABLE_REWRITES: u8 = 32;
    /// The root of the shapes of tables.
    pub const TABLE: ShapeId = ShapeId(ShapeId::root(usize::MAX).0 + (1 << ShapeId::FLAG_BITS));

    pub fn new() -> Shapes {
        let root = |capacity: usize, rewrites| Shape {
            parent: ShapeId::NONE,
            added: None,
            capacity: capacity as u8,
            slots: 0,
            depth: 0,
            rewrites,
            is_stable: true,
            sorted: None,
        };
        let mut shapes = Vec::with_capacity(256);
        shapes.resize(ShapeId::FIRST_ROOT, root(0, None));
        shapes.extend((0..=Object::MAX_CAPACITY).map(|capacity| root(capacity, None)));
        shapes.push(root(2, Some(Self::TABLE_REWRITES)));
        Shapes { shapes, transitions: FxHashMap::default() }
    }

    #[inline]
    pub fn capacity(&self, shape: ShapeId) -> usize {
        self.shapes[shape.index()].capacity.into()
    }

    #[inline]
    pub fn slot_count(&self, shape: ShapeId) -> usize {
        self.shapes[shape.index()].slots.into()
    }

    pub fn depth(&self, shape: ShapeId) -> usize {
        self.shapes[shape.index()].depth.into()
    }

    pub fn is_table(&self, shape: ShapeId) -> bool {
        self.shapes[shape.index()].rewrites.is_some()
    }

    /// Each constant costs a shape, so a program that keeps making tables gets only so many.
    pub fn takes_constants(&self, shape: ShapeId) -> bool {
        self.shapes[shape.index()].rewrites.is_some_and(|left| left > 0)
            && self.shapes.len() < MAX_SHAPES / 8
    }

    /// Every definition, the latest first. An earlier one of the same name is superseded.
    pub fn definitions(&self, shape: ShapeId) -> impl Iterator<Item = (Symbol, Property)> {
        let mut shape = &self.shapes[shape.index()];
        std::iter::from_fn(move || {
            let added = shape.added?;
            shape = &self.shapes[shape.parent.index()];
            Some(added)
        })
    }

    pub fn find(&self, shape: ShapeId, name: Symbol) -> Option<Property> {
        self.definitions(shape).find(|added| added.0 == name).map(|added| added.1)
    }
}

impl Vm {
    /// What `shape` says of `name`.
    pub fn find_property(&self, shape: ShapeId, name: Symbol) -> Option<Property> {
        self.shapes.find(shape, name)
    }

    /// The number of inline slots of objects of this shape.
    pub fn shape_capacity(&self, shape: ShapeId) -> usize {
        self.shapes.capacity(shape)
    }

    /// Whether `after`, which an object went to from `before`, added no slot and is an ordinary
    /// shape, so that any object of the one can take the other as it is.
    pub fn differ_only_in_constants(&self, before: ShapeId, after: ShapeId) -> bool {
        let shapes = &self.shapes;
        before.is_layout()
            && after.is_layout()
            && !shapes.is_table(before)
            && shapes.slot_count(before) == shapes.slot_count(after)
    }

    /// Whether every object that has had this shape still has it.
    pub fn is_stable(&self, shape: ShapeId) -> bool {
        shape.is_layout() && self.shapes.shapes[shape.index()].is_stable
    }

    /// Where every object that has the hidden symbol keeps it, if they agree.
    pub fn fixed_slot(&mut self, name: Symbol) -> Option<Slot> {
        match *self.symbols.offset_mut(name) {
            Offset::Fixed(slot) => Some(slot),
            _ => None,
        }
    }

    /// `shape` with one more slot, called `name`. `None` if the object must become a dictionary.
    pub fn add_slot(&mut self, shape: ShapeId, name: Symbol) -> Option<(ShapeId, Slot)> {
        let slot = Slot::nth(self.shapes.slot_count(shape), self.shapes.capacity(shape));
        Some((self.add_property(shape, name, Property::Slot(slot))?, slot))
    }

    /// `shape` with `name` defined anew. `None` if the object must become a dictionary.
    pub fn add_property(
        &mut self,
        shape: ShapeId,
        name: Symbol,
        property: Property,
    ) -> Option<ShapeId> {
        if let Some(&next) = self.shapes.transitions.get(&(shape, name, property)) {
            return Some(next);
        }
        let parent = &self.shapes.shapes[shape.index()];
        let is_full = parent.depth >= MAX_DEPTH || parent.slots >= MAX_SLOTS;
        let is_possible = shape.is_layout() && !is_full && self.shapes.shapes.len() < MAX_SHAPES;
        is_possible.then(|| self.force_property(shape, name, property))
    }

    /// [`Vm::add_property`] without its limits, for the shapes that the library cannot do without.
    pub(crate) fn force_property(
        &mut self,
        shape: ShapeId,
        name: Symbol,
        property: Property,
    ) -> ShapeId {
        if let Some(&next) = self.shapes.transitions.get(&(shape, name, property)) {
            return next;
        }
        let parent = &self.shapes.shapes[shape.index()];
        let is_rewrite = || self.shapes.find(shape, name).is_some();
        let child = Shape {
            parent: shape,
            added: Some((name, property)),
            capacity: parent.capacity,
            slots: parent.slots + u16::from(matches!(property, Property::Slot(_))),
            depth: parent.depth + 1,
            rewrites: parent.rewrites.map(|left| left.saturating_sub(is_rewrite().into())),
            is_stable: true,
            sorted: None,
        };
        let is_hidden = self.is_hidden(name);
        let flag = if is_hidden { 0 } else { ShapeId::flag_for(&self.text_of(name)) };
        let index = self.shapes.shapes.len() as u32;
        let next = ShapeId(index << ShapeId::FLAG_BITS | shape.flags() | flag);
        self.shapes.shapes.push(child);
        self.shapes.transitions.insert((shape, name, property), next);
        match property {
            Property::Slot(_) => {}
            Property::Method(function) => self.heap.pin(function.into()),
            Property::Constant(value) => self.heap.pin(value),
        }
        if is_hidden {
            let slot = if let Property::Slot(slot) = property { Some(slot) } else { None };
            self.note_offset(name, slot);
        }
        self.note_leaving(shape);
        next
    }

    /// Records that some object keeps the hidden symbol at `slot`, or in no slot at all.
    pub(super) fn note_offset(&mut self, name: Symbol, slot: Option<Slot>) {
        let offset = self.symbols.offset_mut(name);
        match (*offset, slot) {
            (Offset::Unseen, Some(slot)) => *offset = Offset::Fixed(slot),
            (Offset::Fixed(known), Some(slot)) if known == slot => {}
            (Offset::Varies, _) => {}
            _ => {
                *offset = Offset::Varies;
                self.break_assumption(Assumption::FixedSlot(name));
            }
        }
    }

    /// Records that an object is about to go from `shape` to another.
    pub(super) fn note_leaving(&mut self, shape: ShapeId) {
        if std::mem::replace(&mut self.shapes.shapes[shape.index()].is_stable, false) {
            self.break_assumption(Assumption::Stable(shape));
        }
    }

    /// The visible properties of a shape, in byte order of their names.
    pub fn sorted_properties(&mut self, shape: ShapeId) -> Rc<[(Symbol, Property)]> {
        if let Some(sorted) = &self.shapes.shapes[shape.index()].sorted {
            return sorted.clone();
        }
        let mut all: Vec<_> =
            self.shapes.definitions(shape).filter(|added| !self.is_hidden(added.0)).collect();
        // The sort is stable, so the latest definition of a name is the one that stays.
        all.sort_by(|a, b| <[u8]>::cmp(&self.text_of(a.0), &self.text_of(b.0)));
        all.dedup_by_key(|added| added.0);
        self.shapes.shapes[shape.index()].sorted.insert(all.into()).clone()
    }
}
