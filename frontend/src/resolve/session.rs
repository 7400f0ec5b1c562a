//! A program that is one piece of a session, such as a line at a prompt.
//!
//! What earlier pieces declared is bound in a scope around the top level, so a piece may declare
//! any name afresh. Whatever is visible at its end is handed on. The variables among that are
//! shared: other pieces read and write them, so nothing is assumed about their values.

use super::Resolver;
use super::scope::{Constancy, Meaning};
use crate::ast::StmtKind;
use crate::tree::{Name, Stmt, VarId};

/// What a top-level name means to later pieces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declared {
    Variable,
    Constant,
    Enumerator(i64),
}

/// Says what the earlier pieces of a session have declared a name as.
pub type Earlier<'a> = &'a dyn Fn(&[u8]) -> Option<Declared>;

/// A top-level name of a piece. Of two with the same name, the later one counts.
#[derive(Clone, Copy, Debug)]
pub struct Shared {
    pub name: Name,
    pub declared: Declared,
    /// All the variables of a session that have one name are to be one cell.
    pub variable: Option<VarId>,
}

impl Resolver<'_> {
    /// Resolves the top level, which returns the value of a last expression.
    pub(super) fn piece(&mut self, earlier: Earlier, body: &mut Vec<Stmt>) -> Vec<Shared> {
        let known = self.names.iter().filter_map(|(name, text)| Some((name, earlier(text)?)));
        for (name, declared) in known.collect::<Vec<_>>() {
            if let Declared::Enumerator(value) = declared {
                self.scopes.bind(name, Meaning::Enumerator(value));
                continue;
            }
            let variable = self.bind_variable(name);
            if declared == Declared::Constant {
                self.facts[variable].constancy = Constancy::Set;
            }
        }
        let _never_closed = self.scopes.open_function();
        self.statements(&self.ast.body, body);
        let last = self.ast.body.last().map(|&last| &self.ast.stmts[last].kind);
        if let (Some(StmtKind::Expr(_)), Some(last)) = (last, body.last_mut())
            && let Stmt::Expr(value) = *last
        {
            *last = Stmt::Return(Some(value));
        }
        let visible = self.scopes.in_order();
        visible.into_iter().filter_map(|(name, meaning)| self.share(name, meaning)).collect()
    }

    fn share(&mut self, name: Name, meaning: Meaning) -> Option<Shared> {
        let variable = match meaning {
            Meaning::Variable(variable) => variable,
            Meaning::Enumerator(value) => {
                return Some(Shared {
                    name,
                    declared: Declared::Enumerator(value),
                    variable: None,
                });
            }
            Meaning::Super(_) | Meaning::Global => return None,
        };
        // Later pieces stand in for functions that mention and assign it.
        self.program.variables[variable].captured = true;
        self.program.variables[variable].assignments += 2;
        let is_constant = self.facts[variable].constancy == Constancy::Set;
        let declared = if is_constant { Declared::Constant } else { Declared::Variable };
        Some(Shared { name, declared, variable: Some(variable) })
    }
}
