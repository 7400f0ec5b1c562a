//! A graph as text, for dumps and snapshot tests, and as input for Graphviz.

use std::fmt::Write;

use crate::tree::{FunctionId, Program};
use crate::{
    BlockId, CallTarget, Definition, Dynamic, End, GlobalKey, Graph, Key, Op, Rep, StateId, Types,
    ValueId,
};

pub struct Printer<'a> {
    pub graph: &'a Graph,
    /// Where the names of a lowered graph come from.
    pub program: Option<&'a Program>,
    /// A remark to put after an instruction, such as its feedback.
    pub remark: &'a dyn Fn(ValueId) -> Option<String>,
    /// What to call a constant word or address, which would otherwise differ from run to run.
    pub constant: &'a dyn Fn(u64, Rep) -> Option<String>,
}

impl<'a> Printer<'a> {
    pub fn new(graph: &'a Graph, program: Option<&'a Program>) -> Printer<'a> {
        Printer { graph, program, remark: &|_| None, constant: &|_, _| None }
    }

    pub fn text(&self) -> String {
        self.graph.order.iter().map(|&block| self.block(block)).collect()
    }

    pub fn dot(&self, name: &str) -> String {
        let escape =
            |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\l");
        let mut out =
            format!("digraph \"{}\" {{\n  node [shape=box, fontname=monospace];\n", escape(name));
        for &block in &self.graph.order {
            let _ = writeln!(out, "  {block} [label=\"{}\"];", escape(&self.block(block)));
            out.extend(
                self.graph.successors(block).map(|target| format!("  {block} -> {target};\n")),
            );
        }
        out + "}\n"
    }

    fn block(&self, block: BlockId) -> String {
        let data = &self.graph[block];
        let params: Vec<_> = data.params.iter().map(|&param| self.definition(param)).collect();
        let params =
            if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
        let mut out = format!("{block}{params}:{}\n", if data.is_cold { " cold" } else { "" });
        for &value in &data.insts {
            let inst = &self.graph[value];
            let result =
                if inst.rep == Rep::None { String::new() } else { self.definition(value) + " = " };
            let line = format!("    {result}{} {}", self.op(&inst.op), self.list(&inst.args));
            let remark =
                (self.remark)(value).map(|remark| format!("  ; {remark}")).unwrap_or_default();
            let _ = writeln!(out, "{}{}{remark}", line.trim_end(), self.state(inst.state));
        }
        let terminator = &data.terminator;
        let edges = terminator.edges.iter().map(|edge| match edge.args.is_empty() {
            true => edge.target.to_string(),
            false => format!("{}({})", edge.target, self.list(&edge.args)),
        });
        let operands: Vec<_> =
            terminator.operand.map(|value| self.operand(value)).into_iter().chain(edges).collect();
        let end = match &terminator.end {
            End::Switch(cases) => format!("Switch{cases:?}"),
            end => format!("{end:?}"),
        };
        let line = format!("    {end} {}", operands.join(", "));
        let _ = writeln!(out, "{}{}", line.trim_end(), self.state(terminator.state));
        out
    }

    fn definition(&self, value: ValueId) -> String {
        match (self.graph[value].rep, self.graph[value].types) {
            (Rep::Tagged, Types::ANY) => value.to_string(),
            (Rep::Tagged, types) => format!("{value}: {types:?}"),
            (rep, _) => format!("{value}: {rep:?}"),
        }
    }

    fn operand(&self, value: ValueId) -> String {
        let (Some(bits), rep) = (self.graph.bits_of(value), self.graph[value].rep) else {
            return value.to_string();
        };
        (self.constant)(bits, rep).unwrap_or_else(|| match rep {
            Rep::Double => format!("{:?}", f64::from_bits(bits)),
            Rep::Unsigned => format!("{bits:#x}"),
            Rep::Bool => (bits != 0).to_string(),
            Rep::Tagged => format!("<{:?}>", self.graph[value].types),
            _ => (bits as i64).to_string(),
        })
    }

    fn list(&self, values: &[ValueId]) -> String {
        values.iter().map(|&value| self.operand(value)).collect::<Vec<_>>().join(", ")
    }

    fn state(&self, state: Option<StateId>) -> String {
        let Some(state) = state.map(|state| &self.graph.states[state]) else {
            return String::new();
        };
        let cells = state
            .virtuals
            .iter()
            .map(|cell| format!(" {}={{{}}}", cell.cell, self.list(&cell.fields)));
        format!("  [{}]{}", self.list(&state.values), cells.collect::<String>())
    }

    fn op(&self, op: &Op) -> String {
        match (op, self.program) {
            (Op::Dynamic(dynamic), Some(program)) => Names(program).dynamic(dynamic),
            (Op::Is { wanted, .. }, _) => format!("Is({wanted:?})"),
            _ => format!("{op:?}"),
        }
    }
}

impl Dynamic {
    /// With its names spelled out.
    pub fn text(&self, program: &Program) -> String {
        Names(program).dynamic(self)
    }
}

struct Names<'a>(&'a Program);

impl Names<'_> {
    fn dynamic(&self, op: &Dynamic) -> String {
        let (name, detail) = match op {
            Dynamic::Double(bits) => ("Double", format!("{:?}", f64::from_bits(*bits))),
            Dynamic::Big(big) => ("Big", self.0.bigs[*big].to_string()),
            Dynamic::String(text) => ("String", format!("{:?}", self.key(Key::Name(*text)))),
            Dynamic::Binary(op, crate::tree::Arithmetic::Dynamic) => return format!("{op:?}"),
            Dynamic::NewObject(keys) => ("NewObject", join(keys, |&key| self.key(Key::Name(key)))),
            Dynamic::GetProperty(key) => ("GetProperty", self.key(*key)),
            Dynamic::SetProperty(key) => ("SetProperty", self.key(*key)),
            Dynamic::LoadGlobal(key) => ("LoadGlobal", self.global(*key)),
            Dynamic::StoreGlobal(key) => ("StoreGlobal", self.global(*key)),
            Dynamic::Closure(function) => ("Closure", self.function(*function)),
            Dynamic::Call(CallTarget::Value, style) => ("Call", format!("{style:?}")),
            Dynamic::Call(CallTarget::Method(key), style) => {
                ("CallMethod", format!("{}, {style:?}", self.key(*key)))
            }
            Dynamic::Call(CallTarget::Direct(function), style) => {
                ("CallDirect", format!("{}, {style:?}", self.function(*function)))
            }
            Dynamic::Define(members) => {
                ("Define", join(members, |&member| self.definition(member)))
            }
            _ => return format!("{op:?}"),
        };
        format!("{name}({detail})")
    }

    fn key(&self, key: Key) -> String {
        match key {
            Key::Name(name) => String::from_utf8_lossy(&self.0.names[name]).into_owned(),
            Key::Fixed(name) => name.into(),
            Key::Variable(variable) => {
                format!("#{}", self.key(Key::Name(self.0.variables[variable].name)))
            }
            Key::Outer(_) => "#outer".into(),
            Key::Super(_, name) => format!("#super.{}", self.key(Key::Name(name))),
            Key::Mark(function) => format!("#{}", self.function(function)),
        }
    }

    fn global(&self, key: GlobalKey) -> String {
        match key {
            GlobalKey::Variable(variable) => self.key(Key::Name(self.0.variables[variable].name)),
            GlobalKey::Library(key) => self.key(key),
            _ => format!("{key:?}"),
        }
    }

    fn definition(&self, definition: Definition) -> String {
        match definition {
            Definition::Method(key, _) => self.key(key),
            Definition::Super(function, name) => self.key(Key::Super(function, name)),
            Definition::Identity(function) => format!("class {}", self.function(function)),
        }
    }

    fn function(&self, function: FunctionId) -> String {
        self.0.functions[function].name.clone()
    }
}

fn join<T>(items: &[T], text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<_>>().join(", ")
}
