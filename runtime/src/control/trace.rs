//! Finding the script frames on the stacks, and showing them.
//!
//! Script frames come in *activations*: runs of frames of one tier, with Rust code between them.
//! Whenever script code calls out, it leaves a [`Trail`] to its innermost frame; whenever Rust
//! calls back in, it saves that trail in an [`Activation`]. Calls within a tier record nothing.

use std::fmt::Write;

use crate::heap::{Gc, Tracer};
use crate::{Function, Host, Hosted, Obj, Result, Symbol, Value, Vm};

/// A longer trace keeps only this many frames from each end.
const KEPT_FRAMES: usize = 100;
const LONG_TRACE: usize = 1024;

/// The innermost frame of an activation, in the terms of its tier.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Trail {
    /// The interpreter's frame, or the machine's frame pointer. 0 if there is no frame.
    pub frame: usize,
    /// The interpreter's instruction, which is even, or an odd number for a compiled site.
    pub site: usize,
}

impl Trail {
    pub const NONE: Trail = Trail { frame: 0, site: 0 };
}

/// The frames that are waiting for Rust code to return.
pub struct Activation {
    trail: Trail,
    outer: *const Activation,
}

/// One line of a stack trace.
#[derive(Clone, Debug)]
pub struct FrameInfo {
    pub function: String,
    pub file: String,
    pub line: u32,
    /// The frame is a whole program, not a function.
    pub is_top_level: bool,
    pub is_anonymous: bool,
}

/// Which frames a printed trace lists.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TraceStyle {
    /// The report of an uncaught exception.
    Full,
    /// `printStackTrace`, which leaves out anonymous functions.
    Named,
}

/// The frames at the moment of a throw.
struct Trace {
    frames: Vec<(Gc<Function>, u32)>,
    /// How many frames are left out after the first [`KEPT_FRAMES`].
    omitted: usize,
}

impl Host for Trace {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        self.frames.iter().for_each(|frame| tracer.visit(frame.0));
    }

    fn external_size(&self) -> usize {
        self.frames.capacity() * size_of::<(Gc<Function>, u32)>()
    }
}

impl Vm {
    /// Runs script code from Rust, keeping the frames below findable.
    #[inline(always)]
    pub fn activate<R>(&mut self, run: impl FnOnce(&mut Vm) -> R) -> R {
        let activation = Activation { trail: self.context.trail, outer: self.context.activation };
        self.context.activation = &raw const activation;
        self.context.trail.frame = 0;
        self.lend();
        let result = run(self);
        (self.context.trail, self.context.activation) = (activation.trail, activation.outer);
        result
    }

    /// Visits the function and source position of every script frame, innermost first.
    pub fn walk_frames(&self, visit: &mut dyn FnMut(Gc<Function>, u32)) {
        let mut context = &self.context;
        // SAFETY: trails, activations and parents all point into frames that are on a stack now.
        unsafe {
            loop {
                let activations = std::iter::successors(context.activation.as_ref(), |inner| {
                    inner.outer.as_ref()
                });
                for trail in
                    std::iter::once(context.trail).chain(activations.map(|outer| outer.trail))
                {
                    if trail.frame != 0 {
                        self.tiers.walk(trail, visit);
                    }
                }
                while !context.is_base {
                    context = &(*context.parent).context;
                }
                let Some(resumer) = context.parent.as_ref() else { return };
                context = &resumer.context;
            }
        }
    }

    /// Stores the current frames in `exception`, unless an earlier throw did.
    pub(super) fn attach_trace(&mut self, exception: Obj) -> Result<()> {
        if exception.get(self, Symbol::TRACE).is_some_and(|trace| !trace.is_null()) {
            return Ok(());
        }
        let mut trace = Trace { frames: Vec::with_capacity(8), omitted: 0 };
        let shorten = |trace: &mut Trace| {
            let end = trace.frames.len() - KEPT_FRAMES;
            trace.omitted += trace.frames.drain(KEPT_FRAMES..end).len();
        };
        self.walk_frames(&mut |function, position| {
            trace.frames.extend(function.is_traced.then_some((function, position)));
            if trace.frames.len() > LONG_TRACE {
                shorten(&mut trace);
            }
        });
        if trace.omitted > 0 {
            shorten(&mut trace);
        }
        let trace = self.host(trace);
        exception.set(self, Symbol::TRACE, trace.into())
    }

    fn stored_trace(&mut self, exception: Value) -> Option<Hosted<Trace>> {
        Hosted::of(exception.as_object()?.get(self, Symbol::TRACE)?)
    }

    /// The function and source position of the frames that `exception` was first thrown from,
    /// innermost first. The exception keeps the functions alive.
    pub fn frames_of(&mut self, exception: Value) -> Vec<(Gc<Function>, u32)> {
        self.stored_trace(exception).map(|trace| trace.frames.clone()).unwrap_or_default()
    }

    /// `TYPE: MESSAGE`, or nothing for an object that has neither.
    pub fn exception_summary(&mut self, exception: Value) -> Vec<u8> {
        let mut text = Vec::new();
        for key in [Symbol::TYPE, Symbol::WHAT] {
            let Some(part) = exception.as_object().and_then(|object| object.get(self, key)) else {
                continue;
            };
            if !text.is_empty() {
                text.extend_from_slice(b": ");
            }
            if let Err(throw) = self.write_addend(&mut text, part) {
                let _ = self.catch(throw);
                text.extend_from_slice(part.type_name().as_bytes());
            }
        }
        text
    }

    /// The report of an exception that nothing caught. It may run a script's `toString`.
    pub fn uncaught_report(&mut self, exception: Value) -> Vec<u8> {
        let trace = self.trace_text(exception, TraceStyle::Full);
        Vm::report_of(&self.exception_summary(exception), &trace)
    }

    /// That report, from its two parts.
    pub fn report_of(summary: &[u8], trace: &str) -> Vec<u8> {
        let heading = b"Uncaught exception: No one catch the exception.\n";
        [heading, summary, b"\n", trace.as_bytes()].concat()
    }

    /// The trace of `exception` as Kinx prints it, from its heading on.
    pub fn trace_text(&mut self, exception: Value, style: TraceStyle) -> String {
        let mut text = String::from("Stack Trace Information:\n");
        let Some(trace) = self.stored_trace(exception) else { return text };
        for (index, &(function, position)) in trace.frames.iter().enumerate() {
            if index == KEPT_FRAMES && trace.omitted > 0 {
                let _ = writeln!(text, "        ... {} more frames ...", trace.omitted);
            }
            let frame = self.tiers.describe(function, position);
            if style == TraceStyle::Full || !frame.is_anonymous {
                let FrameInfo { function, file, line, .. } = frame;
                let prefix = if frame.is_top_level { "" } else { "function " };
                let _ = writeln!(text, "        at {prefix}{function}({file}:{line})");
            }
        }
        text
    }
}
