//! Lowering: from the resolved tree of one function to a graph of [`Dynamic`] operations.
//!
//! All sugar ends here, so that each construct has one meaning and the tiers cannot drift apart.
//! The entry block's parameters are the environment and then the function's own.
//!
//! | Module | Job |
//! | --- | --- |
//! | `plan`, `variable` | Where each variable lives, and reading and writing it there |
//! | `ssa` | Building SSA form in one pass |
//! | `stmt`, `loops` | Statements, and the jumps that leave them |
//! | `expr`, `call` | Expressions |
//! | `place`, `pattern` | Assignment and patterns |
//! | `class` | Class and module bodies |
//! | `resumable` | Rewriting a fiber's function so that its own `yield`s are returns |

mod call;
mod class;
mod expr;
mod loops;
mod pattern;
mod place;
mod plan;
mod resumable;
mod ssa;
mod stmt;
mod variable;

use plan::OwnEnv;
pub use plan::{LowerOptions, Plan, Signature};
pub use resumable::Resumable;
use ssa::Builder;

use crate::passes::{remove_dead_code, remove_trivial_params};
use crate::tree::{Arithmetic, BinaryOp, Function, FunctionId, Program};
use crate::{Dynamic, End, Fault, GlobalKey, Graph, ValueId};

/// The state of lowering one function.
struct Lowering<'a> {
    program: &'a Program,
    plan: &'a Plan,
    id: FunctionId,
    function: &'a Function,
    ssa: Builder,
    /// The statements around the current one that a jump may leave, the innermost last.
    enclosing: Vec<stmt::Enclosing>,
    /// The environment that the function was called with.
    outer_env: ValueId,
    /// Its own, once it has one.
    own_env: Option<ValueId>,
    /// In a class body that runs on its instance: `this`, once there is one.
    this: Option<ValueId>,
    /// The array of all arguments, if the function takes them so.
    arguments: Option<ValueId>,
    /// In native code: the depth that it passes to the functions it calls.
    depth: Option<ValueId>,
    /// How many times it has emitted [`Dynamic::Release`].
    releases: u32,
}

impl Plan {
    /// Lowers one function of the program that this plan was made for.
    pub fn lower(&self, program: &Program, id: FunctionId) -> Graph {
        let function = &program.functions[id];
        let signature = self.signature(program, id);
        let (ssa, params) = Builder::new(1 + signature.params as usize, self.functions[id].locals);
        let mut lowering = Lowering {
            program,
            plan: self,
            id,
            function,
            ssa,
            enclosing: Vec::new(),
            outer_env: params[0],
            own_env: None,
            this: None,
            arguments: None,
            depth: None,
            releases: 0,
        };
        lowering.prologue(signature, &params[1..]);
        lowering.statements(&function.body);
        let null = lowering.emit(Dynamic::Null, &[]);
        lowering.ssa.end(End::Return, Some(null));

        let mut graph = lowering.ssa.finish();
        remove_trivial_params(&mut graph);
        remove_dead_code(&mut graph);
        graph
    }
}

impl Lowering<'_> {
    fn emit(&mut self, op: Dynamic, args: &[ValueId]) -> ValueId {
        self.ssa.emit(op, args)
    }

    fn integer(&mut self, n: i64) -> ValueId {
        self.emit(Dynamic::Integer(n), &[])
    }

    fn binary(&mut self, op: BinaryOp, left: ValueId, right: ValueId) -> ValueId {
        self.emit(Dynamic::Binary(op, Arithmetic::Dynamic), &[left, right])
    }

    fn raise(&mut self, fault: Fault) {
        self.emit(Dynamic::Raise(fault), &[]);
        self.ssa.end(End::Unwind, None);
    }

    fn raise_unless(&mut self, condition: ValueId, fault: Fault) {
        let mut fine = self.ssa.join();
        self.ssa.leave_if(condition, true, &mut fine);
        self.raise(fault);
        self.ssa.bind(fine);
    }

    fn prologue(&mut self, signature: Signature, mut params: &[ValueId]) {
        self.ssa.position = self.function.pos;
        if let OwnEnv::Slots(slots) = self.plan.functions[self.id].env {
            self.own_env = Some(self.emit(Dynamic::NewEnv(slots), &[self.outer_env]));
        }
        if signature.has_depth {
            self.count_native_call(params[0]);
            params = &params[1..];
        }
        let declared = self.function.params.iter().chain(&self.function.rest);
        if !self.plan.takes_argument_array(self.program, self.id) {
            return declared
                .zip(params)
                .for_each(|(&variable, &value)| self.write(variable, value));
        }
        self.arguments = Some(params[0]);
        if self.id == Program::MAIN {
            self.emit(Dynamic::StoreGlobal(GlobalKey::Arguments), params);
        }
        for (index, &variable) in declared.enumerate() {
            let value = match index < self.function.params.len() {
                true => self.item(params[0], index),
                false => self.emit(Dynamic::Rest(index as u32), params),
            };
            self.write(variable, value);
        }
    }

    fn count_native_call(&mut self, callers: ValueId) {
        let (one, limit) =
            (self.integer(1), self.integer(self.plan.options.native_depth_limit.into()));
        let depth = self.emit(Dynamic::Binary(BinaryOp::Add, Arithmetic::Int), &[callers, one]);
        let is_allowed = self.emit(Dynamic::Binary(BinaryOp::Lt, Arithmetic::Int), &[depth, limit]);
        self.raise_unless(is_allowed, Fault::NativeTooDeep);
        self.depth = Some(depth);
    }

    fn item(&mut self, list: ValueId, index: usize) -> ValueId {
        let index = self.integer(index as i64);
        self.emit(Dynamic::Item, &[list, index])
    }
}
