//! A scheme's labelled constellation beside one period of its trellis. Points and branches have their subset's colour.

use super::svg::{INK, Stroke, Svg, colour};
use crate::Complex32;
use crate::coding::{Diagram, DiagramBranch, DiagramSection, Scheme};

const LEFT: f64 = 20.0;
const TOP: f64 = 64.0;
/// The side of the constellation's square, and the share of it from the centre to the outermost point.
const SIDE: f64 = 440.0;
const REACH: f64 = 0.44;
const TRELLIS_LEFT: f64 = SIDE + 70.0;
const SECTION_WIDTH: f64 = 170.0;
/// The least and the greatest height of a state's row.
const ROW_HEIGHTS: (f64, f64) = (13.0, 110.0);
const LETTER_WIDTH: f64 = 7.0;
/// Past this many branches from a state, their labels would not fit.
const MAX_LABELLED: usize = 4;
const MAX_BRANCHES: usize = 16;
/// Past this many states, branches are drawn thin.
const MAX_BOLD_STATES: usize = 16;
/// Labels of up to this many bits are shown in binary too.
const MAX_BINARY_BITS: usize = 4;

/// The lowest labels that a branch can send.
pub fn branch_label(branch: &DiagramBranch) -> String {
    let numbers: Vec<String> = branch.labels.iter().map(u8::to_string).collect();
    numbers.join(",")
}

fn draw_constellation(svg: &mut Svg, points: &[Complex32], trellis: Option<&Diagram>) {
    let centre_x = LEFT + SIDE / 2.0;
    let centre_y = TOP + SIDE / 2.0;
    let axis = Stroke::solid("#bbbbbb", 1.0);
    svg.line(&[(LEFT, centre_y), (LEFT + SIDE, centre_y)], axis);
    svg.line(&[(centre_x, TOP), (centre_x, TOP + SIDE)], axis);

    let mut outermost = 0f32;
    for point in points {
        outermost = outermost.max(point.re.abs()).max(point.im.abs());
    }
    let scale = REACH * SIDE / f64::from(outermost);
    let bits = points.len().ilog2() as usize;
    let font_size = if bits > 5 { 9 } else { 12 };
    let cells = trellis.map_or(&[][..], |trellis| &trellis.subsets);
    for (label, point) in points.iter().enumerate() {
        let x = centre_x + scale * f64::from(point.re);
        let y = centre_y - scale * f64::from(point.im);
        let cell = cells.iter().position(|cell| cell.contains(&(label as u8)));
        let cell = cell.unwrap_or(0);
        svg.marker((x, y), cell, colour(cell));
        let mut text = label.to_string();
        if bits <= MAX_BINARY_BITS {
            text += &format!(" ({label:0bits$b})");
        }
        svg.text((x, y - 8.0), font_size, "middle", &text);
    }
}

fn state_y(trellis: &Diagram, state: usize) -> f64 {
    let (least, most) = ROW_HEIGHTS;
    let row_height = (SIDE / trellis.states as f64).clamp(least, most);
    TOP + row_height * (state as f64 + 0.5)
}

/// For each state, the labels that its branches send; nothing if there are too many.
fn state_captions(section: &DiagramSection) -> Vec<String> {
    if section.branches[0].len() > MAX_LABELLED {
        return Vec::new();
    }
    let mut captions = Vec::new();
    for branches in &section.branches {
        let labels: Vec<String> = branches.iter().map(branch_label).collect();
        captions.push(labels.join("  "));
    }
    captions
}

/// Returns its right edge.
fn draw_section(svg: &mut Svg, trellis: &Diagram, section: &DiagramSection, edge: f64) -> f64 {
    let captions = state_captions(section);
    let longest = captions.iter().map(String::len).max().unwrap_or(0);
    let left = edge + LETTER_WIDTH * longest as f64 + 16.0;
    let right = left + SECTION_WIDTH;
    let width = if trellis.states > MAX_BOLD_STATES {
        0.6
    } else {
        1.4
    };
    for state in 0..trellis.states {
        let y = state_y(trellis, state);
        for branch in section.branches[state].iter().take(MAX_BRANCHES) {
            let end = (right, state_y(trellis, branch.next));
            svg.line(
                &[(left, y), end],
                Stroke::solid(colour(branch.subset), width),
            );
        }
        if let Some(caption) = captions.get(state) {
            svg.text((left - 9.0, y + 4.0), 11, "end", caption);
        }
    }
    for state in 0..trellis.states {
        for x in [left, right] {
            svg.hollow_marker((x, state_y(trellis, state)), 0, INK);
        }
    }
    right
}

/// Returns its right edge.
fn draw_trellis(svg: &mut Svg, trellis: &Diagram) -> f64 {
    const KEY: &str = "Beside each state: the labels sent for input 0, 1, …";
    const KEY_WIDTH: f64 = 280.0;
    let mut edge = TRELLIS_LEFT;
    for section in &trellis.sections {
        edge = draw_section(svg, trellis, section, edge);
    }
    for state in 0..trellis.states {
        let place = (edge + 10.0, state_y(trellis, state) + 4.0);
        svg.text(place, 11, "start", &format!("state {state}"));
    }
    svg.text((TRELLIS_LEFT + 16.0, TOP - 12.0), 12, "start", KEY);
    edge.max(TRELLIS_LEFT + KEY_WIDTH) + 80.0
}

pub fn drawing(scheme: &Scheme) -> String {
    let mut svg = Svg::default();
    svg.text((LEFT, 28.0), 16, "start", scheme.name());
    let Some(points) = scheme.points() else {
        let excuse = "Its points lie in many dimensions, and it has no trellis.";
        svg.text((LEFT, 56.0), 12, "start", excuse);
        return svg.finish(SIDE, 80.0);
    };
    let diagram = scheme.diagram();
    draw_constellation(&mut svg, points, diagram.as_ref());
    let mut width = SIDE + 2.0 * LEFT;
    let mut height = TOP + SIDE + 20.0;
    if let Some(trellis) = &diagram
        && trellis.states > 1
    {
        width = draw_trellis(&mut svg, trellis);
        height = height.max(state_y(trellis, trellis.states));
    }
    svg.finish(width, height)
}
