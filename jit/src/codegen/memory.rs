//! Loads and stores, and the collector's two fast paths: bumping a cell and the write barrier.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use kinx_ir::{Field, Op, Region, Rep, Template, Types, ValueId, Width};
use kinx_runtime::{Age, layout};

use super::function::{TRUSTED, Translator};
use crate::helpers;

impl Translator<'_> {
    /// The base, plus the scaled index if there is one.
    fn place(&mut self, field: Field, address: &[ValueId]) -> Value {
        let base = self.get(address[0]);
        let Some(&index) = address.get(1) else { return base };
        let index = self.get(index);
        let scaled = self.builder.ins().ishl_imm_s(index, i64::from((field.width as u32).ilog2()));
        self.builder.ins().iadd(base, scaled)
    }

    pub fn load(&mut self, field: Field, address: &[ValueId]) -> Value {
        let base = self.place(field, address);
        match field.width {
            // Another thread writes it.
            Width::Byte if field.region == Region::Volatile => {
                let address = self.builder.ins().iadd_imm_s(base, i64::from(field.offset));
                let byte = self.builder.ins().atomic_load(I8, TRUSTED, address);
                self.builder.ins().uextend(I64, byte)
            }
            Width::Byte => self.builder.ins().uload8(I64, TRUSTED, base, field.offset),
            Width::Half => self.builder.ins().uload32(TRUSTED, base, field.offset),
            Width::Word => self.builder.ins().load(I64, TRUSTED, base, field.offset),
        }
    }

    pub fn store(&mut self, field: Field, args: &[ValueId]) {
        let (value, base) = (self.get(args[0]), self.place(field, &args[1..]));
        self.write(field, value, base);
    }

    fn write(&mut self, field: Field, value: Value, base: Value) {
        match field.width {
            Width::Byte => self.builder.ins().istore8(TRUSTED, value, base, field.offset),
            Width::Half => self.builder.ins().istore32(TRUSTED, value, base, field.offset),
            Width::Word => self.builder.ins().store(TRUSTED, value, base, field.offset),
        };
    }

    /// Only a young cell stored into an old one leaves the fast path.
    pub fn barrier(&mut self, field: Field, args: &[ValueId]) {
        // The numbers that compiled code boxes are old from the start. No pass may rely on that,
        // since a later one can fold the box into the young word that it was unboxed from.
        let stored = &self.graph[args[1]];
        if stored.op == Op::Box
            && !matches!(self.graph[stored.args[0]].rep, Rep::Number | Rep::Unsigned)
        {
            return;
        }
        let (owner, value) = (self.get(args[0]), self.get(args[1]));
        let (slow, done) = (self.cold_block(), self.new_block());
        if !self.graph[args[1]].types.is_within(Types::CELL) {
            let is_cell = self.has_clear_bits(value, 0b111);
            self.leave_unless(is_cell, done);
        }
        let [is_old, is_young] = [(owner, Age::Old), (value, Age::Young)].map(|(cell, age)| {
            move |this: &mut Self| {
                let actual = this.builder.ins().uload8(I64, TRUSTED, cell, layout::AGE);
                this.builder.ins().icmp_imm_s(IntCC::Equal, actual, age as i64)
            }
        });
        let is_old = is_old(self);
        self.leave_unless(is_old, done);
        let is_young = is_young(self);
        self.builder.ins().brif(is_young, slow, &[], done, &[]);
        self.builder.switch_to_block(slow);
        let base = self.aside(|this| this.place(field, &args[2..]));
        let slot = self.builder.ins().iadd_imm_s(base, i64::from(field.offset));
        self.call_preserving(helpers::record_store, owner, slot);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    pub fn allocate(&mut self, template: &Template, args: &[ValueId]) -> Value {
        // Boxing may collect, so it comes before the cell exists.
        let values: Vec<_> = args.iter().map(|&arg| self.get(arg)).collect();
        let (allocator, vm) =
            (layout::allocator(template.size as usize), self.address(self.target.vm));
        let (fast, slow, done) = (self.new_block(), self.cold_block(), self.new_block());
        let cell = self.builder.append_block_param(done, I64);
        let [cursor, limit] = [allocator.cursor, allocator.limit]
            .map(|offset| self.builder.ins().load(I64, TRUSTED, vm, offset));
        let has_room = self.builder.ins().icmp(IntCC::NotEqual, cursor, limit);
        self.builder.ins().brif(has_room, fast, &[], slow, &[]);

        self.builder.switch_to_block(fast);
        let next = self.builder.ins().iadd_imm_s(cursor, allocator.cell_size as i64);
        self.builder.ins().store(TRUSTED, next, vm, allocator.cursor);
        self.jump(done, &[cursor]);

        self.builder.switch_to_block(slow);
        let size = self.int(template.size);
        let made = self.call_preserving(helpers::allocate, size, size);
        self.jump(done, &[made]);

        self.builder.switch_to_block(done);
        template
            .fields
            .iter()
            .zip(values)
            .for_each(|(&field, value)| self.write(field, value, cell));
        if let Some((field, offset)) = template.list {
            let list = self.builder.ins().iadd_imm_s(cell, i64::from(offset));
            self.write(field, list, cell);
        }
        cell
    }
}
