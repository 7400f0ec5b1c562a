//! The hash table of an object that is used as a map.
//!
//! One buffer holds the count, then the key-value pairs in the order they were added, then an
//! open-addressed index. Each index word is a hash and a pair's position, so a probe reads no key
//! that cannot match, and growing reads none at all. Removal moves the last pair into the gap and
//! closes up the probe chain, so there are no tombstones.

use std::slice;

use super::{Obj, Object};
use crate::heap::{Gc, Header};
use crate::{Result, Value, Vm};

const MIN_CAPACITY: usize = 4;

/// A key is a string, or the number of a hidden symbol.
#[inline(always)]
fn hash_of(key: Value) -> u32 {
    match key.as_string() {
        Some(text) => text.hash(),
        None => (key.bits() as u32).wrapping_mul(0x9e37_79b9) >> 8 | 1 << 31,
    }
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Bucket {
    /// 0 in an empty bucket.
    hash: u32,
    position: u32,
}

/// The buffer's count is its capacity in pairs, a power of two; the index is twice as long.
#[derive(Clone, Copy)]
pub(crate) struct Dictionary(Gc<Header>);

impl Dictionary {
    pub(super) fn new(vm: &mut Vm, pairs: usize) -> Result<Dictionary> {
        let capacity = pairs.next_power_of_two().max(MIN_CAPACITY);
        let table = Dictionary(vm.allocate_value_buffer(1 + capacity * 4, capacity as u32)?);
        table.set_len(0);
        // SAFETY: the buffer has room for the index.
        unsafe { table.bucket(0).write_bytes(0, capacity * 2) };
        Ok(table)
    }

    fn capacity(self) -> usize {
        self.0.shape.get() as usize
    }

    fn mask(self) -> usize {
        self.capacity() * 2 - 1
    }

    pub fn len(self) -> usize {
        // SAFETY: the buffer starts with the count.
        unsafe { self.0.tail::<usize>().read() }
    }

    fn set_len(self, len: usize) {
        // SAFETY: the buffer starts with the count.
        unsafe { self.0.tail::<usize>().write(len) }
    }

    fn pair(self, position: usize) -> *mut Value {
        self.0.tail::<Value>().wrapping_add(1 + position * 2)
    }

    fn bucket(self, index: usize) -> *mut Bucket {
        self.pair(self.capacity()).cast::<Bucket>().wrapping_add(index & self.mask())
    }

    fn read_bucket(self, index: usize) -> Bucket {
        // SAFETY: the index is masked, and all buckets are initialized.
        unsafe { self.bucket(index).read() }
    }

    fn write_bucket(self, index: usize, bucket: Bucket) {
        // SAFETY: the index is masked.
        unsafe { self.bucket(index).write(bucket) }
    }

    /// Keys and values, alternating.
    pub fn words(&self) -> &[Value] {
        // SAFETY: that many pairs are initialized.
        unsafe { slice::from_raw_parts(self.pair(0), self.len() * 2) }
    }

    /// The index of the key's bucket, or of the empty one where it would go.
    #[inline(always)]
    fn probe(self, key: Value, hash: u32) -> std::result::Result<usize, usize> {
        let mut index = hash as usize;
        loop {
            let bucket = self.read_bucket(index);
            if bucket.hash == 0 {
                return Err(index);
            }
            if bucket.hash == hash {
                // SAFETY: a used bucket holds the position of a pair.
                let found = unsafe { self.pair(bucket.position as usize).read() };
                if found == key || found.as_string().is_some_and(|a| Some(a) == key.as_string()) {
                    return Ok(index);
                }
            }
            index += 1;
        }
    }

    fn value_at(self, index: usize) -> *mut Value {
        self.pair(self.read_bucket(index).position as usize).wrapping_add(1)
    }

    #[inline]
    pub fn get(self, key: Value) -> Option<Value> {
        let index = self.probe(key, hash_of(key)).ok()?;
        // SAFETY: the bucket is in use.
        Some(unsafe { self.value_at(index).read() })
    }

    /// Adds a key that it lacks and has room for, and gives the pair's address.
    pub(super) fn append(self, key: Value, value: Value) -> *mut Value {
        let position = self.len();
        assert!(position < self.capacity());
        self.link(Bucket { hash: hash_of(key), position: position as u32 });
        self.set_len(position + 1);
        // SAFETY: the position is below the capacity.
        unsafe { self.pair(position).cast::<[Value; 2]>().write([key, value]) };
        self.pair(position)
    }

    fn link(self, bucket: Bucket) {
        let mut index = bucket.hash as usize;
        while self.read_bucket(index).hash != 0 {
            index += 1;
        }
        self.write_bucket(index, bucket);
    }

    /// Empties a bucket, and moves up those that had probed past it.
    fn unlink(self, mut gap: usize) {
        for index in gap + 1.. {
            let bucket = self.read_bucket(index);
            if bucket.hash == 0 {
                break;
            }
            if index.wrapping_sub(bucket.hash as usize) & self.mask() >= index - gap {
                self.write_bucket(gap, bucket);
                gap = index;
            }
        }
        self.write_bucket(gap, Bucket { hash: 0, position: 0 });
    }
}

impl Obj {
    #[inline(always)]
    pub(crate) fn dictionary(self) -> Option<Dictionary> {
        if self.shape().is_dictionary() {
            self.overflow.get().as_cell().map(Dictionary)
        } else {
            None
        }
    }

    pub(super) fn adopt_dictionary(self, vm: &mut Vm, table: Dictionary) {
        self.overflow.set(table.0.into());
        self.header.set_flag(Object::LARGE_TABLE, table.0.has(Header::LARGE));
        vm.heap.remember(self);
    }

    /// Sets a key in `table`, which is this object's.
    #[inline]
    pub(super) fn insert(
        self,
        vm: &mut Vm,
        mut table: Dictionary,
        key: Value,
        value: Value,
    ) -> Result<()> {
        if let Ok(index) = table.probe(key, hash_of(key)) {
            let slot = table.value_at(index);
            // SAFETY: the bucket is in use.
            unsafe { slot.write(value) };
            vm.heap.barrier(self, slot, value);
            return Ok(());
        }
        if table.len() == table.capacity() {
            table = self.grow(vm, table)?;
        }
        let flag = key.as_string().map_or(0, |name| super::ShapeId::flag_for(&name));
        self.header.shape.set(self.header.shape.get() | flag);
        let pair = table.append(key, value);
        vm.heap.barrier(self, pair, key);
        vm.heap.barrier(self, pair.wrapping_add(1), value);
        Ok(())
    }

    #[cold]
    fn grow(self, vm: &mut Vm, old: Dictionary) -> Result<Dictionary> {
        let new = Dictionary::new(vm, old.capacity() * 2)?;
        // SAFETY: the fresh table is bigger.
        unsafe { new.pair(0).copy_from_nonoverlapping(old.pair(0), old.len() * 2) };
        new.set_len(old.len());
        let buckets = (0..=old.mask()).map(|index| old.read_bucket(index));
        buckets.filter(|bucket| bucket.hash != 0).for_each(|bucket| new.link(bucket));
        self.adopt_dictionary(vm, new);
        Ok(new)
    }

    /// Removes a key from `table`, which is this object's.
    pub(super) fn delete(self, vm: &mut Vm, table: Dictionary, key: Value) {
        let Ok(index) = table.probe(key, hash_of(key)) else { return };
        let position = table.read_bucket(index).position;
        table.unlink(index);
        let last = table.len() - 1;
        if position as usize != last {
            let moved = [table.words()[last * 2], table.words()[last * 2 + 1]];
            let hash = hash_of(moved[0]);
            let index = table.probe(moved[0], hash).expect("every pair is indexed");
            table.write_bucket(index, Bucket { hash, position });
            let pair = table.pair(position as usize);
            // SAFETY: the position is that of the removed pair.
            unsafe { pair.cast::<[Value; 2]>().write(moved) };
            vm.heap.barrier(self, pair, moved[0]);
            vm.heap.barrier(self, pair.wrapping_add(1), moved[1]);
        }
        table.set_len(last);
    }
}
