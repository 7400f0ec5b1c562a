//! A profile as a flame graph: each call is a box on its caller's, as wide as its share of the time.
//!
//! The picture is plain SVG without a script. A box's full name and time are its tooltip.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use kinx::Sample;

use super::{function_label, labels};

const WIDTH: f64 = 1200.0;
const ROW: usize = 18;
const LETTER: f64 = 7.3;
const PADDING: f64 = 3.0;
const NARROWEST: f64 = 0.2;

#[derive(Default)]
struct Call {
    time: Duration,
    callees: BTreeMap<String, Call>,
}

impl Call {
    fn height(&self) -> usize {
        1 + self.callees.values().map(Call::height).max().unwrap_or(0)
    }

    /// Draws it from `left` in `row`, and its callees above.
    fn draw(&self, svg: &mut String, name: &str, whole: Duration, left: f64, row: usize) -> f64 {
        let share = self.time.div_duration_f64(whole);
        let (width, top) = (share * WIDTH, row * ROW);
        if width < NARROWEST {
            return width;
        }
        let shown: String = name.chars().take(((width - PADDING) / LETTER) as usize).collect();
        let _ = writeln!(
            svg,
            r#"<g><title>{}: {:.1} ms, {:.1}%</title><rect x="{left:.1}" y="{top}" width="{width:.1}" height="{}" fill="{}"/><text x="{:.1}" y="{}">{}</text></g>"#,
            escaped(name),
            self.time.as_secs_f64() * 1e3,
            share * 100.0,
            ROW - 1,
            color(name),
            left + PADDING,
            top + ROW - 5,
            escaped(&shown),
        );
        let mut next = left;
        for (name, callee) in &self.callees {
            next += callee.draw(svg, name, whole, next, row - 1);
        }
        width
    }
}

/// Cool for the engine's own work; for a function, a warm colour that depends on its name.
fn color(name: &str) -> String {
    let mix = name.bytes().fold(0u8, |mix, byte| mix.wrapping_mul(31).wrapping_add(byte));
    let hue = if name.starts_with('(') { 205 } else { 10 + mix % 45 };
    format!("hsl({hue},85%,68%)")
}

fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "?");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

pub fn graph(samples: &[Sample]) -> String {
    let mut root = Call::default();
    for sample in samples {
        let mut call = &mut root;
        call.time += sample.time;
        for name in labels(sample, function_label).into_iter().rev() {
            call = call.callees.entry(name).or_default();
            call.time += sample.time;
        }
    }
    let (rows, height) = (root.height(), root.height() * ROW);
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" font-family="monospace" font-size="12">"#
    );
    root.draw(&mut svg, "all", root.time, 0.0, rows - 1);
    svg + "</svg>\n"
}
