//! The SVG chart: for each workload, each peer's time as a multiple of Kinx's.
//!
//! The axis is logarithmic and reaches as far as the data, so a loss takes as much room as a win
//! of the same size and nothing is clipped.

use crate::engine::{DEFAULT_TIER, LUAJIT_INTERPRETER};
use crate::results::{EngineInfo, Metric, Results, Role, Row, mean_ratio};
use crate::table::escape;
use crate::workload::GROUPS;

const WIDTH: f64 = 820.0;
const LEFT: f64 = 200.0;
const RIGHT: f64 = WIDTH - 30.0;
const TOP: f64 = 104.0;
const LINE_HEIGHT: f64 = 18.0;
const GROUP_GAP: f64 = 10.0;

/// A colour and an outline for each peer, so that they can be told apart without colour.
const MARKERS: [(&str, &str); 3] = [
    ("#009e73", "m-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0"),
    ("#d55e00", "m0-5.5l5.5 5.5-5.5 5.5-5.5-5.5z"),
    ("#0072b2", "m0-5l5 9h-10z"),
];

struct Line {
    /// Set on the first line of a group.
    group: Option<&'static str>,
    label: String,
    /// For each peer, the base-2 logarithm of its time over Kinx's.
    points: Vec<Option<f64>>,
}

/// The peers that the chart and the headline show: each at its best, so not LuaJIT's interpreter.
pub fn headline_peers(results: &Results) -> Vec<&EngineInfo> {
    results.engines_in(Role::Peer).filter(|peer| peer.id != LUAJIT_INTERPRETER.id).collect()
}

pub fn svg(results: &Results) -> String {
    let peers = headline_peers(results);
    let lines = lines(results, &peers);
    let points = || lines.iter().flat_map(|line| line.points.iter().flatten().copied());
    let (low, high) = (points().fold(-2.0, f64::min).floor(), points().fold(2.0, f64::max).ceil());
    let x = |logarithm: f64| LEFT + (logarithm - low) / (high - low) * (RIGHT - LEFT);

    let mut plot = String::new();
    let mut y = TOP + LINE_HEIGHT / 2.0;
    for line in &lines {
        if let Some(group) = line.group {
            y += GROUP_GAP;
            plot += &text(16.0, y, "fill='#666'", group);
        }
        let weight = if y < TOP + LINE_HEIGHT { "bold" } else { "normal" };
        let style = format!("text-anchor='end' font-weight='{weight}'");
        plot += &text(LEFT - 12.0, y, &style, &line.label);
        plot += &format!("<path d='M{LEFT} {y}H{RIGHT}' stroke='#000' stroke-opacity='.07'/>\n");
        for (peer, point) in line.points.iter().enumerate() {
            plot.extend(point.map(|point| marker(peer, x(point), y)));
        }
        y += LINE_HEIGHT;
    }
    let bottom = y - LINE_HEIGHT / 2.0;

    let mut frame =
        text(16.0, 22.0, "font-size='15' font-weight='bold'", "Time taken, with Kinx as 1×");
    for (index, peer) in peers.iter().enumerate() {
        let left = 22.0 + 130.0 * index as f64;
        frame += &marker(index, left, 46.0);
        frame += &text(left + 12.0, 46.0, "", &format!("{} {}", peer.label, peer.version));
    }
    let even = x(0.0);
    frame += &format!("<path d='M{LEFT} {TOP}H{even:.1}V{bottom}H{LEFT}z' fill='#fbeeea'/>\n");
    frame += &text(even - 10.0, TOP - 30.0, "text-anchor='end'", "← Kinx is slower");
    frame += &text(even + 10.0, TOP - 30.0, "", "Kinx is faster →");
    for power in low as i32..=high as i32 {
        let (at, colour) = (x(power.into()), if power == 0 { "#222" } else { "#d8d8d8" });
        let label = format!("{}{}×", if power < 0 { "1/" } else { "" }, 2_f64.powi(power.abs()));
        frame += &format!("<path d='M{at:.1} {TOP}V{bottom}' stroke='{colour}'/>\n");
        for y in [TOP - 10.0, bottom + 12.0] {
            frame += &text(at, y, "text-anchor='middle' fill='#666'", &label);
        }
    }

    let height = bottom + 32.0;
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
         viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='12' fill='#222'>\n\
         <title>Wall time of each peer as a multiple of Kinx's</title>\n\
         <rect width='{WIDTH}' height='{height}' fill='#fff'/>\n{frame}{plot}</svg>\n"
    )
}

/// The geometric mean, then the workloads by group.
fn lines(results: &Results, peers: &[&EngineInfo]) -> Vec<Line> {
    let line = |group, label, rows: &[&Row]| {
        let mean = |peer: &&EngineInfo| mean_ratio(rows, &peer.id, &[DEFAULT_TIER], Metric::Wall);
        let points = peers.iter().map(|peer| Some(mean(peer)?.0.log2())).collect();
        Line { group, label, points }
    };
    let mut lines =
        vec![line(None, "geometric mean".into(), &results.rows_where(Row::is_in_means))];
    for group in GROUPS {
        let rows = results.rows_where(|row| !row.native && row.workload.group == group);
        for (index, row) in rows.into_iter().enumerate() {
            lines.push(line((index == 0).then_some(group), row.name(), &[row]));
        }
    }
    lines
}

/// Text centred vertically on `y`.
fn text(x: f64, y: f64, attributes: &str, content: &str) -> String {
    format!("<text x='{x:.1}' y='{}' {attributes}>{}</text>\n", y + 4.0, escape(content))
}

fn marker(peer: usize, x: f64, y: f64) -> String {
    let (colour, outline) = MARKERS[peer % MARKERS.len()];
    format!("<path d='M{x:.1} {y}{outline}' fill='{colour}' fill-opacity='.85'/>\n")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::tests::example;

    #[test]
    fn wins_lie_to_the_right_and_losses_to_the_left() {
        let results = example();
        let lines = lines(&results, &headline_peers(&results));
        let rounded =
            |line: &Line| line.points.iter().map(|p| p.map(f64::round)).collect::<Vec<_>>();
        assert_eq!((&*lines[1].label, rounded(&lines[1])), ("win", vec![Some(2.0), Some(1.0)]));
        assert_eq!((&*lines[2].label, rounded(&lines[2])), ("loss", vec![Some(-1.0), None]));
    }
}
