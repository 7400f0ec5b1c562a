//! Has Cranelift lay blocks out in the order that they were translated, which is the source's.
//!
//! It puts the second target of a branch right behind the branch. Left alone, that is a loop's
//! exit, so every round would jump twice. This swaps the targets where the first should follow.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{Block, Function, InstBuilder, InstructionData, Opcode, Value};
use cranelift_entity::SecondaryMap;

/// `stand_ins` are the blocks that only pass an edge's arguments, each with that edge's target.
pub fn order_branches(function: &mut Function, stand_ins: &[(Block, Block)]) {
    let blocks: Vec<_> = function.layout.blocks().collect();
    let mut position = SecondaryMap::<Block, usize>::new();
    blocks.iter().enumerate().for_each(|(index, &block)| position[block] = index);
    stand_ins.iter().for_each(|&(block, target)| position[block] = position[target]);
    for block in blocks {
        let Some(branch) = function.layout.last_inst(block) else { continue };
        let InstructionData::Brif { arg, blocks: [yes, no], .. } = function.dfg.insts[branch]
        else {
            continue;
        };
        let [first, second] = [yes, no].map(|call| call.block(&function.dfg.value_lists));
        // Cold blocks go to the end whatever their order.
        let has_cold = function.layout.is_cold(first) || function.layout.is_cold(second);
        if position[first] < position[second]
            && !has_cold
            && let Some(arg) = opposite(&mut FuncCursor::new(function).at_inst(branch), arg)
        {
            function.dfg.insts[branch] =
                InstructionData::Brif { opcode: Opcode::Brif, arg, blocks: [no, yes] };
        }
    }
}

fn opposite(cursor: &mut FuncCursor<'_>, condition: Value) -> Option<Value> {
    let dfg = &cursor.func.dfg;
    match dfg.value_def(condition).inst().map(|inst| dfg.insts[inst]) {
        Some(InstructionData::IntCompare { cond, args: [a, b], .. }) => {
            Some(cursor.ins().icmp(cond.complement(), a, b))
        }
        // Only for x86-64 does Cranelift have the comparisons that hold for NaN.
        Some(InstructionData::FloatCompare { cond, args: [a, b], .. }) => {
            cfg!(target_arch = "x86_64").then(|| cursor.ins().fcmp(cond.complement(), a, b))
        }
        _ => Some(cursor.ins().icmp_imm_s(IntCC::Equal, condition, 0)),
    }
}
