//! Strings: values that are never copied on assignment and never seen to change.
//!
//! A string is a length and a pointer to bytes, which lie in the cell itself or, for a *view*, in
//! an owner that several strings share. Sharing makes three operations cheap:
//!
//! - A long slice is a view of the same bytes.
//! - `s + t` writes `t` into spare room when `s` ends where its buffer's used part ends. Other
//!   strings in that buffer are too short to see it, so `s += t` in a loop is linear.
//! - `s[i] = c` writes in place and logs the byte it replaced. The string that had those bytes
//!   loses its pointer, and is rebuilt from the log in the rare case that it is read again.

use std::cell::{Cell, RefCell};
use std::hash::Hasher;
use std::ops::{Deref, Range};
use std::{ptr, slice};

use crate::heap::{Gc, Header, Kind, Outside, Tracer};
use crate::{Host, Hosted, Result, Value, Vm};

/// Below this length, copying is cheaper than sharing.
const MIN_SHARED: usize = 96;

#[repr(C)]
pub struct StringCell {
    header: Header,
    pub(crate) len: u32,
    /// 0 until it is needed.
    pub(crate) hash: Cell<u32>,
    /// Null for a version of a [`Draft`] that later writes have replaced.
    pub(crate) bytes: Cell<*const u8>,
}

/// The tail of a string whose bytes are elsewhere.
#[repr(C)]
struct View {
    owner: Value,
    /// For a version of a draft: how many writes it includes.
    writes: usize,
}

impl StringCell {
    const VIEW: u8 = 1;
    /// Made by `+`, and so likely to be added to again.
    const JOINED: u8 = 2;
    const DRAFT: u8 = 4;

    fn new(len: usize, bytes: *const u8) -> StringCell {
        let header = Header::new(Kind::String);
        StringCell { header, len: len as u32, hash: Cell::new(0), bytes: Cell::new(bytes) }
    }
}

impl Gc<StringCell> {
    fn view(&self) -> Option<&View> {
        // SAFETY: the flag says that the tail is a view.
        self.header.has(StringCell::VIEW).then(|| unsafe { &*self.tail() })
    }

    pub(crate) fn trace(self, tracer: &mut Tracer<'_>) {
        if let Some(view) = self.view() {
            tracer.visit(view.owner);
        }
    }
}

/// The bytes of a long string that is being written one at a time.
struct Draft {
    bytes: Box<[Cell<u8>]>,
    /// The index and the replaced byte of each write.
    log: RefCell<Vec<(u32, u8)>>,
    /// Earlier versions that were read again. Once there is one, the draft takes no more writes.
    rebuilt: RefCell<Vec<Box<[u8]>>>,
    /// Where its bytes are listed, so that a slice of them on a stack keeps it alive.
    outside: Outside,
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.outside.remove(&self.bytes);
        self.rebuilt.get_mut().iter().for_each(|bytes| self.outside.remove(bytes));
    }
}

impl Host for Draft {
    fn external_size(&self) -> usize {
        self.bytes.len() * (1 + self.rebuilt.borrow().len()) + self.log.borrow().capacity() * 8
    }
}

/// A string. It dereferences to its bytes.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(pub(crate) Gc<StringCell>);

impl Deref for Str {
    type Target = [u8];

    #[inline(always)]
    fn deref(&self) -> &[u8] {
        if self.0.bytes.get().is_null() {
            self.rebuild();
        }
        // SAFETY: the bytes belong to the cell or its owner. A pointer into either keeps it alive.
        unsafe { slice::from_raw_parts(self.0.bytes.get(), self.0.len as usize) }
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Str) -> bool {
        // Most strings that differ do so at their first byte, which spares the call of `memcmp`.
        self.0 == other.0 || (self.first() == other.first() && **self == **other)
    }
}

/// The hash of a key with these bytes. It is never 0.
#[inline]
pub(crate) fn hash_bytes(bytes: &[u8]) -> u32 {
    let mut hasher = rustc_hash::FxHasher::default();
    hasher.write(bytes);
    hasher.finish() as u32 | 1 << 31
}

impl Str {
    #[inline]
    pub fn hash(self) -> u32 {
        if self.0.hash.get() == 0 {
            self.0.hash.set(hash_bytes(&self));
        }
        self.0.hash.get()
    }

    /// The text for a message, with bytes that are not UTF-8 replaced.
    pub fn to_string_lossy(self) -> String {
        String::from_utf8_lossy(&self).into_owned()
    }

    fn draft(self) -> Option<(Hosted<Draft>, usize)> {
        let view = self.0.view().filter(|_| self.0.header.has(StringCell::DRAFT))?;
        Some((Hosted::of(view.owner)?, view.writes))
    }

    #[cold]
    fn rebuild(self) {
        let (draft, writes) = self.draft().expect("only a draft's versions lose their bytes");
        let mut bytes: Box<[u8]> = draft.bytes.iter().map(Cell::get).collect();
        for &(index, byte) in draft.log.borrow()[writes..].iter().rev() {
            bytes[index as usize] = byte;
        }
        self.0.bytes.set(bytes.as_ptr());
        draft.outside.insert(&bytes, draft.into());
        draft.rebuilt.borrow_mut().push(bytes);
    }

    /// The buffer that this string ends the used part of, if it has `extra` bytes to spare.
    fn extensible_buffer(self, extra: usize) -> Option<Gc<Header>> {
        let buffer = self.0.view()?.owner.as_cell().filter(|cell| cell.kind == Kind::Buffer)?;
        let used = buffer.shape.get() as usize;
        // SAFETY: a string's buffer starts with its capacity.
        let capacity = unsafe { buffer.tail::<usize>().read() };
        let is_last = self.as_ptr_range().end == buffer_bytes(buffer).wrapping_add(used);
        (is_last && used + extra <= capacity).then_some(buffer)
    }
}

fn buffer_bytes(buffer: Gc<Header>) -> *mut u8 {
    buffer.tail::<u8>().wrapping_add(size_of::<usize>())
}

impl Vm {
    /// A string with a copy of `bytes`.
    #[inline]
    pub fn string(&mut self, bytes: impl AsRef<[u8]>) -> Result<Str> {
        match bytes.as_ref() {
            &[byte] => Ok(self.byte_string(byte)),
            bytes => self.joined_string(bytes, &[]),
        }
    }

    /// A string with a copy of `bytes` that `edit` has changed.
    pub fn edited_string(&mut self, bytes: &[u8], edit: impl FnOnce(&mut [u8])) -> Result<Str> {
        let text = self.joined_string(bytes, &[])?;
        // SAFETY: the bytes lie in the cell's tail, and nothing else has seen the cell.
        edit(unsafe { std::slice::from_raw_parts_mut(text.0.tail(), bytes.len()) });
        Ok(text)
    }

    /// The string of one byte, which is made once.
    #[inline]
    pub fn byte_string(&mut self, byte: u8) -> Str {
        if let Some(text) = self.byte_strings[byte as usize] {
            return text;
        }
        let cell = self.allocate(1, StringCell::new(1, ptr::null()));
        // SAFETY: the tail has room for the byte.
        unsafe { cell.tail::<u8>().write(byte) };
        cell.bytes.set(cell.tail());
        self.heap.pin(cell.into());
        *self.byte_strings[byte as usize].insert(Str(cell))
    }

    /// The string that `write` appends to an empty, reused vector.
    #[inline]
    pub fn build_string(
        &mut self,
        write: impl FnOnce(&mut Vm, &mut Vec<u8>) -> Result<()>,
    ) -> Result<Str> {
        let mut bytes = std::mem::take(&mut self.scratch);
        bytes.clear();
        let text = write(self, &mut bytes).and_then(|()| self.string(&bytes));
        if bytes.capacity() <= 1 << 20 {
            self.scratch = bytes;
        }
        text
    }

    #[inline]
    fn joined_string(&mut self, left: &[u8], right: &[u8]) -> Result<Str> {
        let len = left.len() + right.len();
        let cell = self.try_allocate(len, StringCell::new(len, ptr::null()))?;
        // SAFETY: the tail has room for both.
        unsafe { copy_both(cell.tail(), left, right) };
        cell.bytes.set(cell.tail());
        Ok(Str(cell))
    }

    /// `parts` as one string, if that is short and they are all strings and small integers.
    #[inline]
    pub(crate) fn join_briefly(&mut self, parts: &[Value]) -> Option<Result<Str>> {
        let (mut bytes, mut len) = ([0; MIN_SHARED], 0);
        for part in parts {
            let (mut digits, text) = (itoa::Buffer::new(), part.as_string());
            let piece = match &text {
                Some(text) => &**text,
                None => digits.format(part.as_small()?).as_bytes(),
            };
            let room = bytes.get_mut(len..len + piece.len())?;
            // SAFETY: the room is as long as the piece.
            unsafe { copy(room.as_mut_ptr(), piece) };
            len += piece.len();
        }
        Some(self.string(&bytes[..len]))
    }

    /// `count` copies of `bytes`.
    pub(crate) fn repeated_string(&mut self, bytes: &[u8], count: usize) -> Result<Str> {
        let len = bytes.len().saturating_mul(count);
        let cell = self.try_allocate(len, StringCell::new(len, ptr::null()))?;
        let mut filled = bytes.len().min(len);
        // SAFETY: the tail has room for every copy, and each round copies from its filled part.
        unsafe {
            copy_both(cell.tail(), &bytes[..filled], &[]);
            while filled < len {
                let count = filled.min(len - filled);
                cell.tail::<u8>().add(filled).copy_from_nonoverlapping(cell.tail(), count);
                filled += count;
            }
        }
        cell.bytes.set(cell.tail());
        Ok(Str(cell))
    }

    fn view_of(&mut self, view: View, bytes: *const u8, len: usize, flags: u8) -> Str {
        let cell = self.allocate(size_of::<View>(), StringCell::new(len, bytes));
        cell.header.set_flag(StringCell::VIEW | flags, true);
        // SAFETY: the tail has room for a view.
        unsafe { cell.tail::<View>().write(view) };
        Str(cell)
    }

    /// The bytes of `text` in `range`, which is clipped. It takes constant time for a long one.
    pub fn substring(&mut self, text: Str, range: Range<usize>) -> Result<Str> {
        let end = range.end.min(text.len());
        let part = &text[range.start.min(end)..end];
        // A small share of a huge string is copied, lest it keep the whole alive.
        let is_small = part.len() < MIN_SHARED || part.len() < text.len() / 8;
        if is_small || text.0.header.has(StringCell::DRAFT) {
            return self.string(part);
        }
        let owner = text.0.view().map_or(text.into(), |view| view.owner);
        Ok(self.view_of(View { owner, writes: 0 }, part.as_ptr(), part.len(), 0))
    }

    /// `left + right`, in amortized time proportional to `right`.
    pub fn append(&mut self, left: Str, right: &[u8]) -> Result<Str> {
        let len = left.len() + right.len();
        if right.is_empty() {
            return Ok(left);
        }
        if len < MIN_SHARED || !left.0.header.has(StringCell::JOINED) {
            let text = self.joined_string(&left, right)?;
            text.0.header.set_flag(StringCell::JOINED, true);
            return Ok(text);
        }
        let (buffer, start) = if let Some(buffer) = left.extensible_buffer(right.len()) {
            let used = buffer.shape.replace(buffer.shape.get() + right.len() as u32);
            // SAFETY: the buffer has that much room behind its used part, which no string covers.
            unsafe { copy_both(buffer_bytes(buffer).add(used as usize), right, &[]) };
            (buffer, left.as_ptr())
        } else {
            let capacity = (len * 2).min(Vm::MAX_ALLOCATION - 16).max(len);
            let buffer = self.allocate_buffer(size_of::<usize>() + capacity, len as u32)?;
            // SAFETY: the buffer is fresh, with room for its capacity and that many bytes.
            unsafe {
                buffer.tail::<usize>().write(capacity);
                copy_both(buffer_bytes(buffer), &left, right);
            }
            (buffer, buffer_bytes(buffer).cast_const())
        };
        Ok(self.view_of(View { owner: buffer.into(), writes: 0 }, start, len, StringCell::JOINED))
    }

    /// `text` with the byte at `index`, which must exist, replaced. Amortized constant time.
    pub(crate) fn with_byte(&mut self, text: Str, index: usize, byte: u8) -> Result<Str> {
        let len = text.0.len as usize;
        if len < MIN_SHARED {
            let mut bytes = [0; MIN_SHARED];
            bytes[..len].copy_from_slice(&text);
            bytes[index] = byte;
            return self.string(&bytes[..len]);
        }
        let writable = text.draft().filter(|(draft, writes)| {
            *writes == draft.log.borrow().len()
                && *writes < len / 8
                && draft.rebuilt.borrow().is_empty()
        });
        let draft = if let Some((draft, _)) = writable {
            draft.log.borrow_mut().push((index as u32, draft.bytes[index].get()));
            text.0.bytes.set(ptr::null());
            draft
        } else {
            let bytes = text.iter().copied().map(Cell::new).collect();
            let (log, rebuilt, outside) =
                (RefCell::default(), RefCell::default(), self.heap.outside.clone());
            let draft = self.host(Draft { bytes, log, rebuilt, outside });
            draft.outside.insert(&draft.bytes, draft.into());
            draft
        };
        draft.bytes[index].set(byte);
        let view = View { owner: draft.into(), writes: draft.log.borrow().len() };
        Ok(self.view_of(view, draft.bytes.as_ptr().cast(), len, StringCell::DRAFT))
    }
}

/// # Safety
/// `to` must have room for both, and overlap neither.
#[inline(always)]
unsafe fn copy_both(to: *mut u8, first: &[u8], second: &[u8]) {
    // SAFETY: by contract.
    unsafe {
        copy(to, first);
        copy(to.add(first.len()), second);
    }
}

/// Most strings are short, and two moves that may overlap cost less than a call of `memcpy`.
///
/// # Safety
/// `to` must have room for `from`, and not overlap it.
#[inline(always)]
unsafe fn copy(to: *mut u8, from: &[u8]) {
    let (len, from) = (from.len(), from.as_ptr());
    // SAFETY: by contract, and each size is at most the length.
    let both_ends = |size: usize| unsafe {
        to.copy_from_nonoverlapping(from, size);
        to.add(len - size).copy_from_nonoverlapping(from.add(len - size), size);
    };
    match len {
        0 => {}
        1 => both_ends(1),
        2..4 => both_ends(2),
        4..8 => both_ends(4),
        8..16 => both_ends(8),
        16..=32 => both_ends(16),
        // SAFETY: by contract.
        _ => unsafe { to.copy_from_nonoverlapping(from, len) },
    }
}
