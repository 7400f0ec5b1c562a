//! The longest match at a position, whatever its context.
//!
//! Strings, regexes and comments are matched only by their opening, and scanned by hand from there.

use logos::Logos;

use super::Token;
use crate::ast::{FunctionStyle, Infix, Literal, Mutability};
use crate::tree::{BinaryOp, LogicalOp, Step};

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(utf8 = false, skip r"[ \t\r\n\x0b\x0c]+")]
pub enum Lexeme {
    #[regex(r"[A-Za-z_$][A-Za-z0-9_$]*")]
    Word,
    #[regex(r"[0-9][0-9_]*")]
    #[regex(r"0x[0-9a-fA-F_]+")]
    Integer,
    #[regex(r"[0-9][0-9_]*\.[0-9][0-9_]*")]
    #[regex(r"[0-9][0-9_]*(\.[0-9][0-9_]*)?[eE][+-]?[0-9][0-9_]*")]
    #[regex(r"0x[0-9a-fA-F_]+\.[0-9][0-9a-fA-F_]*")]
    #[regex(r"0x[0-9a-fA-F_]+(\.[0-9a-fA-F_]*)?[pP][+-]?[0-9][0-9_]*")]
    Double,
    #[regex(r#"["']"#)]
    Quote,
    #[token("//")]
    #[token("#")]
    LineComment,
    #[token("/*")]
    BlockComment,

    #[token("+", |_| BinaryOp::Add)]
    #[token("-", |_| BinaryOp::Sub)]
    #[token("*", |_| BinaryOp::Mul)]
    #[token("/", |_| BinaryOp::Div)]
    #[token("%", |_| BinaryOp::Rem)]
    #[token("**", |_| BinaryOp::Pow)]
    #[token("&", |_| BinaryOp::And)]
    #[token("|", |_| BinaryOp::Or)]
    #[token("^", |_| BinaryOp::Xor)]
    #[token("<<", |_| BinaryOp::Shl)]
    #[token(">>", |_| BinaryOp::Shr)]
    #[token("==", |_| BinaryOp::Eq)]
    #[token("!=", |_| BinaryOp::Ne)]
    #[token("<", |_| BinaryOp::Lt)]
    #[token("<=", |_| BinaryOp::Le)]
    #[token(">", |_| BinaryOp::Gt)]
    #[token(">=", |_| BinaryOp::Ge)]
    #[token("<=>", |_| BinaryOp::Cmp)]
    Binary(BinaryOp),
    /// The infix operators that cannot name a method.
    #[token("&&", |_| Infix::Logical(LogicalOp::And))]
    #[token("||", |_| Infix::Logical(LogicalOp::Or))]
    #[token("??", |_| Infix::Logical(LogicalOp::Nullish))]
    #[token("=~", |_| Infix::Match)]
    #[token("!~", |_| Infix::NotMatch)]
    #[token("..", |_| Infix::Range)]
    #[token("...", |_| Infix::ExclusiveRange)]
    #[token("+>", |_| Infix::ComposeForward)]
    #[token("<+", |_| Infix::ComposeBackward)]
    #[token("|>", |_| Infix::PipeForward)]
    #[token("<|", |_| Infix::PipeBackward)]
    Infix(Infix),
    #[token("+=", |_| Infix::Binary(BinaryOp::Add))]
    #[token("-=", |_| Infix::Binary(BinaryOp::Sub))]
    #[token("*=", |_| Infix::Binary(BinaryOp::Mul))]
    #[token("/=", |_| Infix::Binary(BinaryOp::Div))]
    #[token("%=", |_| Infix::Binary(BinaryOp::Rem))]
    #[token("**=", |_| Infix::Binary(BinaryOp::Pow))]
    #[token("&=", |_| Infix::Binary(BinaryOp::And))]
    #[token("|=", |_| Infix::Binary(BinaryOp::Or))]
    #[token("^=", |_| Infix::Binary(BinaryOp::Xor))]
    #[token("<<=", |_| Infix::Binary(BinaryOp::Shl))]
    #[token(">>=", |_| Infix::Binary(BinaryOp::Shr))]
    #[token("&&=", |_| Infix::Logical(LogicalOp::And))]
    #[token("||=", |_| Infix::Logical(LogicalOp::Or))]
    #[token("??=", |_| Infix::Logical(LogicalOp::Nullish))]
    CompoundAssign(Infix),
    #[token("++", |_| Step::Increment)]
    #[token("--", |_| Step::Decrement)]
    Step(Step),
    #[token("=>")]
    Arrow,
    /// A byte that starts no longer match.
    #[regex(r"[(){}\[\],;:?.@=!~]", |lexer| lexer.slice()[0])]
    Byte(u8),

    /// A byte that no token starts with, or a comment that is never closed.
    Invalid,
    End,
}

/// A lexeme and where it lies.
#[derive(Clone, Copy)]
pub struct Match {
    pub lexeme: Lexeme,
    pub start: usize,
    pub end: usize,
}

/// Which bytes a word goes on with.
const IS_IN_WORD: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0u8);
    while byte < 0x80 {
        table[byte as usize] = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
        byte += 1;
    }
    table
};

/// A word or a mark that starts no longer match. Most lexemes are, and this spares them the automaton.
#[inline(always)]
fn scan_plain(text: &[u8], start: usize) -> Option<Match> {
    let (lexeme, len) = match *text.get(start)? {
        byte @ (b'(' | b')' | b'{' | b'}' | b'[' | b']' | b',' | b';' | b':') => {
            (Lexeme::Byte(byte), 1)
        }
        b'A'..=b'Z' | b'a'..=b'z' => (
            Lexeme::Word,
            text[start..].iter().take_while(|&&byte| IS_IN_WORD[usize::from(byte)]).count(),
        ),
        _ => return None,
    };
    Some(Match { lexeme, start, end: start + len })
}

/// The first lexeme of `text` from `at` on. Comments are passed over, except `#` ones when
/// `stop_at_hash` is set.
#[inline(always)]
pub fn scan(text: &[u8], mut at: usize, stop_at_hash: bool) -> Match {
    while let Some(b' ' | b'\n' | b'\t') = text.get(at) {
        at += 1;
    }
    scan_plain(text, at).unwrap_or_else(|| scan_any(text, at, stop_at_hash))
}

fn scan_any(text: &[u8], mut at: usize, stop_at_hash: bool) -> Match {
    loop {
        let mut lexer = Lexeme::lexer(&text[at..]);
        let Some(lexeme) = lexer.next() else {
            return Match { lexeme: Lexeme::End, start: text.len(), end: text.len() };
        };
        let (start, end) = (at + lexer.span().start, at + lexer.span().end);
        let lexeme = lexeme.unwrap_or(Lexeme::Invalid);
        match lexeme {
            Lexeme::LineComment => {
                at = memchr::memchr(b'\n', &text[end..]).map_or(text.len(), |n| end + n + 1);
                if stop_at_hash && text[start] == b'#' {
                    return Match { lexeme, start, end: at };
                }
            }
            Lexeme::BlockComment => match memchr::memmem::find(&text[end..], b"*/") {
                Some(length) => at = end + length + 2,
                None => return Match { lexeme: Lexeme::Invalid, start, end },
            },
            _ => return Match { lexeme, start, end },
        }
    }
}

/// A reserved word.
#[derive(Clone, Copy, PartialEq)]
pub enum Keyword {
    Token(Token),
    As,
    Using,
    Line,
    File,
    End,
}

pub fn keyword(word: &[u8]) -> Option<Keyword> {
    Some(Keyword::Token(match word {
        b"as" => return Some(Keyword::As),
        b"using" => return Some(Keyword::Using),
        b"__LINE__" => return Some(Keyword::Line),
        b"__FILE__" => return Some(Keyword::File),
        b"__END__" => return Some(Keyword::End),
        b"__FUNC__" => Token::Literal(Literal::FunctionName),
        b"null" | b"undefined" => Token::Literal(Literal::Null),
        b"true" => Token::Literal(Literal::Integer(1)),
        b"false" => Token::Literal(Literal::Integer(0)),
        b"_" => Token::Placeholder,
        b"var" => Token::Declare(Mutability::Var),
        b"const" => Token::Declare(Mutability::Const),
        b"function" => Token::Function(FunctionStyle::Plain),
        b"_function" => Token::Function(FunctionStyle::Untraced),
        b"native" => Token::Function(FunctionStyle::Native),
        b"private" => Token::Definition(FunctionStyle::Private),
        b"public" | b"protected" => Token::Definition(FunctionStyle::Public),
        b"class" => Token::Class(true),
        b"_class" => Token::Class(false),
        b"module" => Token::Module(true),
        b"_module" => Token::Module(false),
        b"namespace" => Token::Namespace(true),
        b"_namespace" => Token::Namespace(false),
        b"break" => Token::Break,
        b"case" => Token::Case,
        b"catch" => Token::Catch,
        b"continue" => Token::Continue,
        b"default" => Token::DefaultLabel,
        b"do" => Token::Do,
        b"else" => Token::Else,
        b"enum" => Token::Enum,
        b"fallthrough" => Token::Fallthrough,
        b"finally" => Token::Finally,
        b"for" => Token::For,
        b"if" => Token::If,
        b"in" => Token::In,
        b"mixin" => Token::Mixin,
        b"new" => Token::New,
        b"otherwise" => Token::Otherwise,
        b"return" => Token::Return,
        b"switch" => Token::Switch,
        b"throw" => Token::Throw,
        b"try" => Token::Try,
        b"when" => Token::When,
        b"while" => Token::While,
        b"yield" => Token::Yield,
        _ => return None,
    }))
}

/// Why no token starts `rest`.
pub fn explain_invalid(rest: &[u8]) -> String {
    if rest.starts_with(b"/*") {
        return "The comment is not closed".to_owned();
    }
    let head = &rest[..rest.len().min(4)];
    let Some(c) = head.utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next()) else {
        return format!("Unexpected byte 0x{:02X} outside a string or comment", rest[0]);
    };
    let code = u32::from(c);
    match c {
        '\u{2018}'..='\u{201f}' => format!("Curly quote (U+{code:04X}) in place of \" or '"),
        '\u{a0}' | '\u{202f}' => format!("No-break space (U+{code:04X}) in place of a space"),
        '\u{3000}' => format!("Full-width space (U+{code:04X}) in place of a space"),
        '\u{200b}'..='\u{200f}' | '\u{feff}' => format!("Invisible character (U+{code:04X})"),
        _ if c.is_ascii_graphic() => "syntax error".to_owned(),
        _ => format!("Unexpected character {c:?} (U+{code:04X}) outside a string or comment"),
    }
}
