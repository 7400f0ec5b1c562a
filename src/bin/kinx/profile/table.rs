//! A profile as two tables: by function and by line.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::time::Duration;

use kinx::{Frame, Sample};

use super::{function_label, labels};

const MAX_ROWS: usize = 20;

#[derive(Default)]
struct Row {
    /// As the innermost frame.
    own: Duration,
    /// Anywhere on the stack, counted once however deep the recursion.
    total: Duration,
}

pub fn tables(samples: &[Sample]) -> String {
    let whole: Duration = samples.iter().map(|sample| sample.time).sum();
    let line_label = |frame: &Frame| format!("{}:{} ({})", frame.file, frame.line, frame.function);
    format!(
        "Profile: {:.1} ms\n\n{}\n{}",
        whole.as_secs_f64() * 1e3,
        table(samples, whole, "function", function_label),
        table(samples, whole, "line", line_label),
    )
}

fn table(samples: &[Sample], whole: Duration, title: &str, label: fn(&Frame) -> String) -> String {
    let mut rows = BTreeMap::<String, Row>::new();
    for sample in samples {
        let stack = labels(sample, label);
        rows.entry(stack[0].clone()).or_default().own += sample.time;
        for name in BTreeSet::from_iter(stack) {
            rows.entry(name).or_default().total += sample.time;
        }
    }
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|(_, row)| Reverse((row.own, row.total)));
    let percent = |part: Duration| 100.0 * part.div_duration_f64(whole);
    let mut text = format!("   self   total     self ms  {title}\n");
    for (name, Row { own, total }) in rows.iter().take(MAX_ROWS) {
        let (share, total, ms) = (percent(*own), percent(*total), own.as_secs_f64() * 1e3);
        let _ = writeln!(text, "{share:6.1}% {total:6.1}% {ms:11.1}  {name}");
    }
    if rows.len() > MAX_ROWS {
        let _ = writeln!(text, "{:29}and {} more", "", rows.len() - MAX_ROWS);
    }
    text
}
