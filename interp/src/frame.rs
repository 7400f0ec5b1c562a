//! Interpreter frames, and the ways into the dispatch loop: a call, or an exit from compiled code.
//!
//! A frame is a [`Header`] followed by its registers, on the running segment's register stack.
//! Registers are not cleared, since the collector scans them conservatively.

use std::ptr;

use kinx_runtime::{Convention, Function, Gc, Result, Trail, Value, Vm};

use crate::bytecode::Instr;
use crate::dispatch::{run, unwind};
use crate::{Code, Interpreter, Register, Script};

#[repr(C)]
pub struct Header {
    pub function: Gc<Function>,
    /// The caller's instruction, or null in the first frame of an activation.
    pub call: *const Instr,
    pub caller: Frame,
}

/// The address of register 0.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Frame(pub *mut Value);

impl Frame {
    pub const HEADER_WORDS: usize = size_of::<Header>() / size_of::<Value>();
    /// What must be free beyond a frame's registers, so that it can lay out a call unchecked.
    pub const HEADROOM: usize = 2 * Frame::HEADER_WORDS + Vm::MAX_PARAMS + 4;

    #[inline(always)]
    pub fn start(self) -> *mut Header {
        self.0.cast::<Header>().wrapping_sub(1)
    }

    /// # Safety
    /// The frame must be live.
    #[inline(always)]
    pub unsafe fn header<'a>(self) -> &'a Header {
        // SAFETY: by contract.
        unsafe { &*self.start() }
    }

    /// # Safety
    /// The frame must be live.
    #[inline(always)]
    pub unsafe fn code<'a>(self) -> &'a Code {
        // SAFETY: only a script function that has code gets a frame.
        unsafe { Script::of_running(self.header().function).code().unwrap_unchecked() }
    }

    /// Where the next frame will be.
    #[inline(always)]
    pub fn next(vm: &Vm) -> Frame {
        Frame(vm.context.registers_top.wrapping_add(Frame::HEADER_WORDS))
    }

    /// Makes this, the next frame, live.
    ///
    /// # Safety
    /// The function must have code, and there must be room for it.
    #[inline(always)]
    pub unsafe fn push(
        self,
        vm: &mut Vm,
        function: Gc<Function>,
        call: *const Instr,
        caller: Frame,
    ) {
        // SAFETY: by contract.
        unsafe { self.start().write(Header { function, call, caller }) };
        vm.context.registers_top = self.0.wrapping_add(function.frame_size.get() as usize);
    }

    const NONE: Frame = Frame(ptr::null_mut());
}

impl Interpreter {
    /// Visits the frames from `trail`, which is the interpreter's, to the start of its activation.
    ///
    /// # Safety
    /// The frames must be live.
    pub unsafe fn walk(trail: Trail, visit: &mut dyn FnMut(Gc<Function>, u32)) {
        let (mut frame, mut pc) = (Frame(trail.frame as *mut Value), trail.site as *const Instr);
        while !pc.is_null() {
            // SAFETY: each frame's caller is live, and was stopped at the recorded instruction.
            let (header, site) = unsafe { (frame.header(), frame.code().site_around(pc)) };
            visit(header.function, site.position);
            (frame, pc) = (header.caller, header.call);
        }
    }
}

/// The entry of every function that is not compiled.
pub unsafe extern "C" fn enter(
    function: Gc<Function>,
    env: Value,
    a: Value,
    b: Value,
    c: Value,
    d: Value,
) -> Result<Value> {
    // SAFETY: the engine is running this call, and lends itself to the callee.
    let vm = unsafe { &mut *function.vm };
    let countdown = function.counter.get() - 1;
    let code = function.inline_code.get();
    if countdown < 0 || code.is_null() || !function.is_simple || !has_room(vm, function) {
        // SAFETY: passed on from the caller.
        return unsafe { enter_slowly(vm, function, [env, a, b, c, d]) };
    }
    function.counter.set(countdown);
    // SAFETY: `inline_code` is the function's code, and there is room.
    unsafe { start(vm, function, code.cast(), &[env, a, b, c, d]) }
}

fn has_room(vm: &Vm, function: Gc<Function>) -> bool {
    vm.context.has_room(function.frame_size.get() as usize + Frame::HEADROOM)
}

/// # Safety
/// `code` must be the function's, with room for its frame, and `values` its first registers.
#[inline(always)]
unsafe fn start(
    vm: &mut Vm,
    function: Gc<Function>,
    code: *const Instr,
    values: &[Value],
) -> Result<Value> {
    let frame = Frame::next(vm);
    // SAFETY: by contract; the headroom takes any values beyond the frame's own.
    unsafe {
        frame.push(vm, function, ptr::null(), Frame::NONE);
        frame.0.copy_from_nonoverlapping(values.as_ptr(), values.len());
        vm.activate(|vm| run(vm, frame, code))
    }
}

#[inline(never)]
unsafe fn enter_slowly(vm: &mut Vm, function: Gc<Function>, first: [Value; 5]) -> Result<Value> {
    // Whatever runs before the function starts may overwrite the spilled parameters.
    let spilled = (function.params as usize).saturating_sub(Function::REGISTER_PARAMS);
    let values: smallvec::SmallVec<[Value; Vm::MAX_PARAMS]> =
        first.iter().chain(&vm.spilled[..spilled]).copied().collect();
    // SAFETY: only script functions have this entry.
    let script = unsafe { Script::of_running(function) };
    let code = script.prepare(vm, function)?.pc(0);

    let interpreted = function.entry.get() as usize;
    if function.counter.get() <= 0 {
        vm.poll()?;
        let compiler = script.unit.interpreter.compiler.as_ref();
        let countdown = compiler
            .map_or(Interpreter::IDLE_COUNTDOWN, |compiler| compiler.function_is_due(vm, function));
        script.count_down(function, countdown);
    }
    if function.entry.get() as usize != interpreted {
        vm.spilled[..spilled].copy_from_slice(&values[first.len()..]);
        let [env, a, b, c, d] = first;
        // SAFETY: these are the parameters that this entry was given.
        return unsafe { vm.enter(function, env, [a, b, c, d]) };
    }
    function.counter.set(function.counter.get() - 1);
    if function.convention == Convention::Plain && interpreted == enter as *const () as usize {
        function.inline_code.set(code.cast());
    }
    // SAFETY: it is the function's code, and each way checks or makes room.
    unsafe {
        if has_room(vm, function) {
            return start(vm, function, code, &values);
        }
        let bytes = (function.frame_size.get() as usize + Frame::HEADROOM) * size_of::<Value>();
        vm.grow_stack(bytes, |vm| start(vm, function, code, &values))
    }
}

/// One frame for [`resume`] to rebuild.
#[derive(Clone)]
pub struct ResumedFrame {
    pub function: Gc<Function>,
    /// The instruction to go on at, or in a frame that is in a call, that call.
    pub index: u32,
    pub registers: Box<[Register]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Resumption {
    /// Run the innermost frame's instruction.
    Run,
    /// That instruction has thrown.
    Unwind,
}

/// Rebuilds frames, the outermost first, and runs until that one returns. `values` fill their
/// registers, in order.
///
/// # Safety
/// Each function must have code, and be given every register that is live at its instruction.
pub unsafe fn resume(
    vm: &mut Vm,
    frames: &[ResumedFrame],
    values: &[Value],
    how: Resumption,
) -> Result<Value> {
    // SAFETY: by contract, and each way checks or makes room.
    let run_anew = |vm: &mut Vm| unsafe {
        let (frame, pc) = rebuild(vm, frames, values, (Frame::NONE, ptr::null()));
        vm.activate(|vm| {
            let (frame, pc) =
                if how == Resumption::Unwind { unwind(vm, frame, pc)? } else { (frame, pc) };
            run(vm, frame, pc)
        })
    };
    let words = words_for(frames);
    if vm.context.has_room(words) {
        run_anew(vm)
    } else {
        vm.grow_stack(words * size_of::<Value>(), run_anew)
    }
}

/// [`resume`] for code that took over a running loop. The frames replace the one that it took over,
/// and the result tells the dispatch loop to go on in them. Were it to run them itself, a loop that
/// is entered and left again and again would pile up on the stack.
///
/// # Safety
/// As for [`resume`], and the result must be returned from the code's [`crate::LoopEntry`].
pub unsafe fn resume_in_place(
    vm: &mut Vm,
    frames: &[ResumedFrame],
    values: &[Value],
    how: Resumption,
) -> Result<Value> {
    // SAFETY: the frame that was taken over is still the topmost, and the headroom takes a header.
    unsafe {
        if vm.context.registers_top.wrapping_add(words_for(frames)) > vm.context.registers_end {
            return resume(vm, frames, values, how);
        }
        let original =
            Frame(vm.context.registers_top.sub(frames[0].function.frame_size.get() as usize));
        vm.context.registers_top = original.start().cast();
        let (caller, call) =
            rebuild(vm, frames, values, (original.header().caller, original.header().call));
        Frame::next(vm).start().write(Header { function: caller.header().function, call, caller });
    }
    vm.mailbox = u64::from(how == Resumption::Unwind);
    Ok(HANDED_BACK)
}

/// What loop code returns when it has not finished the call. The header of the next frame then says
/// where to go on, and the mailbox whether that instruction has thrown.
pub const HANDED_BACK: Value = Value::ABSENT;

fn words_for(frames: &[ResumedFrame]) -> usize {
    frames.iter().map(|frame| frame.function.frame_size.get() as usize + Frame::HEADROOM).sum()
}

/// Pushes the frames above `caller`, and gives the innermost and its instruction.
///
/// # Safety
/// As for [`resume`], and there must be room.
unsafe fn rebuild(
    vm: &mut Vm,
    frames: &[ResumedFrame],
    values: &[Value],
    caller: (Frame, *const Instr),
) -> (Frame, *const Instr) {
    let mut values = values.iter();
    // SAFETY: by contract.
    frames.iter().fold(caller, |(caller, call), resumed| unsafe {
        let frame = Frame::next(vm);
        frame.push(vm, resumed.function, call, caller);
        for (register, &value) in resumed.registers.iter().zip(&mut values) {
            frame.0.add(register.0 as usize).write(value);
        }
        (frame, frame.code().pc(resumed.index))
    })
}
