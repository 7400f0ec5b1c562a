//! Leaving compiled code: its values become interpreter frames, which finish the call.

use std::sync::Arc;

use kinx_interp::{ResumedFrame, Resumption, resume, resume_in_place};
use kinx_ir::{ExitReason, Rep, Template, Width};
use kinx_runtime::{Fiber, Result, Value, Vm};
use smallvec::SmallVec;

use crate::compiled::{Compiled, Layout};

/// Where an exit finds one value.
#[derive(Clone, Copy)]
pub enum Source {
    Constant(u64, Rep),
    /// At this index among the words that the code saved. A number takes two: its word and its double.
    Saved(u32, Rep),
    /// The cell at this index, which the exit allocates.
    Virtual(u32),
}

/// A cell that the code never allocated: its template, and where its fields are.
pub type VirtualCell = (Arc<Template>, Box<[Source]>);

/// How to rebuild the frames of one frame state.
pub struct Recipe {
    pub layout: u32,
    pub values: Box<[Source]>,
    pub cells: Box<[VirtualCell]>,
}

#[derive(Clone, Copy)]
pub struct Exit {
    pub recipe: u32,
    pub reason: ExitReason,
    pub place: u32,
}

/// What the cold path of every guard calls. Its result is the compiled function's.
pub unsafe extern "C" fn take_exit(
    vm: &mut Vm,
    compiled: &Compiled,
    index: u32,
    saved: *const u64,
) -> Result<Value> {
    let machine = compiled.machine.get().expect("its code is running");
    let exit = machine.exits[index as usize];
    let recipe = &machine.recipes[exit.recipe as usize];
    let layout = &compiled.layouts[recipe.layout as usize];
    // No collection can come before the values are in registers: nothing else here allocates.
    // SAFETY: the code saved what the recipe names.
    let values = vm.without_collection(|vm| unsafe { rebuild(vm, recipe, saved) });
    let jit = compiled.jit.upgrade().expect("the engine owns its compiler");
    jit.note_exit(vm, compiled, exit, layout);
    // A fiber that is abandoned inside the call must not keep the compiler alive.
    drop(jit);
    let (frames, how) = defer_fibers(vm, layout, &values)?;
    if compiled.request.header.is_some() {
        // SAFETY: the frame state lists every live register, and the code returns this result.
        return unsafe { resume_in_place(vm, frames, &values, how) };
    }
    // SAFETY: the frame state lists every live register.
    let mut rest = |vm: &mut Vm| unsafe { resume(vm, frames, &values, how) };
    let result = if compiled.is_shallow { vm.leave_shallow_code(&mut rest) } else { rest(vm) };
    compiled.jit.upgrade().map_or(result, |jit| jit.after_exit(vm, compiled, result))
}

/// Gives each inlined fiber its frames, as if it had been suspended there. The frame below it stands
/// before its `resume`, and so goes on with it. What is left are the frames outside all fibers.
fn defer_fibers<'a>(
    vm: &mut Vm,
    layout: &'a Layout,
    values: &[Value],
) -> Result<(&'a [ResumedFrame], Resumption)> {
    let (mut frames, mut how) = (&layout.frames[..], layout.how);
    if layout.fibers.is_empty() {
        return Ok((frames, how));
    }
    let kept = vm.without_collection(|vm| vm.array_of(values))?;
    for start in layout.fibers.iter().rev() {
        let own;
        (frames, own) = frames.split_at(start.frame);
        // SAFETY: the builder put the cell there, and after it every live register of `own`.
        let deferred = unsafe {
            Fiber::of_cell(values[start.cell])
                .defer(vm, move |vm| resume(vm, own, &kept.items()[start.cell + 1..], how))
        };
        how = if deferred.is_ok() { Resumption::Run } else { Resumption::Unwind };
    }
    std::hint::black_box(kept);
    Ok((frames, how))
}

/// # Safety
/// `saved` must hold the words that the recipe names, and the collector must not run meanwhile.
unsafe fn rebuild(vm: &mut Vm, recipe: &Recipe, saved: *const u64) -> SmallVec<[Value; 32]> {
    let cells: SmallVec<[usize; 4]> =
        recipe.cells.iter().map(|cell| vm.allocate_raw(cell.0.size as usize)).collect();
    // SAFETY: by contract.
    let word_at = |index: u32| unsafe { saved.add(index as usize).read() };
    let raw = |source| match source {
        Source::Constant(bits, _) => bits,
        Source::Saved(index, _) => word_at(index),
        Source::Virtual(index) => cells[index as usize] as u64,
    };
    let boxed = |vm: &mut Vm, source| match source {
        Source::Constant(_, Rep::Int | Rep::Bool) | Source::Saved(_, Rep::Int | Rep::Bool) => {
            vm.int(raw(source) as i64)
        }
        Source::Constant(_, Rep::Unsigned) | Source::Saved(_, Rep::Unsigned) => {
            vm.wide_int(raw(source).into())
        }
        Source::Constant(_, Rep::Double) | Source::Saved(_, Rep::Double) => {
            vm.double(f64::from_bits(raw(source)))
        }
        Source::Saved(index, Rep::Number) if raw(source) == Value::NULL.bits() => {
            vm.double(f64::from_bits(word_at(index + 1)))
        }
        // SAFETY: the others are the words of live values.
        _ => unsafe { Value::from_bits(raw(source)) },
    };
    for ((template, sources), &cell) in recipe.cells.iter().zip(&cells) {
        let at = |offset: i32| cell + offset as usize;
        // SAFETY: the template's fields lie inside the cell, and cover it.
        unsafe {
            for (field, &source) in template.fields.iter().zip(sources) {
                match field.width {
                    Width::Word if field.region.holds_values() => {
                        (at(field.offset) as *mut Value).write(boxed(vm, source))
                    }
                    Width::Word => (at(field.offset) as *mut u64).write(raw(source)),
                    _ => (at(field.offset) as *mut u32).write(raw(source) as u32),
                }
            }
            template
                .list
                .into_iter()
                .for_each(|(field, offset)| (at(field.offset) as *mut usize).write(at(offset)));
        }
    }
    recipe.values.iter().map(|&source| boxed(vm, source)).collect()
}
