//! Entering compiled code, and calling out of it.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    AbiParam, Block, FuncRef, InstBuilder, SigRef, Signature, SourceLoc, StackSlot, StackSlotData,
    StackSlotKind, Value,
};
use cranelift_codegen::isa::CallConv;
use kinx_ir::word::NULL;
use kinx_ir::{Helper, Inst, Op, ValueId};
use kinx_runtime::{Function, layout};

use super::function::{TRUSTED, Translator, types_of};
use super::{host_convention, signature};
use crate::compiled::trail_site;
use crate::helpers;

/// The function, the environment, and the parameters that go in registers.
pub const ENTRY_PARAMS: usize = 2 + Function::REGISTER_PARAMS;

pub struct Calls {
    itself: FuncRef,
    trampoline: usize,
    signatures: Vec<(Signature, SigRef)>,
    /// The homes, and behind them the words that helpers and exits are passed; and its size.
    scratch: Option<(StackSlot, usize)>,
    /// The block that returns the sentinel.
    unwind: Option<Block>,
}

impl Calls {
    pub fn new(itself: FuncRef, trampoline: usize) -> Calls {
        Calls { itself, trampoline, signatures: Vec::new(), scratch: None, unwind: None }
    }
}

impl Translator<'_> {
    pub fn prologue(&mut self) {
        let entry = self.builder.create_block();
        self.builder.append_block_params_for_function_params(entry);
        self.builder.switch_to_block(entry);
        let (received, graph) = (self.builder.block_params(entry).to_vec(), self.graph);
        let params = &graph[graph.entry()].params;
        let Some(function) = self.target.function else {
            return self.define(params[0], received[0]);
        };

        // Without calls of script code there is no recursion, and the slack covers one frame.
        let insts = graph.order.iter().flat_map(|&block| &graph[block].insts);
        if insts
            .filter_map(|&value| graph[value].op.effects())
            .any(|effects| effects == kinx_ir::Effects::World)
        {
            self.check_stack(function, &received, params.len());
        }
        for (index, &param) in params.iter().enumerate() {
            let value = received.get(1 + index).copied().unwrap_or_else(|| {
                let spilled = self.address(self.target.spilled);
                self.builder.ins().load(
                    I64,
                    TRUSTED,
                    spilled,
                    (1 + index - ENTRY_PARAMS) as i32 * 8,
                )
            });
            self.define(param, value);
        }
    }

    fn check_stack(&mut self, function: usize, received: &[Value], params: usize) {
        let (vm, grow, body) = (self.address(self.target.vm), self.cold_block(), self.new_block());
        let (limit, top) = (
            self.builder.ins().load(I64, TRUSTED, vm, layout::VM_STACK_LIMIT),
            self.builder.ins().get_stack_pointer(I64),
        );
        let has_room = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, top, limit);
        self.builder.ins().brif(has_room, body, &[], grow, &[]);
        self.builder.switch_to_block(grow);
        self.leave_trail(0);
        let mut args = vec![self.address(function)];
        args.extend(received[1..].iter().take(params));
        args.resize(ENTRY_PARAMS, self.int(NULL as i64));
        let result = self.call_address(helpers::call_on_new_stack as *const () as usize, &args);
        self.builder.ins().return_(&[result]);
        self.builder.switch_to_block(body);
    }

    /// Lets a stack trace find this frame during the next call.
    pub fn leave_trail(&mut self, place: u32) {
        let (vm, frame) = (self.address(self.target.vm), self.builder.ins().get_frame_pointer(I64));
        let site = self.int(trail_site(self.target.number, place) as i64);
        self.builder.ins().store(TRUSTED, frame, vm, layout::VM_TRAIL_FRAME);
        self.builder.ins().store(TRUSTED, site, vm, layout::VM_TRAIL_SITE);
    }

    fn call_indirect(
        &mut self,
        signature: Signature,
        callee: Value,
        args: &[Value],
    ) -> Option<Value> {
        let known =
            self.calls.signatures.iter().find(|entry| entry.0 == signature).map(|entry| entry.1);
        let reference = known.unwrap_or_else(|| {
            let reference = self.builder.import_signature(signature.clone());
            self.calls.signatures.push((signature, reference));
            reference
        });
        let call = self.builder.ins().call_indirect(reference, callee, args);
        self.builder.inst_results(call).first().copied()
    }

    /// Calls a C function from words to a word.
    pub fn call_address(&mut self, address: usize, args: &[Value]) -> Value {
        let callee = self.address(address);
        self.call_indirect(signature(host_convention(), args.len(), 1), callee, args)
            .expect("it has a result")
    }

    pub fn call_preserving(&mut self, helper: helpers::Preserving, a: Value, b: Value) -> Value {
        let [trampoline, helper, vm] = [self.calls.trampoline, helper as usize, self.target.vm]
            .map(|address| self.address(address));
        self.call_indirect(signature(CallConv::PreserveAll, 4, 0), trampoline, &[helper, vm, a, b]);
        self.builder.ins().load(I64, TRUSTED, vm, layout::VM_MAILBOX)
    }

    /// The address of the scratch word at `index`. Each use asks anew, so that Cranelift folds the
    /// address into it and keeps no register for it.
    pub fn scratch(&mut self, index: usize) -> Value {
        let new = StackSlotData::new(StackSlotKind::ExplicitSlot, 0, 3);
        let (slot, size) = self
            .calls
            .scratch
            .get_or_insert_with(|| (self.builder.create_sized_stack_slot(new), 0));
        *size = (index + 1).max(*size);
        self.builder.ins().stack_addr(I64, *slot, index as i32 * 8)
    }

    pub fn save_at(&mut self, start: usize, values: &[Value]) {
        for (index, &value) in (start..).zip(values) {
            let word = self.scratch(index);
            self.builder.ins().store(TRUSTED, value, word, 0);
        }
    }

    pub fn call_helper(&mut self, helper: Helper, inst: &Inst) -> Value {
        let mut args: Vec<_> = inst.args.iter().map(|&arg| self.get(arg)).collect();
        if let Some(first) = helper.packed_from {
            let packed = args.split_off(first.into());
            self.save_at(self.homes.words, &packed);
            args.extend([self.scratch(self.homes.words), self.int(packed.len() as i64)]);
        }
        if helper.leaves_trail {
            self.leave_trail(inst.origin);
        }
        let param = |&arg: &Value| match self.builder.func.dfg.value_type(arg) {
            narrow if narrow.bits() < 32 => AbiParam::new(narrow).uext(),
            wide => AbiParam::new(wide),
        };
        let signature = Signature {
            params: args.iter().map(param).collect(),
            returns: vec![AbiParam::new(types_of(inst.rep)[0])],
            call_conv: host_convention(),
        };
        let callee = self.address(helper.address);
        self.call_indirect(signature, callee, &args).expect("it has a result")
    }

    /// `Call` and `CallSelf`.
    pub fn call(&mut self, inst: &Inst) -> Value {
        let mut args: Vec<_> = inst.args.iter().map(|&arg| self.get(arg)).collect();
        if inst.op == Op::CallSelf {
            // The code knows which function it is, so any word will do for that.
            args.insert(0, args[0]);
        }
        for (index, value) in (0..).zip(args.split_off(args.len().min(ENTRY_PARAMS))) {
            let spilled = self.address(self.target.spilled);
            self.builder.ins().store(TRUSTED, value, spilled, index * 8);
        }
        if inst.op == Op::Call {
            args.resize(ENTRY_PARAMS, self.int(NULL as i64));
        }
        let entry = (inst.op == Op::Call).then(|| {
            self.leave_trail(inst.origin);
            self.builder.ins().load(I64, TRUSTED, args[0], layout::FUNCTION_ENTRY)
        });
        self.builder.set_srcloc(SourceLoc::new(inst.origin));
        let result = match entry {
            Some(entry) => {
                self.call_indirect(signature(host_convention(), ENTRY_PARAMS, 1), entry, &args)
            }
            None => {
                let call = self.builder.ins().call(self.calls.itself, &args);
                self.builder.inst_results(call).first().copied()
            }
        };
        self.builder.set_srcloc(SourceLoc::default());
        result.expect("it has a result")
    }

    pub fn propagate(&mut self, result: ValueId) {
        let unwind = self.calls.unwind.unwrap_or_else(|| self.cold_block());
        self.calls.unwind = Some(unwind);
        let result = self.get(result);
        self.leave_unless(result, unwind);
    }

    pub fn finish_calls(&mut self) {
        if let Some(unwind) = self.calls.unwind {
            self.start_cold(unwind);
            let thrown = self.int(0);
            self.builder.ins().return_(&[thrown]);
        }
        if let Some((slot, words)) = self.calls.scratch {
            self.builder.func.sized_stack_slots[slot].size = words as u32 * 8;
        }
    }
}
