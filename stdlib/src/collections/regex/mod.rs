//! Regex objects and `=~`.
//!
//! A Regex is a compiled pattern, a subject and a cursor into it. `find` and `=~` move the cursor
//! behind each match, and rewind it when there is none left. Functions that take a whole string
//! (`match`, `replace`, `split`) have a cursor of their own and leave that state alone.
//!
//! | Module | Job |
//! | --- | --- |
//! | `syntax` | Rewrites Oniguruma's syntax as that of `fancy-regex` |
//! | `pattern` | Compiles, caches and runs patterns |
//! | `program`, `backtrack` | The quick way to a match that is near and easy |
//! | `subject` | Learns once how a string is encoded |
//! | `scan` | The functions that go through every match |

mod backtrack;
mod pattern;
mod program;
mod scan;
mod subject;
mod syntax;

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

use kinx_runtime::{
    ClassBuilder, FromArg, Host, HostClass, Hosted, Obj, Result, Str, Symbol, TableBuilder, This,
    Throw, Tracer, Value, Vm,
};

use self::pattern::{Goal, Match, Pattern};
pub use self::scan::{match_here, match_strings};
use self::subject::{Haystack, Survey};

/// Up to this length, looking at a string again costs less than remembering its encoding.
const MAX_UNSURVEYED: usize = 256;

fn throw(vm: &mut Vm, message: impl AsRef<[u8]>) -> Throw {
    vm.throw("RegexException", message)
}

/// The shapes and names that matching needs, looked up once.
#[derive(Clone, Copy)]
struct Layout {
    regex: HostClass,
    group: HostClass,
    no_match: HostClass,
    source_name: Symbol,
    group_name: Symbol,
}

impl Layout {
    fn new(vm: &mut Vm) -> Layout {
        let regex = ClassBuilder::new(vm, "Regex", &["pattern", "source", "group"])
            .constant("isRegex", true)
            .method("replaceOf", |vm: &mut Vm, This(regex): This<Regex>, text: Str, new: Value| {
                regex.replace(vm, text, new)
            })
            .method("splitOf", |vm: &mut Vm, This(regex): This<Regex>, text: Str| {
                regex.split(vm, text)
            })
            .method("reset", |vm: &mut Vm, This(regex): This<Regex>, text: Str| {
                regex.reset(vm, text)
            })
            .method("setPosition", set_position)
            .method("matches", matches)
            .method("find", find)
            .method("test", test)
            .finish();
        Layout {
            regex,
            group: ClassBuilder::new(vm, "Regex", &["string", "begin", "end"]).finish(),
            no_match: ClassBuilder::new(vm, "Regex", &[]).constant("_False", true).finish(),
            source_name: vm.symbol("source"),
            group_name: vm.symbol("group"),
        }
    }
}

/// The hidden part of a Regex.
struct Matcher {
    pattern: Rc<Pattern>,
    layout: Layout,
    subject: Cell<Option<Str>>,
    cursor: Cell<usize>,
    survey: RefCell<Option<Survey>>,
}

impl Host for Matcher {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        let surveyed = self.survey.borrow().as_ref().map(Survey::text);
        self.subject.get().into_iter().chain(surveyed).for_each(|text| tracer.visit(text));
    }

    fn external_size(&self) -> usize {
        self.survey.borrow().as_ref().map_or(0, Survey::external_size)
    }
}

/// A Regex object.
#[derive(Clone, Copy)]
pub struct Regex {
    object: Obj,
    matcher: Hosted<Matcher>,
}

impl FromArg for Regex {
    const WANTED: &'static str = "a Regex";

    fn from_arg(value: Value) -> Option<Regex> {
        Regex::of(value)
    }
}

impl Regex {
    #[inline]
    pub fn of(value: Value) -> Option<Regex> {
        Some(Regex { object: value.as_object()?, matcher: Hosted::from_arg(value)? })
    }

    /// Runs `work` on what the matcher searches for `text`.
    #[inline]
    fn with_haystack<T>(
        self,
        vm: &mut Vm,
        text: Str,
        work: impl FnOnce(&mut Vm, Haystack<'_>) -> T,
    ) -> T {
        if text.len() <= MAX_UNSURVEYED && text.is_ascii() {
            return work(vm, Haystack { bytes: &text, is_ascii: true });
        }
        let known = self.matcher.survey.take().filter(|survey| survey.covers(text));
        let survey = known.unwrap_or_else(|| Survey::of(text));
        let outcome = work(vm, survey.haystack(text));
        self.matcher.survey.replace(Some(survey));
        self.matcher.remember(vm);
        outcome
    }

    /// What `take` makes of the first match in `text` that starts at `start` or later.
    #[inline]
    fn search<T>(
        self,
        vm: &mut Vm,
        text: Str,
        (start, goal): (usize, Goal),
        take: impl FnOnce(&mut Vm, &Match) -> Result<T>,
    ) -> Result<Option<T>> {
        let mut found = Match::default();
        let is_found = self.with_haystack(vm, text, |vm, haystack| {
            self.matcher.pattern.search(vm, haystack, start, goal, &mut found)
        })?;
        is_found.then(|| take(vm, &found)).transpose()
    }

    fn set_subject(self, vm: &mut Vm, text: Str) -> Result<()> {
        self.matcher.subject.set(Some(text));
        self.matcher.remember(vm);
        self.object.set(vm, self.matcher.layout.source_name, text.into())
    }

    /// `regex.reset(text)`
    fn reset(self, vm: &mut Vm, text: Str) -> Result<()> {
        self.matcher.cursor.set(0);
        self.set_subject(vm, text)
    }

    fn subject(self, vm: &mut Vm, method: &str) -> Result<Str> {
        let subject = self.matcher.subject.get();
        subject.ok_or_else(|| throw(vm, format!("{method} needs a subject: call reset first")))
    }

    /// Moves to the next match in the subject `text`, and gives its group list.
    fn advance(self, vm: &mut Vm, text: Str) -> Result<Option<Obj>> {
        let start = self.matcher.cursor.replace(0);
        self.search(vm, text, (start, Goal::Groups), |vm, found| {
            self.matcher.cursor.set(found.resume_at(&text));
            self.publish(vm, text, found)
        })
    }

    /// Makes the group list of `found`, and stores it as `group`.
    fn publish(self, vm: &mut Vm, text: Str, found: &Match) -> Result<Obj> {
        let groups = self.group_list(vm, text, found)?;
        self.object.set(vm, self.matcher.layout.group_name, groups.into()).map(|()| groups)
    }

    /// An array of `{string, begin, end}`.
    fn group_list(self, vm: &mut Vm, text: Str, found: &Match) -> Result<Obj> {
        let groups = super::reserved(vm, found.groups().len() as i64)?;
        for span in found.groups() {
            let (begin, end) =
                span.as_ref().map_or((-1, -1), |at| (at.start as i64, at.end as i64));
            let string = vm.substring(text, span.unwrap_or_default())?;
            let fields = [string.into(), Value::small(begin), Value::small(end)];
            let group = self.matcher.layout.group.instance(vm, Value::NULL, &fields);
            groups.push(vm, group.into())?;
        }
        Ok(groups)
    }

    /// The next group list, or a false object.
    fn next_result(self, vm: &mut Vm, text: Str) -> Result<Value> {
        let groups = self.advance(vm, text)?;
        let no_match = || self.matcher.layout.no_match.instance(vm, Value::NULL, &[]);
        Ok(groups.unwrap_or_else(no_match).into())
    }

    /// `text.find(regex)`
    pub fn find_first(self, vm: &mut Vm, text: Str) -> Result<Value> {
        self.reset(vm, text)?;
        self.next_result(vm, text)
    }
}

pub fn table(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Regex").function("create", create).finish()
}

/// `new Regex(source)`
fn create(vm: &mut Vm, source: Str) -> Result<Obj> {
    let layout = *vm.state::<OnceCell<Layout>>().get_or_init(|| Layout::new(vm));
    let pattern = Pattern::of(vm, &source)?;
    let (subject, cursor, survey) = Default::default();
    let matcher = vm.host(Matcher { pattern, layout, subject, cursor, survey });
    Ok(layout.regex.instance(vm, matcher.into(), &[source.into()]))
}

/// `regex.setPosition(position)`
fn set_position(vm: &mut Vm, This(regex): This<Regex>, position: i64) -> Result<()> {
    let len = regex.subject(vm, "Regex.setPosition")?.len();
    if !(0..len as i64).contains(&position) {
        return Err(throw(
            vm,
            format!("Regex.setPosition was given {position}, but the subject has {len} bytes"),
        ));
    }
    regex.matcher.cursor.set(position as usize);
    Ok(())
}

/// `regex.find()`
fn find(vm: &mut Vm, This(regex): This<Regex>) -> Result<bool> {
    let text = regex.subject(vm, "Regex.find")?;
    Ok(regex.advance(vm, text)?.is_some())
}

/// `regex.matches()`
fn matches(vm: &mut Vm, This(regex): This<Regex>) -> Result<bool> {
    let text = regex.subject(vm, "Regex.matches")?;
    let publish = |vm: &mut Vm, found: &Match| regex.publish(vm, text, found);
    Ok(regex.search(vm, text, (0, Goal::WholeSubject), publish)?.is_some())
}

/// `regex.test(text)`
fn test(vm: &mut Vm, This(regex): This<Regex>, text: Str) -> Result<bool> {
    test_from_table(vm, regex, text)
}

/// `Array.test(regex, text)`
pub fn test_from_table(vm: &mut Vm, regex: Regex, text: Str) -> Result<bool> {
    regex.reset(vm, text)?;
    Ok(regex.advance(vm, text)?.is_some())
}

/// `left =~ right`
pub fn match_operator(vm: &mut Vm, left: Value, right: Value) -> Result<Value> {
    let operands = |text: Value, regex| text.as_string().zip(Regex::of(regex));
    let Some((text, regex)) = operands(left, right).or_else(|| operands(right, left)) else {
        let (left, right) = (left.type_name(), right.type_name());
        let wanted = "A match needs a string and a Regex";
        return Err(throw(vm, format!("{wanted}, but was given {left} and {right}")));
    };
    match regex.matcher.subject.get() {
        Some(subject) if Value::from(subject) == text.into() => {}
        // Adopting the equal string spares comparing it again at each later match.
        Some(subject) if subject == text => regex.set_subject(vm, text)?,
        _ => regex.reset(vm, text)?,
    }
    regex.next_result(vm, text)
}
