//! Reading, writing, removing and listing an object's own properties.

use smallvec::SmallVec;

use super::{Dictionary, Member, Obj, Property, ShapeId, Shapes, Slot};
use crate::{Result, Str, Symbol, Value, Vm};

/// With this many properties, an object that is given one more computed key is taken for a map.
const MAX_KEYED_PROPERTIES: usize = 32;
/// Names from data are interned only while the symbol table is smaller than this.
const MAX_DATA_SYMBOLS: usize = 1 << 14;

/// How to write a name on any object of one shape.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Store {
    Existing(Slot),
    /// The object takes a new shape, in which the name has this slot.
    Adding(ShapeId, Slot),
}

impl Obj {
    /// The own property `name`, if there is one.
    #[inline]
    pub fn get(self, vm: &mut Vm, name: Symbol) -> Option<Value> {
        if let Some(table) = self.dictionary() {
            return table.get(vm.dictionary_key(name));
        }
        let property = vm.own_property(self.shape(), name)?;
        Some(self.read(vm, property))
    }

    /// The own property with a computed name, if there is one.
    #[inline]
    pub fn get_key(self, vm: &mut Vm, key: Str) -> Option<Value> {
        match self.dictionary() {
            Some(table) => table.get(key.into()),
            None => self.get(vm, vm.existing_symbol(key)?),
        }
    }

    /// The own property that Rust code names, or null.
    pub fn field(self, vm: &mut Vm, name: &str) -> Value {
        let name = vm.symbol(name);
        self.get(vm, name).unwrap_or(Value::NULL)
    }

    pub fn has(self, vm: &mut Vm, name: Symbol) -> bool {
        match self.dictionary() {
            Some(table) => table.get(vm.dictionary_key(name)).is_some(),
            None => vm.own_property(self.shape(), name).is_some(),
        }
    }

    /// The value of a property of the object's current shape.
    #[inline(always)]
    fn read(self, vm: &mut Vm, property: Property) -> Value {
        // SAFETY: the property comes from this object's shape.
        unsafe { vm.read_member(self.into(), Member::Own(property)) }
    }

    pub fn set(self, vm: &mut Vm, name: Symbol, value: Value) -> Result<()> {
        if let Some(store) = vm.plan_store(self.shape(), name) {
            // SAFETY: the plan is for this object's shape.
            return unsafe { self.store(vm, store, value) };
        }
        let is_code = value.as_closure().is_some() || vm.is_table(value);
        if is_code && vm.shapes.takes_constants(self.shape()) {
            let current = vm.find_property(self.shape(), name);
            if !matches!(current, Some(Property::Slot(_))) {
                return self.define(vm, name, Property::Constant(value));
            }
        }
        match vm.add_slot(self.shape(), name) {
            Some((shape, slot)) => {
                vm.note_table_change(self);
                // SAFETY: the shape is the object's, with this slot added.
                unsafe { self.store(vm, Store::Adding(shape, slot), value) }
            }
            None => self.set_in_dictionary(vm, vm.dictionary_key(name), value),
        }
    }

    /// Sets the property that Rust code names.
    pub fn set_field(self, vm: &mut Vm, name: &str, value: impl Into<Value>) -> Result<()> {
        let (value, name) = (value.into(), vm.symbol(name));
        self.set(vm, name, value)
    }

    /// `object[key] = value`. A new key on an empty object makes it a map.
    #[inline]
    pub fn set_key(self, vm: &mut Vm, key: Str, value: Value) -> Result<()> {
        if let Some(table) = self.dictionary() {
            return self.insert(vm, table, key.into(), value);
        }
        let depth = vm.shapes.depth(self.shape());
        let name = match vm.shapes.is_table(self.shape()) {
            true => vm.data_symbol(key),
            false => vm.existing_symbol(key),
        };
        let is_record = (1..MAX_KEYED_PROPERTIES).contains(&depth);
        match name {
            Some(name) if is_record || vm.shapes.is_table(self.shape()) || self.has(vm, name) => {
                self.set(vm, name, value)
            }
            _ => self.set_in_dictionary(vm, key.into(), value),
        }
    }

    /// Sets a key of a record read from data, such as JSON, so that like records share a shape.
    pub fn set_record_key(self, vm: &mut Vm, key: Str, value: Value) -> Result<()> {
        let shape = self.shape();
        let is_record = shape.is_layout() && vm.shapes.depth(shape) < MAX_KEYED_PROPERTIES;
        match is_record.then(|| vm.data_symbol(key)).flatten() {
            Some(name) => self.set(vm, name, value),
            None => self.set_key(vm, key, value),
        }
    }

    /// # Safety
    /// `store` must have been planned for the object's current shape.
    #[inline(always)]
    pub unsafe fn store(self, vm: &mut Vm, store: Store, value: Value) -> Result<()> {
        let slot = match store {
            Store::Existing(slot) => slot,
            Store::Adding(shape, slot) => {
                if !slot.is_inline() {
                    self.make_room(vm, slot)?;
                }
                self.header.shape.set(shape.bits());
                slot
            }
        };
        // SAFETY: the slot is one of the object's shape by now.
        let slot = unsafe { self.slot(slot) };
        // SAFETY: as above.
        unsafe { slot.write(value) };
        vm.heap.barrier(self, slot, value);
        Ok(())
    }

    /// Grows the overflow buffer, if need be, for `slot`, the next one that the object will add.
    pub fn make_room(self, vm: &mut Vm, slot: Slot) -> Result<()> {
        let Some(count) = slot.growth() else { return Ok(()) };
        let buffer = vm.allocate_value_buffer(count, count as u32)?;
        for index in 0..count {
            let value = self.overflow_slots().get(index).copied().unwrap_or(Value::NULL);
            // SAFETY: the buffer has that many slots.
            unsafe { buffer.tail::<Value>().add(index).write(value) };
        }
        self.overflow.set(buffer.into());
        vm.heap.remember(self);
        Ok(())
    }

    /// Defines a method or constant in the shape, or failing that an ordinary property.
    pub fn define(self, vm: &mut Vm, name: Symbol, property: Property) -> Result<()> {
        if vm.shapes.is_table(self.shape())
            && vm.find_property(self.shape(), name) == Some(property)
        {
            return Ok(());
        }
        if let Some(shape) = vm.add_property(self.shape(), name, property) {
            vm.note_table_change(self);
            self.header.shape.set(shape.bits());
            return Ok(());
        }
        let value = self.read(vm, property);
        self.set_in_dictionary(vm, vm.dictionary_key(name), value)
    }

    /// # Safety
    /// `shape` must be the object's own, with only methods and constants added.
    #[inline(always)]
    pub unsafe fn set_shape(self, shape: ShapeId) {
        self.header.shape.set(shape.bits());
    }

    pub fn remove(self, vm: &mut Vm, key: Str) -> Result<()> {
        if self.shape().is_dictionary() || self.get_key(vm, key).is_some() {
            let table = self.make_dictionary(vm)?;
            self.delete(vm, table, key.into());
        }
        Ok(())
    }

    fn set_in_dictionary(self, vm: &mut Vm, key: Value, value: Value) -> Result<()> {
        let table = self.make_dictionary(vm)?;
        self.insert(vm, table, key, value)
    }

    fn make_dictionary(self, vm: &mut Vm) -> Result<Dictionary> {
        if let Some(table) = self.dictionary() {
            return Ok(table);
        }
        let shape = self.shape();
        let definitions: Vec<_> = vm.shapes.definitions(shape).collect();
        // An array holds the values while closures are made for the methods.
        let values = vm.array();
        for &(_, property) in &definitions {
            let value = self.read(vm, property);
            values.push(vm, value)?;
        }
        let table = Dictionary::new(vm, definitions.len() + 1)?;
        for (&(name, _), &value) in definitions.iter().zip(values.items()) {
            let key = vm.dictionary_key(name);
            if table.get(key).is_none() {
                table.append(key, value);
            }
            if vm.is_hidden(name) {
                vm.note_offset(name, None);
            }
        }
        vm.note_leaving(shape);
        vm.note_table_change(self);
        self.header.shape.set(ShapeId::DICTIONARY.bits() | shape.flags());
        self.adopt_dictionary(vm, table);
        Ok(table)
    }

    pub fn has_properties(self, vm: &mut Vm) -> bool {
        match self.dictionary() {
            Some(table) => table.words().iter().step_by(2).any(|key| key.as_string().is_some()),
            None => !vm.sorted_properties(self.shape()).is_empty(),
        }
    }

    /// A new array of the names of the properties in byte order, without those ending in `:hidden`.
    pub fn keys(self, vm: &mut Vm) -> Result<Obj> {
        let is_listed = |key: &Str| !key.ends_with(b":hidden");
        // The object, or the symbol table, keeps the keys alive meanwhile.
        let keys: SmallVec<[Value; 16]> = if let Some(table) = self.dictionary() {
            let keys = table.words().iter().step_by(2).filter_map(|key| key.as_string());
            let mut keys: Vec<_> = keys.filter(is_listed).map(|key| (prefix(&key), key)).collect();
            keys.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
            keys.into_iter().map(|(_, key)| key.into()).collect()
        } else {
            let sorted = vm.sorted_properties(self.shape());
            sorted
                .iter()
                .map(|&(name, _)| vm.text_of(name))
                .filter(is_listed)
                .map(Value::from)
                .collect()
        };
        let keys = vm.array_of(&keys);
        std::hint::black_box(self);
        keys
    }

    /// Calls `visit` with each property that [`Obj::keys`] lists, in that order. It may run script
    /// code: the names are taken once, and the values as they come.
    #[inline]
    pub fn for_each_property(
        self,
        vm: &mut Vm,
        mut visit: impl FnMut(&mut Vm, Str, Value) -> Result<()>,
    ) -> Result<()> {
        let shape = self.shape();
        if shape.is_dictionary() {
            let keys = self.keys(vm)?;
            for key in (0..keys.len()).filter_map(|index| keys.at(index).as_string()) {
                let value = self.get_key(vm, key).unwrap_or(Value::NULL);
                visit(vm, key, value)?;
            }
            return Ok(());
        }
        for &(name, property) in vm.sorted_properties(shape).iter() {
            let value = match self.shape() == shape {
                true => self.read(vm, property),
                false => self.get(vm, name).unwrap_or(Value::NULL),
            };
            let key = vm.text_of(name);
            if !key.ends_with(b":hidden") {
                visit(vm, key, value)?;
            }
        }
        Ok(())
    }

    /// Copies every property of `source`, shallowly.
    pub fn copy_properties(self, vm: &mut Vm, source: Obj) -> Result<()> {
        if let Some(table) = source.dictionary() {
            for position in 0..table.len() {
                let (key, value) = (table.words()[position * 2], table.words()[position * 2 + 1]);
                key.as_string().map_or(Ok(()), |key| self.set_key(vm, key, value))?;
            }
            return Ok(());
        }
        for &(name, _) in vm.sorted_properties(source.shape()).iter() {
            let value = source.get(vm, name).unwrap_or(Value::NULL);
            self.set(vm, name, value)?;
        }
        Ok(())
    }
}

/// The first eight bytes as a number that sorts as they do, which settles most comparisons.
fn prefix(key: &[u8]) -> u64 {
    let place =
        |word: u64, (index, &byte): (usize, &u8)| word | u64::from(byte) << (56 - 8 * index);
    key.iter().take(8).enumerate().fold(0, place)
}

impl Vm {
    /// An empty table: an object, such as `Math` or a class, whose functions are constants of its
    /// shape until they are replaced.
    pub fn table(&mut self) -> Obj {
        self.shaped_object(Shapes::TABLE)
    }

    fn is_table(&self, value: Value) -> bool {
        value.as_object().is_some_and(|object| self.shapes.is_table(object.shape()))
    }

    /// How to write `name` on objects of `shape`, if that is the same for any value.
    #[inline]
    pub fn plan_store(&mut self, shape: ShapeId, name: Symbol) -> Option<Store> {
        if !shape.is_layout() {
            return None;
        }
        match self.own_property(shape, name) {
            Some(Property::Slot(slot)) => Some(Store::Existing(slot)),
            _ if self.shapes.is_table(shape) => None,
            _ => self.add_slot(shape, name).map(|(shape, slot)| Store::Adding(shape, slot)),
        }
    }

    fn data_symbol(&mut self, key: Str) -> Option<Symbol> {
        let has_room = self.symbols.len() < MAX_DATA_SYMBOLS && key.len() <= 64;
        self.existing_symbol(key).or_else(|| has_room.then(|| self.symbol(&*key)))
    }
}
