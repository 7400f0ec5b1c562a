//! The dispatch loop.
//!
//! Everything unsafe here rests on what `emit` guarantees: `pc` is always at an instruction of the
//! frame's function, each register that an instruction names is inside the frame, and each one that
//! it reads holds a value.

use std::hint::cold_path;
use std::mem::MaybeUninit;
use std::slice;

use kinx_ir::BlockId;

use kinx_runtime::{Body, Callee, Function, Gc, Global, Result, Store, Throw, Trail, Value, Vm};

use crate::bytecode::{CallCache, Instr, MethodKind, Opcode, Paths, PropertyCache, payload};
use crate::emit::SwitchTable;
use crate::fast::{
    add, as_env, as_object, divide, doubles, element, has_shape, multiply, remainder, set_element,
    shift_down, shift_left, strings_equal, subtract, truth,
};
use crate::frame::{Frame, HANDED_BACK};
use crate::site::Operand;
use crate::{Interpreter, Script, Site, types_of};

/// Runs from `pc` until the first frame of the activation returns.
///
/// # Safety
/// `frame` must be the topmost frame, with every register that is live at `pc` set.
#[inline(never)]
pub unsafe fn run(vm: &mut Vm, mut frame: Frame, mut pc: *const Instr) -> Result<Value> {
    // SAFETY: see the module's invariant.
    unsafe {
        loop {
            let instr = &*pc;

            macro_rules! get {
                ($register:expr) => {
                    frame.0.add($register as usize).read()
                };
            }
            /// Sets the result, and goes on this many words further.
            macro_rules! give {
                ($value:expr, $words:expr) => {{
                    frame.0.add(instr.a.get() as usize).write($value);
                    pc = pc.add($words);
                    continue;
                }};
            }
            macro_rules! jump {
                ($offset:expr) => {{
                    pc = pc.offset($offset as i32 as isize);
                    continue;
                }};
            }
            /// The value of a `Result`, or else on to the nearest handler.
            macro_rules! attempt {
                ($result:expr) => {
                    match $result {
                        Ok(value) => value,
                        Err(Throw) => {
                            (frame, pc) = unwind(vm, frame, pc)?;
                            continue;
                        }
                    }
                };
            }
            macro_rules! slowly {
                () => {{
                    cold_path();
                    pc = attempt!(perform(vm, frame, pc, frame.code().site_around(pc)));
                    continue;
                }};
            }
            macro_rules! right {
                (register) => {
                    get!(instr.c.get())
                };
                (constant) => {{
                    let word = instr.c.get() as i32 as u64;
                    std::hint::assert_unchecked(word & 1 == 1);
                    Value::from_bits(word)
                }};
            }
            /// `words` works on the tagged words of two small integers, and `doubles` on numbers.
            macro_rules! arithmetic {
                ($right:ident, $words:expr $(, $doubles:expr)?) => {{
                    let (left, right) = (get!(instr.b), right!($right));
                    if left.bits() & right.bits() & 1 == 1 {
                        if let Some(word) = $words(left.bits() as i64, right.bits() as i64) {
                            instr.hit.set(true);
                            give!(Value::from_bits(word as u64), 1)
                        }
                    } $(else if let Some((a, b)) = doubles(instr, left, right)
                        && let Some(result) = $doubles(a, b).and_then(Value::try_inline_double)
                    {
                        give!(result, 1)
                    })?
                    slowly!()
                }};
            }
            macro_rules! divide {
                ($right:ident) => {{
                    let (left, right) = (get!(instr.b), right!($right));
                    if let Some(result) = divide(instr, left, right) {
                        give!(result, 1)
                    }
                    slowly!()
                }};
            }
            macro_rules! branch {
                ($truth:expr) => {{
                    let branch = &*pc;
                    if $truth {
                        branch.hit.set(true);
                        jump!(branch.b)
                    }
                    branch.paths.set(1);
                    jump!(branch.c.get())
                }};
            }
            /// Sets the result, and does the `Branch` on it that follows.
            macro_rules! decide {
                ($truth:expr) => {{
                    let truth = $truth;
                    frame.0.add(instr.a.get() as usize).write(Value::bool(truth));
                    pc = pc.add(1);
                    branch!(truth)
                }};
            }
            macro_rules! compare {
                ($right:ident, $operator:tt $(, $on_doubles:tt)?) => {{
                    let (left, right) = (get!(instr.b), right!($right));
                    if left.bits() & right.bits() & 1 == 1 {
                        instr.hit.set(true);
                        decide!((left.bits() as i64) $operator (right.bits() as i64))
                    }
                    $(if let Some((a, b)) = doubles(instr, left, right) {
                        decide!(a $on_doubles b)
                    })?
                    slowly!()
                }};
            }
            macro_rules! equal {
                ($operator:tt) => {{
                    if let Some(is_equal) = strings_equal(get!(instr.b), get!(instr.c.get())) {
                        instr.note(Paths::STRING);
                        decide!(is_equal $operator true)
                    }
                    compare!(register, $operator)
                }};
            }
            macro_rules! finish {
                ($value:expr) => {{
                    let (value, header) = ($value, frame.header());
                    vm.context.registers_top = frame.start().cast();
                    if header.call.is_null() {
                        return Ok(value);
                    }
                    (pc, frame) = (header.call, header.caller);
                    frame.0.add((*pc).a.get() as usize).write(value);
                    pc = pc.add((*pc).len.get().into());
                    continue;
                }};
            }
            /// Lays the arguments out as the next frame's parameters, and enters or calls `function`.
            macro_rules! call {
                ($function:expr, $env:expr, $receiver:expr) => {{
                    let (function, env, receiver): (Gc<Function>, Value, Option<Value>) =
                        ($function, $env, $receiver);
                    instr.c.set(instr.c.get().saturating_add(1));
                    let next = Frame::next(vm);
                    next.0.write(env);
                    let mut end = next.0.add(1);
                    if let Some(receiver) = receiver {
                        end.write(receiver);
                        end = end.add(1);
                    }
                    let registers = pc.add(1 + CallCache::WORDS).cast::<u32>();
                    for index in 0..payload::<CallCache>(pc).arguments as usize {
                        // Volatile keeps this short loop from being vectorized.
                        end.write_volatile(get!(registers.add(index).read()));
                        end = end.add(1);
                    }
                    let (code, countdown) =
                        (function.inline_code.get(), function.counter.get() - 1);
                    let top = next.0.add(function.frame_size.get() as usize);
                    if !code.is_null()
                        && countdown >= 0
                        && top.wrapping_add(Frame::HEADROOM) <= vm.context.registers_end
                    {
                        function.counter.set(countdown);
                        while end <= next.0.add(function.params as usize) {
                            end.write_volatile(Value::NULL);
                            end = end.add(1);
                        }
                        next.push(vm, function, pc, frame);
                        (frame, pc) = (next, code.cast());
                        continue;
                    }
                    leave_trail(vm, frame, pc);
                    give!(attempt!(call_out(vm, function, next, end)), instr.len.get().into())
                }};
            }

            match instr.opcode {
                Opcode::Constant => give!(Value::from_bits(instr.word()), 1),
                Opcode::Move => give!(get!(instr.b), 1),
                Opcode::Perform => {
                    pc = attempt!(perform(vm, frame, pc, &*(instr.word() as *const Site)))
                }

                Opcode::Jump => jump!(instr.c.get()),
                Opcode::Loop => {
                    instr.a.set(instr.a.get().wrapping_sub(1));
                    if (instr.a.get() as i32) < 0 {
                        cold_path();
                        match report_loop(vm, frame, instr) {
                            Ok(None) => {}
                            Ok(Some(HANDED_BACK)) => {
                                let note = Frame::next(vm).header();
                                (frame, pc) = (note.caller, note.call);
                                if vm.mailbox != 0 {
                                    (frame, pc) = unwind(vm, frame, pc)?;
                                }
                                continue;
                            }
                            Ok(Some(result)) => finish!(result),
                            Err(Throw) => {
                                (frame, pc) = unwind_from_caller(vm, frame)?;
                                continue;
                            }
                        }
                    }
                    jump!(instr.c.get())
                }
                Opcode::Branch => branch!(truth(vm, instr, get!(instr.a.get()))),
                Opcode::Switch => {
                    jump!((*(instr.word() as *const SwitchTable)).take(get!(instr.a.get())))
                }
                Opcode::Return => finish!(get!(instr.a.get())),
                Opcode::Unwind => unreachable!("it follows an instruction that always throws"),

                Opcode::Add => arithmetic!(register, add, |a, b| Some(a + b)),
                Opcode::AddK => arithmetic!(constant, add, |a, b| Some(a + b)),
                Opcode::Sub => arithmetic!(register, subtract, |a, b| Some(a - b)),
                Opcode::SubK => arithmetic!(constant, subtract, |a, b| Some(a - b)),
                Opcode::Mul => arithmetic!(register, multiply, |a, b| Some(a * b)),
                Opcode::MulK => arithmetic!(constant, multiply, |a, b| Some(a * b)),
                Opcode::Div => divide!(register),
                Opcode::DivK => divide!(constant),
                Opcode::Rem => arithmetic!(register, remainder),
                Opcode::RemK => arithmetic!(constant, remainder),
                Opcode::And => arithmetic!(register, |a, b| Some(a & b)),
                Opcode::AndK => arithmetic!(constant, |a, b| Some(a & b)),
                Opcode::Or => arithmetic!(register, |a, b| Some(a | b)),
                Opcode::Xor => arithmetic!(register, |a, b| Some(a ^ b | 1)),
                Opcode::Shl => arithmetic!(register, shift_left),
                Opcode::ShlK => arithmetic!(constant, shift_left),
                Opcode::Shr => arithmetic!(register, shift_down),
                Opcode::ShrK => arithmetic!(constant, shift_down),

                Opcode::Lt => compare!(register, <, <),
                Opcode::LtK => compare!(constant, <, <),
                Opcode::Le => compare!(register, <=, <=),
                Opcode::LeK => compare!(constant, <=, <=),
                Opcode::Gt => compare!(register, >, >),
                Opcode::GtK => compare!(constant, >, >),
                Opcode::Ge => compare!(register, >=, >=),
                Opcode::GeK => compare!(constant, >=, >=),
                Opcode::Eq => equal!(==),
                Opcode::EqK => compare!(constant, ==),
                Opcode::Ne => equal!(!=),
                Opcode::NeK => compare!(constant, !=),
                Opcode::Same => decide!(get!(instr.b) == get!(instr.c.get())),
                Opcode::Is => {
                    decide!(u32::from(types_of(get!(instr.b)).bits()) & instr.c.get() != 0)
                }
                Opcode::Expect => {
                    let value = get!(instr.b);
                    if u32::from(types_of(value).bits()) & instr.c.get() != 0 {
                        instr.hit.set(true);
                        give!(value, 1)
                    }
                    slowly!()
                }

                Opcode::GetIndex => match element(instr, get!(instr.b), get!(instr.c.get())) {
                    Some(value) => give!(value, 1),
                    None => slowly!(),
                },
                Opcode::SetIndex => {
                    let (receiver, value) = (get!(instr.b), get!(payload::<Instr>(pc).a.get()));
                    if set_element(vm, instr, receiver, get!(instr.c.get()), value) {
                        give!(receiver, 2)
                    }
                    slowly!()
                }
                Opcode::Length => give!(Value::small(as_object(get!(instr.b)).len() as i64), 1),
                Opcode::Item => match as_object(get!(instr.b))
                    .items()
                    .get(get!(instr.c.get()).bits() as usize >> 1)
                {
                    Some(&value) => give!(value, 1),
                    None => slowly!(),
                },
                Opcode::GetProperty => {
                    let (receiver, cache) = (get!(instr.b), payload::<PropertyCache>(pc));
                    if has_shape(receiver, cache.shape.get()) {
                        give!(as_object(receiver).inline_slot(cache.slot.get()).read(), 2)
                    }
                    slowly!()
                }
                Opcode::SetProperty => {
                    let (receiver, cache) = (get!(instr.b), payload::<PropertyCache>(pc));
                    if has_shape(receiver, cache.shape.get()) {
                        std::hint::assert_unchecked(cache.slot.get().is_inline());
                        let store = Store::Adding(cache.next.get(), cache.slot.get());
                        attempt!(as_object(receiver).store(vm, store, get!(instr.c.get())));
                        give!(receiver, 2)
                    }
                    slowly!()
                }
                Opcode::LoadGlobal => match Gc::<Global>::from_address(instr.word() as usize).get()
                {
                    Value::ABSENT => slowly!(),
                    value => give!(value, 1),
                },
                Opcode::StoreGlobal => {
                    Gc::<Global>::from_address(instr.word() as usize).set(vm, get!(instr.a.get()));
                    pc = pc.add(1);
                }
                Opcode::LoadEnv => {
                    give!(as_env(get!(instr.b)).slot(instr.c.get() as usize).read(), 1)
                }
                Opcode::StoreEnv => {
                    let (env, value) = (as_env(get!(instr.b)), get!(instr.a.get()));
                    let slot = env.slot(instr.c.get() as usize);
                    slot.write(value);
                    vm.heap.barrier(env, slot, value);
                    pc = pc.add(1);
                }
                Opcode::This => give!(as_object(get!(instr.b)).this().into(), 1),

                Opcode::CallDirect => {
                    let cache = payload::<CallCache>(pc);
                    let env = cache.env.get().unwrap_or_else(|| get!(instr.b));
                    call!(cache.function.get().unwrap_unchecked(), env, None)
                }
                Opcode::Call => {
                    let Some(closure) = get!(instr.b).as_closure() else { slowly!() };
                    let cache = payload::<CallCache>(pc);
                    if cache.function.get() != Some(closure.function) {
                        // The cache is only ever compared, so it need not keep the function alive.
                        cache.function.set(Some(closure.function));
                        frame.code().site_around(pc).note_callee(vm, closure.into());
                    }
                    call!(closure.function, closure.env, None)
                }
                Opcode::CallMethod => {
                    let (receiver, cache) = (get!(instr.b), payload::<CallCache>(pc));
                    let callee = if cache.key.get()
                        == u64::from(receiver.shape().bits()) | u64::from(vm.epoch()) << 32
                    {
                        if cache.kind.get() == MethodKind::ListLength {
                            give!(
                                Value::small(as_object(receiver).len() as i64),
                                instr.len.get().into()
                            )
                        }
                        let (function, env) = (
                            cache.function.get().unwrap_unchecked(),
                            cache.env.get().unwrap_or(receiver),
                        );
                        Callee {
                            function,
                            env,
                            takes_receiver: cache.kind.get() == MethodKind::TakesReceiver,
                        }
                    } else {
                        let Some(callee) = attempt!(find_method(vm, frame, pc, receiver)) else {
                            slowly!()
                        };
                        callee
                    };
                    call!(callee.function, callee.env, callee.takes_receiver.then_some(receiver))
                }
            }
        }
    }
}

#[inline(always)]
fn leave_trail(vm: &mut Vm, frame: Frame, pc: *const Instr) {
    vm.context.trail = Trail { frame: frame.0.addr(), site: pc.addr() };
}

/// Runs the instruction at `pc` by its slow path, and gives the next one.
#[inline(never)]
unsafe fn perform(
    vm: &mut Vm,
    frame: Frame,
    pc: *const Instr,
    site: &Site,
) -> Result<*const Instr> {
    leave_trail(vm, frame, pc);
    let mut operands = [MaybeUninit::<Value>::uninit(); Vm::MAX_PARAMS];
    // SAFETY: see the module's invariant. No operation has more operands than the array holds.
    unsafe {
        for (to, operand) in operands.iter_mut().zip(&site.operands) {
            to.write(match *operand {
                Operand::Register(register) => frame.0.add(register.0 as usize).read(),
                Operand::Constant(value) => value,
            });
        }
        let result =
            site.perform(vm, slice::from_raw_parts(operands.as_ptr().cast(), site.operands.len()))?;
        frame.0.add(site.result.0 as usize).write(result);
        // One slow path or library call can outlast a whole countdown of fast ones.
        vm.poll()?;
        Ok(pc.add((*pc).len.get().into()))
    }
}

#[inline(never)]
unsafe fn find_method(
    vm: &mut Vm,
    frame: Frame,
    pc: *const Instr,
    receiver: Value,
) -> Result<Option<Callee>> {
    leave_trail(vm, frame, pc);
    // SAFETY: see the module's invariant.
    let site = unsafe { frame.code().site_around(pc) };
    site.note(|seen| seen.has_run = true);
    site.find_method(vm, receiver)
}

/// Calls a function outside the loop, with the environment and arguments from `next` to `end`.
#[inline(never)]
unsafe fn call_out(
    vm: &mut Vm,
    function: Gc<Function>,
    next: Frame,
    end: *mut Value,
) -> Result<Value> {
    let top = std::mem::replace(&mut vm.context.registers_top, end);
    // SAFETY: the caller has just written them, and they are now below the top.
    let (env, args) = unsafe {
        (next.0.read(), slice::from_raw_parts(next.0.add(1), end.offset_from_unsigned(next.0) - 1))
    };
    let result = match function.body {
        Body::Builtin(builtin) => builtin(vm, function, env, args),
        _ => vm.call_function(function, env, args),
    };
    let result = result.and_then(|value| vm.poll().map(|()| value));
    vm.context.registers_top = top;
    result
}

/// Reports a loop whose countdown has ended. Gives the call's result if compiled code finished it.
#[inline(never)]
unsafe fn report_loop(vm: &mut Vm, frame: Frame, instr: &Instr) -> Result<Option<Value>> {
    // SAFETY: see the module's invariant.
    let (header, code) = unsafe { (frame.header(), frame.code()) };
    let block = BlockId::from_u32(instr.b);
    instr.a.set(Interpreter::IDLE_COUNTDOWN as u32);
    match code.site_near(block) {
        Some(site) => leave_trail(vm, frame, site.pc.get()),
        None => leave_trail(vm, header.caller, header.call),
    }
    vm.poll()?;
    // SAFETY: it has a frame.
    let Some(compiler) = &unsafe { Script::of_running(header.function) }.unit.interpreter.compiler
    else {
        return Ok(None);
    };
    let (entry, countdown) = compiler.loop_is_due(vm, header.function, block, frame.0);
    instr.a.set(countdown as u32);
    // From here on the compiled code stands for this frame.
    leave_trail(vm, header.caller, header.call);
    // SAFETY: the code was compiled for this function at this header.
    entry.map(|entry| vm.activate(|_| unsafe { entry(frame.0) })).transpose()
}

/// Pops frames until one has a handler for the instruction it is in, and gives that handler.
/// Fails once the activation has no frames left.
///
/// # Safety
/// `frame` must be the topmost frame, and `pc` one of its instructions that has a site.
#[cold]
#[inline(never)]
pub unsafe fn unwind(
    vm: &mut Vm,
    mut frame: Frame,
    mut pc: *const Instr,
) -> Result<(Frame, *const Instr)> {
    while !pc.is_null() {
        // SAFETY: by contract, and each caller is in a call.
        let (header, code, site) =
            unsafe { (frame.header(), frame.code(), frame.code().site_around(pc)) };
        if let Some(handler) = site.handler {
            return Ok((frame, code.pc(handler)));
        }
        vm.context.registers_top = frame.start().cast();
        (frame, pc) = (header.caller, header.call);
    }
    Err(Throw)
}

/// [`unwind`] for a throw that this frame has no more say in.
#[cold]
unsafe fn unwind_from_caller(vm: &mut Vm, frame: Frame) -> Result<(Frame, *const Instr)> {
    vm.context.registers_top = frame.start().cast();
    // SAFETY: the caller is now the topmost frame.
    unsafe { unwind(vm, frame.header().caller, frame.header().call) }
}
