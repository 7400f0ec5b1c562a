//! Rewrites a pattern from Oniguruma's syntax to that of `fancy-regex`.
//!
//! The two look alike but differ in many corners: `(?m)`, the reach of `(?i)`, stacked repeats,
//! octal and byte escapes, POSIX classes, a `-` in a class. So the pattern is parsed here, and
//! written out again in forms that mean one thing only.

use std::fmt::Write;

/// `fancy-regex` allows 64 levels, and the translation adds a few.
const MAX_DEPTH: usize = 56;
const MAX_REPEAT: u32 = 100_000;

/// `^`, which does not match behind a final line break.
const LINE_START: &str = r"(?:\A|^(?!\z))";
/// `\X`: an extended grapheme cluster.
const GRAPHEME: &str = concat!(
    r"(?>\r\n|[\r\n\p{gcb=Control}]|\p{gcb=Prepend}*(?:\p{gcb=RI}{2}",
    r"|\p{gcb=L}*(?:\p{gcb=V}+|\p{gcb=LV}\p{gcb=V}*|\p{gcb=LVT})\p{gcb=T}*",
    r"|\p{ExtPict}(?:\p{gcb=Extend}*\x{200d}\p{ExtPict})*",
    r"|\O)[\p{gcb=Extend}\x{200d}\p{gcb=SpacingMark}]*)",
);
/// What each POSIX class means beyond ASCII.
const POSIX_CLASSES: [(&str, &str); 14] = [
    ("alnum", r"\p{Alphabetic}\d"),
    ("alpha", r"\p{Alphabetic}"),
    ("ascii", r"\x01-\x7f"),
    ("blank", r"\p{Zs}\t"),
    ("cntrl", r"\p{Cc}"),
    ("digit", r"\d"),
    ("graph", r"[^\s\p{Cc}\p{Cn}]"),
    ("lower", r"\p{Lowercase}"),
    ("print", r"[^\p{Cc}\p{Cn}]"),
    ("punct", r"\p{P}[:punct:]"),
    ("space", r"\s"),
    ("upper", r"\p{Uppercase}"),
    ("word", r"\w"),
    ("xdigit", "[:xdigit:]"),
];

/// Which of a pattern's translations is wanted.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Dialect {
    /// For ASCII subjects alone.
    pub is_ascii: bool,
    /// It must match the whole subject.
    pub is_anchored: bool,
    /// Without this, a `^` at the front of the pattern also matches behind a final line break.
    /// That keeps the pattern a plain automaton, and can only add an empty match at the very end.
    pub has_exact_line_start: bool,
}

#[derive(Default)]
pub struct Translation {
    pub text: String,
    /// The pattern names characters or properties beyond ASCII.
    pub needs_unicode: bool,
    /// [`Dialect::has_exact_line_start`] would make a difference.
    pub has_loose_line_start: bool,
    pub has_possessive_repeat: bool,
    /// How many groups it has, named or not.
    pub groups: usize,
}

/// The error says what is wrong with the pattern.
type Result<T> = std::result::Result<T, &'static str>;

pub fn translate(source: &str, dialect: Dialect) -> Result<Translation> {
    let mut parser = Parser { rest: source, dialect, groups: 0, out: Translation::default() };
    parser.alternatives(Scope { depth: 0, is_extended: false, is_at_front: true })?;
    if !parser.rest.is_empty() {
        return Err("a `)` closes no group");
    }
    if dialect.is_anchored {
        parser.out.text = format!(r"\A(?:{})\z", parser.out.text);
    }
    Ok(Translation { groups: parser.groups as usize, ..parser.out })
}

#[derive(Clone, Copy)]
struct Scope {
    depth: usize,
    /// Under `(?x)`.
    is_extended: bool,
    /// Nothing comes before this point in a match.
    is_at_front: bool,
}

/// What an escape, or a member of a class, stands for.
enum Item {
    Character(char),
    /// Translated text.
    Other(String),
}

struct Parser<'a> {
    rest: &'a str,
    dialect: Dialect,
    /// How many groups have been opened, which tells `\12` from an octal escape.
    groups: u32,
    out: Translation,
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    fn eat(&mut self, prefix: &str) -> bool {
        self.rest.strip_prefix(prefix).map(|rest| self.rest = rest).is_some()
    }

    /// Takes the text up to `end`, and `end` too.
    fn until(&mut self, end: char) -> Result<&'a str> {
        let (text, rest) = self.rest.split_once(end).ok_or("it ends too soon")?;
        self.rest = rest;
        Ok(text)
    }

    /// Takes a number of at most `max_digits` digits.
    fn number(&mut self, radix: u32, max_digits: usize) -> Option<u32> {
        let len = self.rest.chars().take(max_digits).take_while(|c| c.is_digit(radix)).count();
        let number = u32::from_str_radix(&self.rest[..len], radix).ok()?;
        self.rest = &self.rest[len..];
        Some(number)
    }

    /// What `parse` gives. If that is nothing, it has taken no text.
    fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = self.rest;
        let parsed = parse(self);
        if parsed.is_none() {
            self.rest = start;
        }
        parsed
    }

    fn emit(&mut self, text: &str) {
        self.out.text.push_str(text);
    }

    fn emit_item(&mut self, item: Item) {
        match item {
            Item::Other(text) => self.emit(&text),
            Item::Character(c) if c.is_ascii_alphanumeric() => self.out.text.push(c),
            Item::Character(c) => {
                self.out.needs_unicode |= !c.is_ascii();
                let _ = write!(self.out.text, r"\x{{{:x}}}", u32::from(c));
            }
        }
    }

    /// Translates up to the end, or to a `)`, which it leaves.
    fn alternatives(&mut self, scope: Scope) -> Result<()> {
        // Where the last thing that can be repeated starts in the output, and how often it is.
        let (mut operand, mut repeats) = (None, 0);
        while self.skip_comments(scope)? {
            if let Some(repeat) = self.repeat()? {
                let start = operand.ok_or("a repeat has nothing to repeat")?;
                repeats += 1;
                if scope.depth + repeats > MAX_DEPTH {
                    return Err("it is nested too deeply");
                } else if repeats > 1 {
                    self.out.text.insert_str(start, "(?:");
                    self.emit(")");
                }
                self.out.has_possessive_repeat |= repeat.len() > 1 && repeat.ends_with('+');
                self.emit(&repeat);
            } else if self.eat("|") {
                self.emit("|");
                operand = None;
            } else {
                let is_at_front = scope.is_at_front && operand.is_none();
                (operand, repeats) = (Some(self.out.text.len()), 0);
                self.operand(Scope { is_at_front, ..scope })?;
            }
        }
        Ok(())
    }

    /// Skips what means nothing, and tells whether the group goes on.
    fn skip_comments(&mut self, scope: Scope) -> Result<bool> {
        loop {
            if scope.is_extended {
                self.rest = self.rest.trim_ascii_start();
            }
            if scope.is_extended && self.eat("#") {
                self.rest = self.rest.split_once('\n').map_or("", |line| line.1);
            } else if self.eat("(?#") {
                self.until(')')?;
            } else {
                return Ok(!self.rest.is_empty() && !self.rest.starts_with(')'));
            }
        }
    }

    /// The translation of the repeat that stands here, if one does.
    fn repeat(&mut self) -> Result<Option<String>> {
        if let Some(symbol) = ["?", "*", "+"].into_iter().find(|symbol| self.eat(symbol)) {
            let manner = ["?", "+"].into_iter().find(|manner| self.eat(manner));
            return Ok(Some([symbol, manner.unwrap_or_default()].concat()));
        }
        // Braces that are no interval are plain text.
        let interval = self.attempt(|parser| {
            let min = parser.eat("{").then(|| parser.number(10, 9))?;
            let is_fixed = !parser.eat(",");
            let max = if is_fixed { min } else { parser.number(10, 9) };
            (parser.eat("}") && min.or(max).is_some()).then(|| (min.unwrap_or(0), max, is_fixed))
        });
        let Some((min, max, is_fixed)) = interval else { return Ok(None) };
        if min.max(max.unwrap_or(0)) > MAX_REPEAT {
            return Err("a repeat count is too large");
        }
        let bounds = match max {
            Some(max) if max < min => return Ok(Some(format!("{{{max},{min}}}+"))),
            Some(max) => format!("{{{min},{max}}}"),
            None => format!("{{{min},}}"),
        };
        Ok(Some(if !is_fixed && self.eat("?") { bounds + "?" } else { bounds }))
    }

    fn operand(&mut self, scope: Scope) -> Result<()> {
        match self.next().ok_or("it ends too soon")? {
            '(' => self.group(scope)?,
            '[' => self.class(scope.depth)?,
            '\\' => {
                let item = self.assertion_or_reference()?.map(Item::Other);
                let item = item.map_or_else(|| self.escape(), Ok)?;
                self.emit_item(item);
            }
            '^' if scope.is_at_front && !self.dialect.has_exact_line_start => {
                self.out.has_loose_line_start = true;
                self.emit("^");
            }
            '^' => self.emit(LINE_START),
            special @ ('$' | '.') => self.out.text.push(special),
            character => self.emit_item(Item::Character(character)),
        }
        Ok(())
    }

    /// Translates a group, after its `(`.
    fn group(&mut self, mut scope: Scope) -> Result<()> {
        scope.depth += 1;
        if scope.depth > MAX_DEPTH {
            return Err("it is nested too deeply");
        }
        let start = self.rest;
        self.emit("(");
        if self.eat("?(") {
            self.until(')')?;
        } else if ["?=", "?!", "?<=", "?<!", "?>", "?~", "*FAIL"].iter().any(|kind| self.eat(kind))
        {
            scope.is_at_front &= start.starts_with("?>");
        } else if self.eat("?<") || self.eat("?'") {
            self.groups += 1;
            self.until(if start.starts_with("?<") { '>' } else { '\'' })?;
        } else if self.eat("?") {
            return self.options(scope);
        } else {
            self.groups += 1;
        }
        self.emit(&start[..start.len() - self.rest.len()]);
        self.alternatives(scope)?;
        self.close_group()
    }

    fn close_group(&mut self) -> Result<()> {
        self.emit(")");
        if self.eat(")") { Ok(()) } else { Err("a group is not closed") }
    }

    /// Translates `(?imx-imx:...)`, or `(?imx-imx)` and the rest of the group that it stands in.
    fn options(&mut self, mut scope: Scope) -> Result<()> {
        let (mut on, mut off, mut is_on) = (String::new(), String::new(), true);
        let has_body = loop {
            let flags = if is_on { &mut on } else { &mut off };
            match self.next().ok_or("a group is not closed")? {
                'i' => flags.push('i'),
                'm' => flags.push('s'),
                'x' => scope.is_extended = is_on,
                '-' => is_on = false,
                ':' => break true,
                ')' => break false,
                _ => return Err("the only options of a group are i, m and x"),
            }
        };
        self.emit(&format!("?{on}{}{off}:", if off.is_empty() { "" } else { "-" }));
        self.alternatives(scope)?;
        if has_body {
            return self.close_group();
        }
        self.emit(")");
        Ok(())
    }

    /// Translates the escape here, after its `\`, if it is one that a class cannot hold.
    fn assertion_or_reference(&mut self) -> Result<Option<String>> {
        let reference = self.attempt(|parser| {
            let number = (!parser.rest.starts_with('0')).then(|| parser.number(10, 4))??;
            (number <= parser.groups.max(9)).then_some(number)
        });
        if let Some(number) = reference {
            return Ok(Some(format!(r"(?:\{number})")));
        }
        let start = self.rest;
        Ok(Some(match self.next() {
            Some(letter @ ('A' | 'z' | 'b' | 'B' | 'G' | 'K' | 'R' | 'N' | 'O')) => {
                // The group keeps a following `{` from being read as part of `\b`.
                format!(r"(?:\{letter})")
            }
            Some('Z') => r"(?=\n?\z)".into(),
            Some('X') => {
                self.out.needs_unicode = true;
                GRAPHEME.into()
            }
            Some('y' | 'Y') => return Err(r"\y and \Y are not supported"),
            Some(kind @ ('k' | 'g')) if self.eat("<") => format!(r"\{kind}<{}>", self.until('>')?),
            Some(kind @ ('k' | 'g')) if self.eat("'") => format!(r"\{kind}<{}>", self.until('\'')?),
            _ => {
                self.rest = start;
                return Ok(None);
            }
        }))
    }

    /// Reads an escape, after its `\`, that stands for a character or a set of them.
    fn escape(&mut self) -> Result<Item> {
        if let Some(byte) = self.byte_escape() {
            return Ok(Item::Character(self.decode(byte)));
        }
        let code = match self.next().ok_or("it ends with a backslash")? {
            set @ ('d' | 'D' | 's' | 'S' | 'w' | 'W' | 'h' | 'H') => {
                return Ok(Item::Other(format!(r"\{set}")));
            }
            sign @ ('p' | 'P') if self.eat("{") => return self.property(sign == 'P'),
            'x' if self.eat("{") => u32::from_str_radix(self.until('}')?, 16).ok(),
            'o' if self.eat("{") => u32::from_str_radix(self.until('}')?, 8).ok(),
            'u' => self.number(16, 4),
            'c' => self.control(),
            'C' if self.eat("-") => self.control(),
            'a' => Some(7),
            'b' => Some(8),
            't' => Some(9),
            'n' => Some(10),
            'v' => Some(11),
            'f' => Some(12),
            'r' => Some(13),
            'e' => Some(27),
            other => Some(other.into()),
        };
        code.and_then(char::from_u32).map(Item::Character).ok_or("an escape names no character")
    }

    fn control(&mut self) -> Option<u32> {
        let letter = self.next().filter(char::is_ascii)?;
        Some(if letter == '?' { 0x7f } else { u32::from(letter) & 0x1f })
    }

    /// Reads `xHH` or octal digits.
    fn byte_escape(&mut self) -> Option<u8> {
        self.attempt(|parser| {
            let code = if parser.eat("x") { parser.number(16, 2) } else { parser.number(8, 3) };
            u8::try_from(code?).ok()
        })
    }

    /// The character whose UTF-8 is `lead` and the byte escapes after it, or else that code point.
    fn decode(&mut self, lead: u8) -> char {
        let sequence = self.attempt(|parser| {
            let mut bytes = vec![lead];
            for _ in 1..lead.leading_ones() {
                bytes.push(parser.eat("\\").then(|| parser.byte_escape())??);
            }
            std::str::from_utf8(&bytes).ok()?.chars().next()
        });
        sequence.unwrap_or(lead.into())
    }

    /// Reads a Unicode property, after its `\p{`.
    fn property(&mut self, is_negated: bool) -> Result<Item> {
        let is_negated = is_negated != self.eat("^");
        let name = self.until('}')?;
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || " _-=".contains(c)) {
            return Err("there is no such property");
        }
        let class = self.posix_class(&name.to_ascii_lowercase(), is_negated);
        Ok(Item::Other(class.unwrap_or_else(|| {
            self.out.needs_unicode = true;
            format!(r"\{}{{{name}}}", if is_negated { 'P' } else { 'p' })
        })))
    }

    fn posix_class(&self, name: &str, is_negated: bool) -> Option<String> {
        let (_, unicode) = POSIX_CLASSES.iter().find(|class| class.0 == name)?;
        let sign = if is_negated { "^" } else { "" };
        Some(match self.dialect.is_ascii {
            true => format!("[{sign}[:{name}:]]"),
            false => format!("[{sign}{unicode}]"),
        })
    }

    /// Translates a class, after its `[`.
    fn class(&mut self, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err("it is nested too deeply");
        }
        let opening = if self.eat("^") { "[^" } else { "[" };
        self.emit(opening);
        let mut is_first = true;
        while std::mem::take(&mut is_first) || !self.eat("]") {
            if let Some(class) = self.attempt(Self::posix_bracket) {
                self.emit(&class);
            } else if self.eat("[") {
                self.class(depth + 1)?;
            } else if self.eat("&&") {
                self.emit("&&");
            } else {
                self.class_range()?;
            }
        }
        self.emit("]");
        Ok(())
    }

    fn posix_bracket(&mut self) -> Option<String> {
        let is_negated = self.eat("[:").then(|| self.eat("^"))?;
        let name = self.until(':').ok().filter(|_| self.eat("]"))?;
        self.posix_class(name, is_negated)
    }

    fn class_member(&mut self) -> Result<Item> {
        match self.next().ok_or("a class is not closed")? {
            '\\' => self.escape(),
            character => Ok(Item::Character(character)),
        }
    }

    /// Translates one member of a class, or a range. A `-` that joins no two characters is itself.
    fn class_range(&mut self) -> Result<()> {
        let first = match self.class_member()? {
            Item::Character(first) => first,
            Item::Other(set) => {
                self.emit(&set);
                return Ok(());
            }
        };
        let last = self.attempt(|parser| {
            let is_joined = parser.eat("-") && !parser.rest.starts_with([']', '[']);
            match is_joined.then(|| parser.class_member().ok())?? {
                Item::Character(last) => Some(last),
                Item::Other(_) => None,
            }
        });
        let Some(last) = last else {
            self.emit_item(Item::Character(first));
            return Ok(());
        };
        if last < first {
            return Err("a range in a class runs backwards");
        }
        // In a subject, 0 stands for a stray byte, which `[\x00-\x7f]` must not take.
        self.emit_item(Item::Character(first.max('\x01').min(last)));
        self.emit("-");
        self.emit_item(Item::Character(last));
        Ok(())
    }
}
