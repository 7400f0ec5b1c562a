//! The offsets and header words that machine code depends on, all derived from the Rust types.

use std::mem::offset_of;

use crate::binary::Binary;
use crate::control::Context;
use crate::heap::{CLASS_SIZES, Header, Heap, Kind, Run, class_of};
use crate::number::{BoxedDouble, Long};
use crate::object::{EMPTY_LIST, ListHead};
use crate::string::StringCell;
use crate::{Closure, Env, Function, Global, Object, ShapeId, Trail, Vm};

pub const KIND: i32 = offset_of!(Header, kind) as i32;
pub const AGE: i32 = offset_of!(Header, age) as i32;
pub const FLAGS: i32 = offset_of!(Header, flags) as i32;
pub const SHAPE: i32 = offset_of!(Header, shape) as i32;

pub const LONG_VALUE: i32 = offset_of!(Long, value) as i32;
pub const DOUBLE_VALUE: i32 = offset_of!(BoxedDouble, value) as i32;

pub const OBJECT_LIST: i32 = offset_of!(Object, list) as i32;
pub const OBJECT_OVERFLOW: i32 = offset_of!(Object, overflow) as i32;
pub const OBJECT_SLOTS: i32 = size_of::<Object>() as i32;
/// From the first element.
pub const LIST_LEN: i32 = offset_of!(ListHead, len) as i32 - size_of::<ListHead>() as i32;
/// From the first element.
pub const LIST_CAPACITY: i32 = offset_of!(ListHead, capacity) as i32 - size_of::<ListHead>() as i32;

pub const STRING_LEN: i32 = offset_of!(StringCell, len) as i32;
pub const STRING_BYTES: i32 = offset_of!(StringCell, bytes) as i32;
pub const BINARY_LEN: i32 = offset_of!(Binary, len) as i32;
pub const BINARY_BYTES: i32 = offset_of!(Binary, bytes) as i32;

pub const BINARY_CAPACITY: i32 = offset_of!(Binary, capacity) as i32;
pub const CLOSURE_FUNCTION: i32 = offset_of!(Closure, function) as i32;
pub const CLOSURE_ENV: i32 = offset_of!(Closure, env) as i32;

pub const ENV_SLOTS: i32 = size_of::<Env>() as i32;
pub const GLOBAL_VALUE: i32 = offset_of!(Global, value) as i32;
pub const FUNCTION_ENTRY: i32 = offset_of!(Function, entry) as i32;
pub const FUNCTION_SHALLOW_CODE: i32 = offset_of!(Function, shallow_code) as i32;
pub const FUNCTION_IS_SIMPLE: i32 = offset_of!(Function, is_simple) as i32;

const CONTEXT: usize = offset_of!(Vm, context);
pub const VM_STACK_LIMIT: i32 = (CONTEXT + offset_of!(Context, stack_limit)) as i32;
pub const VM_GUEST: i32 = (CONTEXT + offset_of!(Context, guest)) as i32;
pub const VM_TRAIL_FRAME: i32 =
    (CONTEXT + offset_of!(Context, trail) + offset_of!(Trail, frame)) as i32;
pub const VM_TRAIL_SITE: i32 =
    (CONTEXT + offset_of!(Context, trail) + offset_of!(Trail, site)) as i32;
/// A row of 256 words: the string of each byte, or 0 until it has been made.
pub const VM_BYTE_STRINGS: i32 = offset_of!(Vm, byte_strings) as i32;
pub const VM_MAILBOX: i32 = offset_of!(Vm, mailbox) as i32;

/// How to allocate cells of one size: if the cursor is not the limit, add the cell size to it.
pub struct Allocator {
    pub cell_size: usize,
    /// From the [`Vm`].
    pub cursor: i32,
    /// From the [`Vm`].
    pub limit: i32,
}

pub fn allocator(size: usize) -> Allocator {
    let run = offset_of!(Vm, heap) + offset_of!(Heap, runs) + class_of(size) * size_of::<Run>();
    Allocator {
        cell_size: CLASS_SIZES[class_of(size)],
        cursor: (run + offset_of!(Run, cursor)) as i32,
        limit: (run + offset_of!(Run, limit)) as i32,
    }
}

/// What `OBJECT_LIST` holds while there is no list.
pub fn empty_list() -> u64 {
    EMPTY_LIST.elements().addr() as u64
}

pub fn object_header(shape: ShapeId, capacity: usize) -> u64 {
    Header::with(Kind::Object, shape.bits(), capacity as u8).word()
}

pub fn env_header(slots: usize) -> u64 {
    Header::with(Kind::Env, slots as u32, 0).word()
}

pub fn closure_header() -> u64 {
    Header::new(Kind::Closure).word()
}
