//! Writes a resolved tree compactly, for snapshots.
//!
//! It rewrites the tree's `Debug` form, putting each expression in place of its index, so a new
//! kind of node needs no code here. A variable reads `name.N`.

use cranelift_entity::EntityRef;
use fancy_regex::{Captures, Regex};
use kinx_frontend::tree::{ExprId, FunctionKind, Name, Program, VarId};

pub fn outline(program: &Program) -> String {
    let noise = r", pos: Pos\(\d+\)|, Pos\(\d+\)|, arithmetic: Dynamic|, is_argument: false";
    let pattern = format!(r"Variable\(var(\d+)\)|\b(expr|var|name)(\d+)|{noise}|\b\w+: ");
    let outliner = Outliner { program, pattern: Regex::new(&pattern).unwrap() };
    let mut lines = Vec::new();
    for (id, function) in &program.functions {
        let params = outliner.expand(&format!("{:?}", (&function.params, function.rest)));
        lines.push(format!("{id} {} {:?} {params}", function.name, function.tracing));
        if let FunctionKind::Constructor(constructor) = &function.kind {
            lines.push(format!("  {}", outliner.expand(&format!("{constructor:?}"))));
        }
        for stmt in &function.body {
            lines.push(format!("  {}", outliner.expand(&format!("{stmt:?}"))));
        }
    }
    lines.join("\n")
}

struct Outliner<'a> {
    program: &'a Program,
    pattern: Regex,
}

impl Outliner<'_> {
    fn expand(&self, debug: &str) -> String {
        let Program { exprs, names, variables, .. } = self.program;
        let text = |name: Name| names[name].escape_ascii().to_string();
        let replace = |found: &Captures<str>| {
            let Some(index) = found.get(1).or(found.get(3)) else { return String::new() };
            let index = index.as_str().parse().unwrap();
            match found.get(2).map(|kind| kind.as_str()) {
                Some("expr") => self.expand(&format!("{:?}", exprs[ExprId::new(index)].kind)),
                Some("name") => format!("'{}'", text(Name::new(index))),
                _ => format!("{}.{index}", text(variables[VarId::new(index)].name)),
            }
        };
        self.pattern.replace_all(debug, replace).into_owned()
    }
}
