//! Reads compile errors and exceptions out of the engine, as data that stands alone.

use std::sync::Arc;

use kinx_frontend::tree::Pos;
use kinx_frontend::{Hint, SourceMap, Span};
use kinx_interp::Script;
use kinx_runtime::{Symbol, TraceStyle, Value, Vm};
use kinx_stdlib::Stdlib;

use crate::error::Thrown;
use crate::session::Session;
use crate::{Diagnostic, Exception, Frame, Place, names};

/// How many bytes of a line are kept on each side of a place.
const CONTEXT: usize = 400;

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn continues_character(byte: &u8) -> bool {
    byte & 0xc0 == 0x80
}

fn word_length<'a>(bytes: impl Iterator<Item = &'a u8>) -> usize {
    bytes
        .take(CONTEXT)
        .take_while(|byte| byte.is_ascii_alphanumeric() || b"_$".contains(byte))
        .count()
}

/// An empty span marks the word or character that it stands before, or the name of a call.
fn place(sources: &SourceMap, span: Span) -> Place {
    let (location, line) = (sources.locate(span.start), sources.line_span(span.start));
    let text = &sources.text()[line.start.0 as usize..line.end.0 as usize];
    let mut start = (span.start.0 - line.start.0) as usize;
    let mut length = span.end.0.saturating_sub(span.start.0) as usize;
    if length == 0 {
        if text.get(start) == Some(&b'(') {
            start -= word_length(text[..start].iter().rev());
        }
        length = word_length(text[start..].iter());
    }
    let (before, rest) = text.split_at(start);
    let whole = |bytes: &[u8], at: usize| {
        let at = at.min(bytes.len());
        at + bytes[at..].iter().take(3).take_while(|byte| continues_character(byte)).count()
    };
    let (marked, after) = rest.split_at(whole(rest, length.clamp(1, CONTEXT)));
    let lead = lossy(&before[whole(before, before.len().saturating_sub(CONTEXT))..]);
    let (marked, after) = (lossy(marked), lossy(&after[..whole(after, CONTEXT)]));
    Place {
        file: location.file.to_owned(),
        line: location.line,
        column: before.iter().filter(|byte| !continues_character(byte)).count() as u32 + 1,
        marked: lead.len()..lead.len() + marked.len(),
        excerpt: lead + &marked + &after,
    }
}

/// Says in a few words what the grammar's list of tokens amounts to.
fn expectation(tokens: &[String]) -> Option<String> {
    let has = |token: &str| tokens.iter().any(|known| known == token);
    let closers = [";", ",", ")", "]", "}", ":"].into_iter().filter(|token| has(token));
    let mut wanted: Vec<_> = closers.map(|token| format!("`{token}`")).collect();
    if has("var") && has("while") {
        wanted = vec!["a statement".into()];
        wanted.extend(has("}").then(|| "`}`".into()));
    } else if has("literal") && has("new") {
        wanted.insert(0, "an expression".into());
    } else if has("operator") {
        wanted.extend(has("string end").then(|| "`}`".into()));
        wanted.push("an operator".into());
    } else {
        let spell = |token: &String| match token.as_str() {
            "name" | "string" | "type" | "literal" => Some(format!("a {token}")),
            "object" | "function block" => Some("`{`".into()),
            "_" => None,
            token => (!token.contains(' ')).then(|| format!("`{token}`")),
        };
        wanted = tokens.iter().filter_map(spell).collect();
        wanted.dedup();
    }
    match wanted.split_last()? {
        (last, []) => Some(format!("expected {last}")),
        (last, others) => Some(format!("expected {} or {last}", others.join(", "))),
    }
}

fn suggestion(name: &str) -> String {
    format!("did you mean `{name}`?")
}

pub fn diagnostics(
    found: &[kinx_frontend::Diagnostic],
    sources: &SourceMap,
    session: &Session,
) -> Vec<Diagnostic> {
    // The front end knows the program's own names, but cannot list the global ones.
    let nearest_global = |message: &str| {
        let unknown = message.strip_prefix("Symbol(")?.strip_suffix(") is not found")?;
        let globals = session.names().into_iter().chain(Stdlib::global_names().map(String::from));
        names::nearest(unknown, globals)
    };
    let convert = |each: &kinx_frontend::Diagnostic| Diagnostic {
        message: each.message.clone(),
        place: place(sources, each.span),
        help: match &each.hint {
            Some(Hint::Expected(tokens)) => expectation(tokens),
            Some(Hint::Nearest(name)) => Some(suggestion(name)),
            None => nearest_global(&each.message).as_deref().map(suggestion),
        },
        is_incomplete: each.is_incomplete,
        plain: each.display(sources).to_string(),
    };
    found.iter().map(convert).collect()
}

fn help(vm: &mut Vm, thrown: Value) -> Option<String> {
    let hint = vm.hint_for(thrown)?;
    let nearest = hint.missing.and_then(|(receiver, name)| {
        let members = names::members(vm, receiver.get()).map_err(|throw| vm.catch(throw)).ok()?;
        names::nearest(&vm.text_of(name).to_string_lossy(), members)
    });
    Some(match nearest {
        Some(name) => format!("{}; {}", hint.text, suggestion(&name)),
        None => hint.text,
    })
}

/// The caller keeps `thrown` alive. This may run a script's `toString`, once.
pub fn exception(vm: &mut Vm, thrown: Value) -> Exception {
    let mut details = Thrown { help: help(vm, thrown), ..Thrown::default() };
    for (function, position) in vm.frames_of(thrown) {
        let Some(script) = Script::of(&function) else { continue };
        let frame = script.describe(position);
        let span = Span { start: Pos(position), end: Pos(position) };
        details.place.get_or_insert_with(|| place(script.sources(), span));
        details.frames.push(Frame::new(frame));
    }
    let kind = thrown.as_object().and_then(|object| object.get(vm, Symbol::TYPE)?.as_string());
    details.kind = kind.map(|kind| kind.to_string_lossy()).unwrap_or_default();
    let summary = vm.exception_summary(thrown);
    details.report = Vm::report_of(&summary, &vm.trace_text(thrown, TraceStyle::Full));
    let summary = lossy(&summary);
    let message = summary.strip_prefix(&details.kind).unwrap_or(&summary);
    details.message = message.strip_prefix(": ").unwrap_or(message).to_owned();
    Exception(Arc::new(details))
}
