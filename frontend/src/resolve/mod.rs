//! Turns the syntax tree into the resolved tree, in one walk in text order.
//!
//! Nothing is hoisted, so a name means whatever is visible when the walk reaches it. After an error
//! the walk goes on with a stand-in node, so that all errors are reported; the tree is then dropped.
//!
//! | Module | Job |
//! | --- | --- |
//! | `scope` | Which variable, enum value or global a name means |
//! | `stmt`, `switch` | Statements and the targets of jumps |
//! | `expr`, `operator`, `call` | Expressions |
//! | `assign`, `pattern` | Declarations, places and patterns |
//! | `function`, `class` | Functions; classes, modules and namespaces |
//! | `session` | The top level of a program that is one of several pieces |
//! | `types`, `native` | Declared types; the static typing of `native` functions |

mod assign;
mod call;
mod class;
mod expr;
mod function;
mod native;
mod operator;
mod pattern;
mod scope;
mod session;
mod stmt;
mod switch;
mod types;

use cranelift_entity::{PrimaryMap, SecondaryMap};

use self::function::Context;
use self::scope::{Facts, Scopes};
pub use self::session::{Declared, Earlier, Shared};
use self::types::Type;
use crate::ast::Ast;
use crate::diagnostic::{CompileErrors, Diagnostic};
use crate::lexer::Lexed;
use crate::names::Names;
use crate::source::{SourceMap, Span};
use crate::tree::{Expr, ExprId, ExprKind, FunctionId, Label, Name, Program, VarId};
use crate::{Compiled, MAX_NESTING, Options};

struct Resolver<'a> {
    ast: &'a Ast,
    options: &'a Options<'a>,
    sources: SourceMap,
    names: Names,
    program: Program,
    errors: Vec<Diagnostic>,
    scopes: Scopes,
    /// The function being resolved, and those around it, outermost first.
    context: Context,
    enclosing: Vec<Context>,
    facts: PrimaryMap<VarId, Facts>,
    types: PrimaryMap<ExprId, Type>,
    /// The result type of each native function.
    results: SecondaryMap<FunctionId, Type>,
    labels: PrimaryMap<Label, ()>,
    depth: usize,
    is_too_deep: bool,
}

pub fn resolve(
    ast: &Ast,
    lexed: Lexed,
    options: &Options,
    session: Option<Earlier>,
) -> Result<Compiled, CompileErrors> {
    let Lexed { sources, names, bigs, errors, warnings } = lexed;
    // These are sized so that they seldom have to move.
    let exprs = PrimaryMap::with_capacity(ast.exprs.len());
    let functions = PrimaryMap::with_capacity(ast.functions + ast.functions / 8 + 2);
    let variables = PrimaryMap::with_capacity(ast.stmts.len());
    let mut resolver = Resolver {
        ast,
        options,
        sources,
        names,
        program: Program { bigs, exprs, functions, variables, ..Program::default() },
        errors,
        scopes: Scopes::default(),
        context: Context::new(Program::MAIN),
        enclosing: Vec::new(),
        facts: PrimaryMap::with_capacity(ast.stmts.len()),
        types: PrimaryMap::with_capacity(ast.exprs.len()),
        results: SecondaryMap::new(),
        labels: PrimaryMap::new(),
        depth: 0,
        is_too_deep: false,
    };
    let shared = resolver.main(session);
    resolver.settle_definitions();
    let Resolver { sources, names, program, errors, .. } = resolver;
    if !errors.is_empty() {
        return Err(CompileErrors { diagnostics: errors, sources });
    }
    Ok(Compiled {
        program: Program { names: names.into_texts(), ..program },
        sources,
        warnings,
        shared,
    })
}

impl Resolver<'_> {
    fn node(&mut self, span: Span, kind: ExprKind) -> ExprId {
        self.typed(span, kind, Type::default())
    }

    fn typed(&mut self, span: Span, kind: ExprKind, ty: impl Into<Type>) -> ExprId {
        self.types.push(ty.into());
        self.program.exprs.push(Expr { pos: span.start, kind })
    }

    fn kind(&self, id: ExprId) -> &ExprKind {
        &self.program.exprs[id].kind
    }

    fn name(&mut self, text: &str) -> Name {
        self.names.intern(text.as_bytes())
    }

    fn error(&mut self, span: Span, message: impl Into<String>) {
        self.errors.push(Diagnostic::error(span, message));
    }

    /// Reports an error, and gives a node of no known type to go on with.
    fn invalid(&mut self, span: Span, message: impl Into<String>) -> ExprId {
        self.error(span, message);
        self.node(span, ExprKind::Null)
    }

    /// Reports what the grammar lets through only because a pattern may hold it.
    fn misplaced(&mut self, span: Span) -> ExprId {
        self.errors.push(Diagnostic::syntax_error(span));
        self.node(span, ExprKind::Null)
    }

    /// Runs `inner` that many `levels` deeper, unless that passes the limit on nesting.
    fn nested<T>(
        &mut self,
        span: Span,
        levels: usize,
        inner: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.depth + levels > MAX_NESTING {
            if !std::mem::replace(&mut self.is_too_deep, true) {
                self.errors.push(Diagnostic::too_deep(span));
            }
            return None;
        }
        self.depth += levels;
        let result = inner(self);
        self.depth -= levels;
        Some(result)
    }

    fn nested_expr(
        &mut self,
        span: Span,
        levels: usize,
        inner: impl FnOnce(&mut Self) -> ExprId,
    ) -> ExprId {
        self.nested(span, levels, inner).unwrap_or_else(|| self.node(span, ExprKind::Null))
    }
}
