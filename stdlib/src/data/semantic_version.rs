//! Reading, ordering and matching versions, for the class in `kinx/data/semantic_version.kx`.
//!
//! The order is that of Semantic Versioning 2.0. A version may leave out its minor and patch
//! numbers, which then are 0; a pattern that leaves them out does not look at them.

use std::cmp::Ordering;

use kinx_runtime::{IntoValue, Result, Str, TableBuilder, Value, Vm};
use semver::{BuildMetadata, Prerelease};

use super::record::record;

type Test = fn(Ordering) -> bool;

/// Each operator comes before those that it starts with.
const OPERATORS: [(&str, Test); 6] = [
    ("==", Ordering::is_eq),
    ("!=", Ordering::is_ne),
    ("<=", Ordering::is_le),
    (">=", Ordering::is_ge),
    ("<", Ordering::is_lt),
    (">", Ordering::is_gt),
];

#[derive(Default)]
struct Version {
    numbers: [i64; 3],
    /// How many of the numbers were written.
    given: usize,
    has_wildcard: bool,
    prerelease: Prerelease,
    build: BuildMetadata,
}

impl Version {
    fn parse(mut text: &str) -> Option<Version> {
        let mut version = Version::default();
        if let Some((rest, build)) = text.split_once('+') {
            (text, version.build) = (rest, build.parse().ok().filter(|_| !build.is_empty())?);
        }
        if let Some((rest, label)) = text.split_once('-') {
            (text, version.prerelease) = (rest, label.parse().ok().filter(|_| !label.is_empty())?);
        }
        for (index, part) in text.split('.').enumerate() {
            let number = version.numbers.get_mut(index)?;
            if part == "*" {
                version.has_wildcard = true;
            } else {
                *number = part.parse().ok().filter(|_| !version.has_wildcard)?;
                version.given += 1;
            }
        }
        Some(version)
    }

    fn compare(&self, other: &Version) -> Ordering {
        (self.numbers, &self.prerelease).cmp(&(other.numbers, &other.prerelease))
    }
}

/// `__semver`
pub fn create_primitives(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "SemanticVersion")
        .function("detail", detail)
        .function("compare", compare)
        .function("match", matches)
        .finish()
}

fn version(vm: &mut Vm, text: Str) -> Result<Version> {
    let text = String::from_utf8_lossy(&text);
    let version = Version::parse(text.trim_ascii()).filter(|version| !version.has_wildcard);
    version.ok_or_else(|| vm.throw_runtime(format!("\"{text}\" is not a version such as 1.2.3")))
}

fn detail(vm: &mut Vm, text: Str) -> Result<Value> {
    let version = version(vm, text)?;
    let [major, minor, patch] = version.numbers.map(|number| vm.int(number));
    let fields = [
        ("major", major),
        ("minor", minor),
        ("patch", patch),
        ("prerel", version.prerelease.as_str().into_value(vm)?),
        ("build", version.build.as_str().into_value(vm)?),
    ];
    record(vm, fields)
}

fn compare(vm: &mut Vm, left: Str, right: Str) -> Result<i64> {
    Ok(version(vm, left)?.compare(&version(vm, right)?) as i64)
}

fn matches(vm: &mut Vm, text: Str, pattern: Str) -> Result<bool> {
    let (version, written) = (version(vm, text)?, pattern.to_string_lossy());
    let rest = written.trim_ascii();
    let operator = OPERATORS.iter().find(|operator| rest.starts_with(operator.0));
    let rest = rest[operator.map_or(0, |operator| operator.0.len())..].trim_ascii();
    let pattern = Version::parse(rest).ok_or_else(|| {
        vm.throw_runtime(format!("\"{written}\" is not a version pattern such as >=1.2.*"))
    })?;
    let order = match pattern.given {
        given if given < 3 && pattern.prerelease.is_empty() => {
            version.numbers[..given].cmp(&pattern.numbers[..given])
        }
        _ => version.compare(&pattern),
    };
    Ok(match operator {
        Some((_, test)) => test(order),
        None => order.is_eq() && version.prerelease.is_empty() && version.build.is_empty(),
    })
}
