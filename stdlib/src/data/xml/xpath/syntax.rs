//! Reads an XPath expression by recursive descent, straight from its characters.
//!
//! Whether `*` or `div` is a name or an operator depends only on what the parser expects next, so
//! there are no tokens. Runs of operators are kept flat: only brackets nest, and they are bounded.

use xmlparser::XmlCharExt;

use super::axis::Axis;
use super::functions::Function;

const MAX_NESTING: usize = 64;

pub enum Expr {
    Number(f64),
    Text(String),
    /// An operand, then operators of one precedence with theirs, applied left to right.
    Chain(Box<Expr>, Vec<(Operator, Expr)>),
    Call(&'static Function, Vec<Expr>),
    /// The context node.
    Context,
    /// The top of the context node's tree.
    Root,
    /// A node set, narrowed by predicates.
    Filter(Box<Expr>, Vec<Expr>),
    Path(Box<Expr>, Vec<Step>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    LessOrEqual,
    Less,
    GreaterOrEqual,
    Greater,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Union,
}

/// The operators, loosest first. A unary minus binds between the last two levels.
const LEVELS: [&[(&str, Operator)]; 7] = {
    use Operator::*;
    [
        &[("or", Or)],
        &[("and", And)],
        &[("=", Equal), ("!=", NotEqual)],
        &[("<=", LessOrEqual), ("<", Less), (">=", GreaterOrEqual), (">", Greater)],
        &[("+", Add), ("-", Subtract)],
        &[("*", Multiply), ("div", Divide), ("mod", Remainder)],
        &[("|", Union)],
    ]
};

pub struct Step {
    pub axis: Axis,
    pub test: Test,
    pub predicates: Vec<Expr>,
}

impl Step {
    fn any_node(axis: Axis) -> Step {
        Step { axis, test: Test::Node, predicates: Vec::new() }
    }
}

pub enum Test {
    Node,
    Text,
    Comment,
    Instruction(Option<String>),
    /// `local` is `None` for `*`.
    Name {
        prefix: Option<String>,
        local: Option<String>,
    },
}

type Parsed<T> = Result<T, String>;

pub fn parse(text: &str) -> Parsed<Expr> {
    let mut parser = Parser { rest: text, nesting: 0 };
    let expr = parser.expression()?;
    if parser.peek().is_empty() { Ok(expr) } else { parser.expected("an operator") }
}

#[derive(Clone, Copy)]
struct Parser<'a> {
    rest: &'a str,
    nesting: usize,
}

impl<'a> Parser<'a> {
    /// The text from the next character that is not white space.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_ascii_start();
        self.rest
    }

    fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        Err(match self.peek() {
            "" => format!("expected {what} at the end"),
            rest => format!("expected {what} at \"{rest}\""),
        })
    }

    fn eat(&mut self, symbol: &str) -> bool {
        self.peek().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(symbol) }
    }

    fn take_while(&mut self, is_part: impl Fn(char) -> bool) -> &'a str {
        let end = self.peek().find(|c| !is_part(c)).unwrap_or(self.rest.len());
        let taken;
        (taken, self.rest) = self.rest.split_at(end);
        taken
    }

    /// A name without a colon.
    fn name(&mut self) -> Option<&'a str> {
        let starts = self.peek().starts_with(|c: char| c != ':' && c.is_xml_name_start());
        starts.then(|| self.take_while(|c| c != ':' && c.is_xml_name()))
    }

    /// Takes a name and `symbol`, if they come next.
    fn name_before(&mut self, symbol: &str) -> Option<&'a str> {
        let mut ahead = *self;
        let name = ahead.name().filter(|_| ahead.eat(symbol))?;
        *self = ahead;
        Some(name)
    }

    fn literal(&mut self) -> Parsed<Option<String>> {
        let Some(quote) = ["\"", "'"].into_iter().find(|quote| self.eat(quote)) else {
            return Ok(None);
        };
        let text;
        (text, self.rest) = self.rest.split_once(quote).ok_or("a string is not closed")?;
        Ok(Some(text.to_owned()))
    }

    fn expression(&mut self) -> Parsed<Expr> {
        if self.nesting == MAX_NESTING {
            return Err(format!("brackets nest more than {MAX_NESTING} deep"));
        }
        self.nesting += 1;
        let expr = self.chain(0)?;
        self.nesting -= 1;
        Ok(expr)
    }

    fn chain(&mut self, level: usize) -> Parsed<Expr> {
        let (first, mut rest) = (self.operand(level)?, Vec::new());
        while let Some(&(_, operator)) = LEVELS[level].iter().find(|entry| self.eat(entry.0)) {
            rest.push((operator, self.operand(level)?));
        }
        Ok(if rest.is_empty() { first } else { Expr::Chain(first.into(), rest) })
    }

    /// An operand of the operators of a level.
    fn operand(&mut self, level: usize) -> Parsed<Expr> {
        match LEVELS.len() - level {
            1 => self.path(),
            2 => {
                let mut signs = Vec::new();
                while self.eat("-") {
                    signs.push((Operator::Multiply, Expr::Number(-1.0)));
                }
                let value = self.chain(level + 1)?;
                Ok(if signs.is_empty() { value } else { Expr::Chain(value.into(), signs) })
            }
            _ => self.chain(level + 1),
        }
    }

    fn path(&mut self) -> Parsed<Expr> {
        let mut steps = Vec::new();
        let start = if let Some(primary) = self.primary()? {
            let predicates = self.predicates()?;
            if predicates.is_empty() { primary } else { Expr::Filter(primary.into(), predicates) }
        } else if let Some(after) = self.peek().strip_prefix('/') {
            let starts_step = |c: char| "/.@*".contains(c) || c.is_xml_name_start();
            if !after.trim_ascii_start().starts_with(starts_step) {
                self.rest = after;
            }
            Expr::Root
        } else {
            steps.push(self.step()?);
            Expr::Context
        };
        loop {
            if self.eat("//") {
                let step = self.step()?;
                // Without a predicate to count positions, one walk does the work of two steps.
                if step.axis == Axis::Child && step.predicates.is_empty() {
                    steps.push(Step { axis: Axis::Descendant, ..step });
                } else {
                    steps.extend([Step::any_node(Axis::DescendantOrSelf), step]);
                }
            } else if self.eat("/") {
                steps.push(self.step()?);
            } else {
                return Ok(if steps.is_empty() { start } else { Expr::Path(start.into(), steps) });
            }
        }
    }

    fn primary(&mut self) -> Parsed<Option<Expr>> {
        if let Some(text) = self.literal()? {
            return Ok(Some(Expr::Text(text)));
        }
        if self.eat("(") {
            let inner = self.expression()?;
            return self.expect(")").map(|()| Some(inner));
        }
        if self
            .rest
            .strip_prefix('.')
            .unwrap_or(self.rest)
            .starts_with(|c: char| c.is_ascii_digit())
        {
            let digits = self.take_while(|c| c == '.' || c.is_ascii_digit());
            let number = digits.parse().map_err(|_| format!("{digits} is not a number"))?;
            return Ok(Some(Expr::Number(number)));
        }
        let mut ahead = *self;
        let Some(function) = ahead.name_before("(").and_then(Function::named) else {
            return Ok(None);
        };
        *self = ahead;
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.expression()?);
        }
        if !function.arity.contains(&arguments.len()) {
            return Err(format!("{}() has the wrong number of arguments", function.name));
        }
        Ok(Some(Expr::Call(function, arguments)))
    }

    fn step(&mut self) -> Parsed<Step> {
        if self.eat("..") {
            return Ok(Step::any_node(Axis::Parent));
        }
        if self.eat(".") {
            return Ok(Step::any_node(Axis::Itself));
        }
        let axis = match self.name_before("::") {
            Some(name) => Axis::named(name).ok_or(format!("the axis {name} is not supported"))?,
            None if self.eat("@") => Axis::Attribute,
            None => Axis::Child,
        };
        Ok(Step { axis, test: self.test()?, predicates: self.predicates()? })
    }

    fn test(&mut self) -> Parsed<Test> {
        if let Some(name) = self.name_before("(") {
            let test = match name {
                "node" => Test::Node,
                "text" => Test::Text,
                "comment" => Test::Comment,
                "processing-instruction" => Test::Instruction(self.literal()?),
                _ => return Err(format!("{name}() is unknown, or cannot be a step")),
            };
            return self.expect(")").map(|()| test);
        }
        let prefix = self.name_before(":").map(str::to_owned);
        let local = self.name().map(str::to_owned);
        if local.is_none() && !self.eat("*") {
            return self.expected("a name");
        }
        Ok(Test::Name { prefix, local })
    }

    fn predicates(&mut self) -> Parsed<Vec<Expr>> {
        let mut predicates = Vec::new();
        while self.eat("[") {
            predicates.push(self.expression()?);
            self.expect("]")?;
        }
        Ok(predicates)
    }
}
