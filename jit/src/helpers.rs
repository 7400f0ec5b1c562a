//! The Rust functions that compiled code calls, each with what the optimizer may assume of it.
//!
//! None has a meaning of its own: they only put the runtime's functions in the C convention.

use std::cell::Cell;
use std::slice;

use kinx_interp::Site;
use kinx_ir::{Effects, Helper};
use kinx_runtime::operators::double_remainder;
use kinx_runtime::{
    Builtin, Fiber, FromArg, Function, Gc, Header, Obj, Operator, Result, Slot, Str, Symbol, Value,
    Vm,
};

/// A [`Helper`] whose address is not a number until the program runs.
pub struct Declared {
    name: &'static str,
    address: *const (),
    effects: Effects,
    leaves_trail: bool,
    packed_from: Option<u8>,
}

impl Declared {
    pub fn helper(&self) -> Helper {
        let Declared { name, effects, leaves_trail, packed_from, .. } = *self;
        Helper { name, address: self.address.addr(), effects, leaves_trail, packed_from }
    }
}

macro_rules! declare {
    ($($constant:ident = $function:ident, $effects:ident, throws: $throws:literal $(, packed_from: $packed:literal)?;)*) => {$(
        pub const $constant: Declared = Declared {
            name: stringify!($function),
            address: $function as *const (),
            effects: Effects::$effects,
            leaves_trail: $throws,
            packed_from: declare!(@packed $($packed)?),
        };
    )*};
    (@packed) => { None };
    (@packed $index:literal) => { Some($index) };
}

declare! {
    PERFORM = perform, World, throws: true, packed_from: 2;
    CALL_BUILTIN = call_builtin, World, throws: true, packed_from: 4;
    JOIN = join, World, throws: true, packed_from: 1;
    RESUME = resume, World, throws: true, packed_from: 2;
    SETTLE_FIBER = settle_fiber, World, throws: false;
    SUSPEND = suspend, World, throws: true;
    SET_KEYED = set_keyed, World, throws: true;
    SET_INDEX = set_index, World, throws: true;
    PUSH = push, Lists, throws: true;
    MAKE_ROOM = make_room, Lists, throws: true;
    GET_KEYED = get_keyed, Reads, throws: true;
    GET_PROPERTY = get_property, Reads, throws: true;
    OPERATE = operate, Reads, throws: true;
    ADD_TO_STRING = add_to_string, Reads, throws: true;
    OPERATE_EXACTLY = operate_exactly, Reads, throws: false;
    PRODUCT_REMAINDER = product_remainder, Pure, throws: false;
    INTEGER_POWER = integer_power, Pure, throws: false;
    LACKS_PROPERTY = lacks_property, Reads, throws: false;
    IS_TRUE = is_true, Reads, throws: false;
    ROLL_DICE = roll_dice, Reads, throws: false;
    STRINGS_EQUAL = strings_equal, Reads, throws: false;
    COMPARE_STRINGS = compare_strings, Reads, throws: false;
    REMAINDER = remainder, Pure, throws: false;
    POWER = power, Pure, throws: false;
}

/// Operands that compiled code has put in its frame.
///
/// # Safety
/// There must be that many.
unsafe fn packed<'a>(values: *const Value, count: usize) -> &'a [Value] {
    // SAFETY: by contract.
    unsafe { slice::from_raw_parts(values, count) }
}

unsafe extern "C" fn perform(
    vm: &mut Vm,
    site: &Site,
    values: *const Value,
    count: usize,
) -> Result<Value> {
    // SAFETY: codegen packs the operands.
    site.perform(vm, unsafe { packed(values, count) })
}

unsafe extern "C" fn call_builtin(
    vm: &mut Vm,
    builtin: *const (),
    function: Gc<Function>,
    env: Value,
    values: *const Value,
    count: usize,
) -> Result<Value> {
    // SAFETY: the address is the function's own body, and codegen packs the operands.
    unsafe {
        std::mem::transmute::<*const (), Builtin>(builtin)(vm, function, env, packed(values, count))
    }
}

unsafe extern "C" fn join(vm: &mut Vm, values: *const Value, count: usize) -> Result<Value> {
    // SAFETY: codegen packs the operands.
    vm.join(unsafe { packed(values, count) }).map(Value::from)
}

extern "C" fn suspend(vm: &mut Vm, value: Value, wants_result: bool) -> Result<Value> {
    vm.suspend(value, wants_result)
}

/// `fiber` is an instance of the library's Fiber.
unsafe extern "C" fn resume(
    vm: &mut Vm,
    fiber: Obj,
    values: *const Value,
    count: usize,
) -> Result<Value> {
    let fiber = Fiber::from_arg(fiber.into()).expect("the method belongs to a fiber");
    // SAFETY: codegen packs the operands.
    fiber.resume(vm, unsafe { packed(values, count) })
}

extern "C" fn settle_fiber(fiber: Fiber) -> u64 {
    fiber.settle();
    0
}

extern "C" fn set_keyed(vm: &mut Vm, object: Obj, key: Str, value: Value) -> Result<Value> {
    object.set_key(vm, key, value).map(|()| value)
}

extern "C" fn set_index(vm: &mut Vm, receiver: Value, index: Value, value: Value) -> Result<Value> {
    vm.set_index(receiver, index, value)
}

extern "C" fn push(vm: &mut Vm, list: Obj, value: Value) -> Result<Value> {
    list.push(vm, value).map(|()| value)
}

extern "C" fn make_room(vm: &mut Vm, object: Obj, slot: Slot) -> Result<Value> {
    object.make_room(vm, slot).map(|()| Value::NULL)
}

extern "C" fn get_keyed(vm: &mut Vm, receiver: Value, key: Str) -> Result<Value> {
    vm.get_keyed(receiver, key)
}

extern "C" fn get_property(vm: &mut Vm, receiver: Value, name: Symbol) -> Result<Value> {
    vm.get_property(receiver, name)
}

/// Neither operand is an object, so no script code runs.
extern "C" fn operate(vm: &mut Vm, operator: Operator, left: Value, right: Value) -> Result<Value> {
    vm.operate(operator, left, right)
}

/// On two integers, for a result that is about to be cut down and so is given no limit of size.
extern "C" fn operate_exactly(vm: &mut Vm, operator: Operator, left: Value, right: Value) -> Value {
    vm.operate_unbounded(operator, left, right)
}

extern "C" fn product_remainder(a: i64, b: i64, addend: i64, divisor: i64) -> i64 {
    ((i128::from(a) * i128::from(b) + i128::from(addend)) % i128::from(divisor)) as i64
}

/// The lowest integer stands for a power that is no integer of 64 bits.
extern "C" fn integer_power(base: i64, exponent: i64) -> i64 {
    u32::try_from(exponent).ok().and_then(|exponent| base.checked_pow(exponent)).unwrap_or(i64::MIN)
}

pub extern "C" fn box_unsigned(vm: &mut Vm, n: u64) -> u64 {
    vm.wide_int(n.into()).bits()
}

pub extern "C" fn low_bits(_: &mut Vm, word: u64) -> u64 {
    // SAFETY: compiled code passes the word of a live value.
    unsafe { Value::from_bits(word) }.low_bits() as u64
}

pub extern "C" fn is_unsigned(_: &mut Vm, word: u64) -> u64 {
    // SAFETY: compiled code passes the word of a live value.
    unsafe { Value::from_bits(word) }.as_unsigned().is_some().into()
}

/// `addend` is not an object.
extern "C" fn add_to_string(vm: &mut Vm, text: Str, addend: Value) -> Result<Value> {
    match addend.as_string() {
        Some(addend) if !text.is_empty() => vm.append(text, &addend).map(Value::from),
        _ => vm.operate(Operator::Add, text.into(), addend),
    }
}

/// Whether `receiver` is an object without a property of its own called `name`.
extern "C" fn lacks_property(vm: &mut Vm, receiver: Value, name: Symbol) -> bool {
    receiver.as_object().is_some_and(|object| !object.has(vm, name))
}

extern "C" fn is_true(vm: &mut Vm, value: Value) -> bool {
    vm.is_true(value)
}

extern "C" fn strings_equal(a: Str, b: Str) -> bool {
    a == b
}

extern "C" fn compare_strings(a: Str, b: Str) -> i64 {
    <[u8]>::cmp(&a, &b) as i64
}

extern "C" fn remainder(a: f64, b: f64) -> f64 {
    double_remainder(a, b)
}

extern "C" fn power(base: f64, exponent: f64) -> f64 {
    base.powf(exponent)
}

/// The function of `Math` with this name and one argument.
pub fn math_function(name: &str) -> Option<Helper> {
    macro_rules! functions {
        ($($name:literal => $method:ident),*) => {
            match name {
                $($name => {
                    extern "C" fn function(x: f64) -> f64 {
                        x.$method()
                    }
                    ($name, function as *const ())
                })*
                _ => return None,
            }
        };
    }
    let (name, address) = functions!(
        "sin" => sin, "cos" => cos, "tan" => tan, "asin" => asin, "acos" => acos, "atan" => atan,
        "sinh" => sinh, "cosh" => cosh, "tanh" => tanh, "exp" => exp, "log" => ln, "log10" => log10
    );
    Some(Declared { name, address, ..POWER }.helper())
}

/// The state of the generator behind forced exits.
#[derive(Default)]
pub struct Dice(pub Cell<u64>);

/// False about once in sixty times.
extern "C" fn roll_dice(vm: &mut Vm) -> bool {
    let dice = vm.state::<Dice>();
    dice.0.set(
        dice.0
            .get()
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407),
    );
    dice.0.get() >> 58 != 0
}

// What follows is called through the trampoline that preserves every register, so that a slow path
// which rejoins costs the fast path nothing. Each takes two words and gives one.

pub type Preserving = unsafe extern "C" fn(&mut Vm, u64, u64) -> u64;

pub extern "C" fn allocate(vm: &mut Vm, size: u64, _: u64) -> u64 {
    vm.allocate_raw(size as usize) as u64
}

pub extern "C" fn box_integer(vm: &mut Vm, bits: u64, _: u64) -> u64 {
    let number = vm.int(bits as i64);
    vm.heap.tenure_number(number);
    number.bits()
}

/// `word` is what the double's word would be, if it had the right tag.
pub extern "C" fn box_double(vm: &mut Vm, word: u64, _: u64) -> u64 {
    let number = vm.double(f64::from_bits(kinx_ir::word::double_bits(word)));
    vm.heap.tenure_number(number);
    number.bits()
}

pub unsafe extern "C" fn record_store(vm: &mut Vm, owner: u64, slot: u64) -> u64 {
    // SAFETY: compiled code has just stored into this cell.
    vm.heap
        .record_store(unsafe { Gc::<Header>::from_address(owner as usize) }, slot as *const Value);
    0
}

/// Makes the call that found no room on the stack again, in a new segment.
pub unsafe extern "C" fn call_on_new_stack(
    function: Gc<Function>,
    env: Value,
    a: Value,
    b: Value,
    c: Value,
    d: Value,
) -> Result<Value> {
    // SAFETY: the engine is running this call, and these are the parameters that it was given.
    unsafe { (*function.vm).grow_stack(0, |vm| vm.enter(function, env, [a, b, c, d])) }
}
