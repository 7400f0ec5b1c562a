//! The stacks that scripts run on.
//!
//! Every function entry checks the limits of both halves of its segment. When either is reached, the call goes on in a new
//! segment, until the total passes [`MAX_DEPTH`] and it throws instead.

use std::mem::MaybeUninit;
use std::ptr;

use super::segment::{SEGMENT, SLACK};
use super::{Fiber, Worker};
use crate::heap::Tracer;
use crate::{Activation, Result, Trail, Value, Vm, pages};

const MAX_DEPTH: usize = 768 << 20;
/// What a fiber adds to the depth of its resumer, so that fibers cannot nest without end.
const FIBER_DEPTH: usize = 16 << 10;

/// Where the running code's stacks are.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Context {
    /// A function that finds the stack pointer below this must grow the stack.
    pub(crate) stack_limit: usize,
    /// The innermost script frame, as of the last call out of it.
    pub trail: Trail,
    /// The first register that no frame uses.
    pub registers_top: *mut Value,
    pub registers_end: *mut Value,
    pub(super) activation: *const Activation,
    /// The context that goes on when this segment's call returns, or its fiber yields.
    pub(super) parent: *const Paused,
    /// Null outside any fiber.
    pub(super) worker: *const Worker,
    /// The innermost fiber whose shallow code is running on this stack, its resumer's.
    pub(crate) guest: Option<Fiber>,
    /// Whether this segment is the first of its fiber.
    pub(super) is_base: bool,
    /// The address space taken by this fiber's segments, and by its resumer's when it started.
    pub(super) depth: usize,
}

/// A context that is not running. It lives in the frame that paused it.
pub(super) struct Paused {
    pub context: Context,
    machine: MachineState,
}

/// AArch64 also preserves eight floating-point registers, where a compiler may park any word.
const PRESERVED_REGISTERS: usize = if cfg!(target_arch = "aarch64") { 20 } else { 6 };

/// The stack pointer, and the registers that a callee would have preserved.
struct MachineState {
    stack_pointer: usize,
    _registers: MaybeUninit<[usize; PRESERVED_REGISTERS]>,
}

impl MachineState {
    /// Once this is in a frame, all that the frame and its callers hold is above `stack_pointer`.
    #[inline(always)]
    fn capture(&mut self) {
        let (to, stack_pointer) = (self._registers.as_mut_ptr(), &mut self.stack_pointer);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: it writes the six words of the array, and nothing else.
        unsafe {
            std::arch::asm!(
                "mov [rax], rbx", "mov [rax + 8], rbp", "mov [rax + 16], r12",
                "mov [rax + 24], r13", "mov [rax + 32], r14", "mov [rax + 40], r15",
                "mov rax, rsp",
                inout("rax") to => *stack_pointer,
                options(preserves_flags),
            );
        }
        #[cfg(target_arch = "aarch64")]
        // SAFETY: it writes the twenty words of the array, and nothing else.
        unsafe {
            std::arch::asm!(
                "stp x19, x20, [x9]", "stp x21, x22, [x9, 16]", "stp x23, x24, [x9, 32]",
                "stp x25, x26, [x9, 48]", "stp x27, x28, [x9, 64]", "stp x29, x30, [x9, 80]",
                "stp d8, d9, [x9, 96]", "stp d10, d11, [x9, 112]", "stp d12, d13, [x9, 128]",
                "stp d14, d15, [x9, 144]",
                "mov x9, sp",
                inout("x9") to => *stack_pointer,
                options(preserves_flags),
            );
        }
    }
}

impl Paused {
    #[inline(always)]
    pub fn new(context: &Context) -> Paused {
        // Word by word: a wider load would wait for the narrow stores that have just set the trail.
        let words = ptr::from_ref(context).cast::<MaybeUninit<usize>>();
        // SAFETY: a context is that many words, and they may be uninitialized.
        let context = unsafe {
            std::mem::transmute::<[MaybeUninit<usize>; size_of::<Context>() / 8], Context>(
                std::array::from_fn(|index| words.add(index).read_volatile()),
            )
        };
        Paused {
            context,
            machine: MachineState { stack_pointer: 0, _registers: MaybeUninit::uninit() },
        }
    }

    /// Call it in the frame that holds `self`, right before switching stacks.
    #[inline(always)]
    pub fn capture(&mut self) {
        self.machine.capture();
    }

    /// Scans this segment and those before it: all of them, or only its own fiber's.
    pub fn scan(&self, tracer: &mut Tracer<'_>, into_resumers: bool) {
        let mut paused = self;
        loop {
            // SAFETY: the used part of a segment lies between the two tops.
            unsafe {
                tracer.scan(paused.machine.stack_pointer..paused.context.registers_top.addr())
            };
            if paused.context.is_base && !into_resumers {
                return;
            }
            // SAFETY: a parent stays in its frame for as long as its child exists.
            match unsafe { paused.context.parent.as_ref() } {
                Some(parent) => paused = parent,
                None => return,
            }
        }
    }
}

#[inline(always)]
fn stack_pointer() -> usize {
    let address: usize;
    // SAFETY: it only reads the stack pointer.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        std::arch::asm!("mov {}, rsp", out(reg) address, options(nomem, nostack, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        std::arch::asm!("mov {}, sp", out(reg) address, options(nomem, nostack, preserves_flags));
    }
    address
}

impl Context {
    /// No script is running, and the stack is the host's.
    pub(crate) const IDLE: Context = Context {
        stack_limit: usize::MAX,
        trail: Trail::NONE,
        registers_top: ptr::null_mut(),
        registers_end: ptr::null_mut(),
        activation: ptr::null(),
        parent: ptr::null(),
        worker: ptr::null(),
        guest: None,
        is_base: true,
        depth: 0,
    };

    pub(crate) fn is_running(&self) -> bool {
        !self.registers_top.is_null()
    }

    /// Whether a frame of `registers` words can start here.
    #[inline(always)]
    pub fn has_room(&self, registers: usize) -> bool {
        stack_pointer() >= self.stack_limit
            && self.registers_top.wrapping_add(registers) <= self.registers_end
    }

    /// Scans the running segment, and every one that it will return or yield to.
    #[inline(never)]
    pub(crate) fn scan_running(&self, tracer: &mut Tracer<'_>) {
        let mut here = Paused::new(self);
        here.capture();
        here.scan(tracer, true);
    }

    #[inline(always)]
    pub(super) fn has_depth_for_fiber(&self) -> bool {
        self.depth + FIBER_DEPTH <= MAX_DEPTH
    }

    /// The context of a fiber that this one, paused as `parent`, starts in the segment of `start`.
    #[inline(always)]
    pub(super) fn for_fiber(
        &self,
        start: &Context,
        worker: *const Worker,
        parent: *const Paused,
    ) -> Context {
        let Context { stack_limit, registers_top, registers_end, .. } = *start;
        let depth = self.depth + FIBER_DEPTH;
        Context {
            stack_limit,
            registers_top,
            registers_end,
            parent,
            worker,
            depth,
            ..Context::IDLE
        }
    }
}

/// Under `ulimit -v` the stack leaves most of the address space to the heap, so that endless
/// recursion that also allocates ends in an exception and not in running out of memory.
fn may_reach(depth: usize) -> bool {
    depth <= 4 * SEGMENT || depth <= MAX_DEPTH.min(pages::address_space_limit() / 4)
}

impl Vm {
    /// Enough machine stack to compile source that is nested as deeply as is allowed.
    pub const COMPILER_STACK: usize = 32 << 20;

    /// Runs `work` on the engine's own stack, which anything that runs script code needs.
    pub fn run<R>(&mut self, work: impl FnOnce(&mut Vm) -> Result<R>) -> Result<R> {
        // The first segment is big enough to compile on, so that a script maps only one.
        self.with_stack(if self.context.is_running() { 0 } else { Vm::COMPILER_STACK }, work)
    }

    /// Runs `work` with at least `bytes` of machine stack. Rust code that may need more than
    /// about 200 KB, as deep recursion and some crates do, must ask for it.
    #[inline]
    pub fn with_stack<R>(
        &mut self,
        bytes: usize,
        work: impl FnOnce(&mut Vm) -> Result<R>,
    ) -> Result<R> {
        if stack_pointer().saturating_sub(bytes) >= self.context.stack_limit {
            return work(self);
        }
        self.grow_stack(bytes, work)
    }

    /// Runs `work` in a new segment, with at least `bytes` for machine frames and for registers.
    #[cold]
    #[inline(never)]
    pub fn grow_stack<R>(
        &mut self,
        bytes: usize,
        work: impl FnOnce(&mut Vm) -> Result<R>,
    ) -> Result<R> {
        let size = (2 * bytes + 2 * SLACK).next_multiple_of(SEGMENT);
        // Compiling is allowed at any depth, since the code that handles an overflow may need it.
        let depth = self.context.depth + if bytes >= Vm::COMPILER_STACK { 0 } else { size };
        let Some(mut segment) = may_reach(depth).then(|| self.stacks.segment(size)).flatten()
        else {
            return Err(self.throw_too_deep());
        };
        let mut paused = Paused::new(&self.context);
        paused.capture();
        let Context { stack_limit, registers_top, registers_end, .. } = segment.context();
        let (parent, is_base) = match self.context.is_running() {
            true => (&raw const paused, false),
            false => (ptr::null(), true),
        };
        self.context = Context {
            stack_limit,
            registers_top,
            registers_end,
            parent,
            is_base,
            depth,
            ..self.context
        };
        let result = if self.context.worker.is_null() {
            corosensei::on_stack(&mut segment, || work(self))
        } else {
            self.on_fiber_segment(segment, work)
        };
        self.context = std::hint::black_box(&paused).context;
        result
    }

    #[cold]
    pub(super) fn throw_too_deep(&mut self) -> crate::Throw {
        self.throw_system("Stack overflow: too deep a recursion")
    }
}
