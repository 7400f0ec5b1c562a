//! Colours a line as it is typed. It goes by spelling alone, since the line is rarely a program yet.

const KEYWORD: &str = "35";
const STRING: &str = "32";
const NUMBER: &str = "33";
const TYPE: &str = "36";
const COMMENT: &str = "2";

pub fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$'
}

/// The length of the string that `quote` opens, which may not be closed yet.
fn string_length(text: &str, quote: char) -> usize {
    let mut is_escaped = false;
    let closes = |&(_, c): &(usize, char)| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        c == quote && !was_escaped
    };
    text.char_indices().skip(1).find(closes).map_or(text.len(), |(at, _)| at + 1)
}

/// The length and colour of the token that starts with `first`.
fn token(text: &str, first: char, is_member: bool) -> (usize, Option<&'static str>) {
    let word = text.find(|c| !is_in_word(c)).unwrap_or(text.len());
    match first {
        '"' | '\'' => (string_length(text, first), Some(STRING)),
        _ if first == '#' || text.starts_with("//") => {
            (text.find('\n').unwrap_or(text.len()), Some(COMMENT))
        }
        _ if text.starts_with("/*") => {
            (text[2..].find("*/").map_or(text.len(), |at| at + 4), Some(COMMENT))
        }
        _ if word == 0 => (first.len_utf8(), None),
        '0'..='9' => (word, Some(NUMBER)),
        _ if is_member => (word, None),
        _ if kinx_frontend::is_keyword(&text.as_bytes()[..word]) => (word, Some(KEYWORD)),
        _ => (word, first.is_ascii_uppercase().then_some(TYPE)),
    }
}

pub fn colored(line: &str) -> String {
    let (mut shown, mut rest) = (String::new(), line);
    while let Some(first) = rest.chars().next() {
        let (length, color) = token(rest, first, shown.ends_with('.'));
        let (text, after) = rest.split_at(length);
        match color {
            Some(color) => shown.extend(["\x1b[", color, "m", text, "\x1b[0m"]),
            None => shown.push_str(text),
        }
        rest = after;
    }
    shown
}

#[test]
fn tokens_are_colored_by_kind() {
    let marked = |line| colored(line).replace("\x1b[0m", ">").replace("\x1b[", "<");
    assert_eq!(marked(r#"if (a.new) "é\"" // 1"#), r#"<35mif> (a.new) <32m"é\""> <2m// 1>"#);
    assert_eq!(marked("Math.abs(x1 + 20) /*"), "<36mMath>.abs(x1 + <33m20>) <2m/*>");
}
