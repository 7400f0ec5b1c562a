//! What `v.name` and `v.name(...)` find: an own property, or a function in the type's table.
//!
//! The answer depends only on the shape of `v` and on the five tables. So it can be cached by
//! shape, for as long as the tables' *epoch* stays the same.

use super::{Obj, Property, ShapeId};
use crate::heap::{Gc, Kind};
use crate::{Closure, Function, Result, Symbol, Value, Vm};

/// The tables of special methods.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    Integer,
    Double,
    String,
    Binary,
    Array,
}

impl Table {
    pub fn of(kind: Kind) -> Option<Table> {
        match kind {
            Kind::Int | Kind::Long | Kind::Big => Some(Table::Integer),
            Kind::Double | Kind::BoxedDouble => Some(Table::Double),
            Kind::String => Some(Table::String),
            Kind::Binary => Some(Table::Binary),
            Kind::Object => Some(Table::Array),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        ["Integer", "Double", "String", "Binary", "Array"][self as usize]
    }
}

/// What a name means on every value of one shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Member {
    Own(Property),
    /// A function of the type's table, which takes the value as its first argument.
    Special(Gc<Closure>),
    Absent,
}

/// What a call resolves to.
#[derive(Clone, Copy)]
pub struct Callee {
    pub function: Gc<Function>,
    pub env: Value,
    /// The receiver goes in front of the arguments.
    pub takes_receiver: bool,
}

impl Callee {
    #[inline(always)]
    pub fn of(closure: Gc<Closure>, takes_receiver: bool) -> Callee {
        Callee { function: closure.function, env: closure.env, takes_receiver }
    }
}

/// The cache of last resort, shared by all sites: what a shape says of a name.
#[derive(Default)]
pub(crate) struct MemberCache(Vec<(ShapeId, Symbol, Option<Property>)>);

impl MemberCache {
    const SIZE: usize = 2048;
    /// Short scripts never pay for the table.
    const MISSES_BEFORE_USE: u32 = 256;
}

impl Vm {
    /// [`Vm::find_property`] through the shared cache.
    #[inline]
    pub fn own_property(&mut self, shape: ShapeId, name: Symbol) -> Option<Property> {
        let hash = (shape.bits() >> ShapeId::FLAG_BITS).wrapping_mul(0x9e5)
            ^ name.bits().wrapping_mul(0x25);
        let index = hash as usize % MemberCache::SIZE;
        match self.member_cache.0.get(index) {
            Some(&(known, key, property)) if known == shape && key == name => property,
            _ => self.fill_member_cache(index, shape, name),
        }
    }

    #[inline(never)]
    fn fill_member_cache(
        &mut self,
        index: usize,
        shape: ShapeId,
        name: Symbol,
    ) -> Option<Property> {
        let property = self.find_property(shape, name);
        self.member_misses = self.member_misses.saturating_add(1);
        if self.member_misses >= MemberCache::MISSES_BEFORE_USE {
            self.member_cache.0.resize(MemberCache::SIZE, (ShapeId::NONE, name, None));
            self.member_cache.0[index] = (shape, name, property);
        }
        property
    }

    /// A table of special methods, which is made on first use.
    #[inline]
    pub fn special_table(&mut self, table: Table) -> Result<Obj> {
        if let Some(object) = self.tables[table as usize] {
            return Ok(object);
        }
        let object = self.global(table.name())?.as_object().unwrap_or_else(|| self.table());
        self.heap.pin(object.into());
        Ok(*self.tables[table as usize].insert(object))
    }

    /// Ends the epoch if `object`, whose shape is about to change, is one of the five tables.
    pub(super) fn note_table_change(&mut self, object: Obj) {
        if self.tables.contains(&Some(object)) {
            self.epoch += 1;
        }
    }

    /// A number that changes whenever a cached [`Member`] may have become wrong.
    #[inline(always)]
    pub fn epoch(&self) -> u32 {
        self.epoch
    }

    /// What `name` means on values of `shape`, or `None` if their shape does not settle it.
    #[inline]
    pub fn find_member(&mut self, shape: ShapeId, name: Symbol) -> Result<Option<Member>> {
        if shape.is_dictionary() {
            return Ok(None);
        }
        if let Some(property) = self.own_property(shape, name) {
            return Ok(Some(Member::Own(property)));
        }
        let Some(table) = Table::of(shape.kind()) else { return Ok(Some(Member::Absent)) };
        let table = self.special_table(table)?.shape();
        Ok(match self.own_property(table, name) {
            Some(Property::Constant(value)) => {
                Some(value.as_closure().map_or(Member::Absent, Member::Special))
            }
            None if table.is_layout() => Some(Member::Absent),
            _ => None,
        })
    }

    /// # Safety
    /// `member` must have been found for the shape of `receiver`.
    #[inline(always)]
    pub unsafe fn read_member(&mut self, receiver: Value, member: Member) -> Value {
        match member {
            // SAFETY: only objects have slots, and this one has that slot.
            Member::Own(Property::Slot(slot)) => unsafe {
                Obj::from_address(receiver.bits() as usize).slot(slot).read()
            },
            Member::Own(Property::Constant(value)) => value,
            Member::Own(Property::Method(function)) => self.closure(function, receiver).into(),
            Member::Special(method) => self.bind(method, receiver),
            Member::Absent => Value::NULL,
        }
    }

    /// The function called `name` in the table of `receiver`'s type.
    fn special_method(&mut self, receiver: Value, name: Symbol) -> Result<Option<Gc<Closure>>> {
        let Some(table) = Table::of(receiver.kind()) else { return Ok(None) };
        Ok(self.special_table(table)?.get(self, name).and_then(Value::as_closure))
    }

    /// `receiver.name`
    #[inline]
    pub fn get_property(&mut self, receiver: Value, name: Symbol) -> Result<Value> {
        if let Some(value) = receiver.as_object().and_then(|object| object.get(self, name)) {
            return Ok(value);
        }
        let method = self.special_method(receiver, name)?;
        Ok(method.map_or(Value::NULL, |method| self.bind(method, receiver)))
    }

    /// `receiver[key]`
    #[inline]
    pub fn get_keyed(&mut self, receiver: Value, key: crate::Str) -> Result<Value> {
        if let Some(value) = receiver.as_object().and_then(|object| object.get_key(self, key)) {
            return Ok(value);
        }
        let Some(table) = Table::of(receiver.kind()) else { return Ok(Value::NULL) };
        let method = self.special_table(table)?.get_key(self, key).and_then(Value::as_closure);
        Ok(method.map_or(Value::NULL, |method| self.bind(method, receiver)))
    }

    /// `receiver.name = value`. Gives what the place that held `receiver` must hold afterwards.
    pub fn set_property(&mut self, receiver: Value, name: Symbol, value: Value) -> Result<Value> {
        let object = self.vivify(receiver)?;
        object.set(self, name, value)?;
        Ok(object.into())
    }

    /// The object that takes a property written on `receiver`: itself, or a new one.
    pub(crate) fn vivify(&mut self, receiver: Value) -> Result<Obj> {
        match receiver.kind() {
            Kind::String | Kind::Binary => {
                Err(self.throw_system("Applying string for string literal is not lvalue"))
            }
            _ => Ok(receiver.as_object().unwrap_or_else(|| self.object())),
        }
    }

    /// The function among the object's own properties that `name` calls.
    #[inline]
    pub fn own_method(&mut self, object: Obj, name: Symbol) -> Option<Callee> {
        if let Some(Property::Method(function)) = self.own_property(object.shape(), name) {
            return Some(Callee { function, env: object.into(), takes_receiver: false });
        }
        Some(Callee::of(object.get(self, name)?.as_closure()?, false))
    }

    /// The function that `receiver.name(...)` calls, short of the fallbacks for a missing method.
    #[inline]
    pub fn find_method(&mut self, receiver: Value, name: Symbol) -> Result<Option<Callee>> {
        if let Some(callee) = receiver.as_object().and_then(|object| self.own_method(object, name))
        {
            return Ok(Some(callee));
        }
        Ok(self.special_method(receiver, name)?.map(|method| Callee::of(method, true)))
    }

    /// `receiver.name(args)`
    #[inline]
    pub fn call_method(&mut self, receiver: Value, name: Symbol, args: &[Value]) -> Result<Value> {
        match self.find_method(receiver, name)? {
            Some(callee) => self.call_found(callee, receiver, args),
            None => self.call_missing_method(receiver, name, args),
        }
    }

    /// [`Vm::call_method`] for a name that Rust code spells out.
    pub fn send(&mut self, receiver: Value, name: &str, args: &[Value]) -> Result<Value> {
        let name = self.symbol(name);
        self.call_method(receiver, name, args)
    }

    /// What `receiver.name(args)` does when [`Vm::find_method`] finds nothing.
    #[cold]
    pub fn call_missing_method(
        &mut self,
        receiver: Value,
        name: Symbol,
        args: &[Value],
    ) -> Result<Value> {
        let text = self.text_of(name);
        if self.is_hidden(name) {
            return self.call_missing_super(text, args);
        }
        let prefix = [receiver, text.into()];
        let object = receiver.as_object();
        let own = object.and_then(|object| object.get(self, name));
        if let Some(callable) = own.filter(|own| self.is_callable_object(*own)) {
            return self.call(callable, args);
        }
        if let Some(handler) = self.special_method(receiver, Symbol::METHOD_MISSING)? {
            return self.call_prefixed(Callee::of(handler, false), &prefix, args);
        }
        if let Some(object) = object {
            let stored = self.build_string(|_, out| {
                out.extend(b"_".iter().chain(&*text));
                Ok(())
            })?;
            if let Some(value) = object.get_key(self, stored) {
                return Ok(value);
            }
            if let Some(handler) = self.own_method(object, Symbol::METHOD_MISSING) {
                return self.call_prefixed(handler, &prefix, args);
            }
        }
        Err(self.throw_method_missing(receiver, Some(name)))
    }

    fn is_callable_object(&mut self, value: Value) -> bool {
        value.as_object().is_some_and(|object| self.own_method(object, Symbol::CALL).is_some())
    }
}
