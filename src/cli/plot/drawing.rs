//! A scheme's labelled constellation beside one period of its trellis.

use super::svg::{COLOURS, INK, Stroke, Svg};
use crate::coding::trellis::Section;
use crate::coding::{Scheme, Structure, Trellis};

const TOP: f64 = 64.0;
const SIDE: f64 = 440.0;
const STEP: f64 = 170.0;
/// Past this many branches from a state, their labels would not fit.
const MAX_LABELLED: usize = 4;

/// The lowest labels that a branch can send.
pub fn branch_label(trellis: &Trellis, section: &Section, state: usize, input: usize) -> String {
    let mut labels = vec![0; section.symbols];
    trellis.step(section, state, input as u32, &mut labels);
    labels
        .iter()
        .map(u8::to_string)
        .collect::<Vec<_>>()
        .join(",")
}

fn constellation(svg: &mut Svg, scheme: &Scheme) {
    let constellation = scheme.constellation();
    let (centre, reach) = (
        (20.0 + SIDE / 2.0, TOP + SIDE / 2.0),
        constellation.points.iter().fold(0f32, |reach, point| {
            reach.max(point.re.abs()).max(point.im.abs())
        }),
    );
    let axis = Stroke::solid("#bbbbbb", 1.0);
    svg.line(&[(20.0, centre.1), (20.0 + SIDE, centre.1)], axis);
    svg.line(&[(centre.0, TOP), (centre.0, TOP + SIDE)], axis);
    let cells = scheme.trellis().map_or(&[][..], |trellis| &trellis.cells);
    let (scale, bits) = (
        0.44 * SIDE / f64::from(reach),
        constellation.bits() as usize,
    );
    for (label, point) in constellation.points.iter().enumerate() {
        let (x, y) = (
            centre.0 + scale * f64::from(point.re),
            centre.1 - scale * f64::from(point.im),
        );
        let cell = cells
            .iter()
            .position(|cell| cell.contains(&(label as u8)))
            .unwrap_or(0);
        svg.marker((x, y), cell, COLOURS[cell % COLOURS.len()], true);
        svg.text(
            (x, y - 8.0),
            if bits > 5 { 9 } else { 12 },
            "middle",
            &if bits > 4 {
                label.to_string()
            } else {
                format!("{label} ({label:0bits$b})")
            },
        );
    }
}

/// Returns the drawing's right and bottom edges.
fn trellis(svg: &mut Svg, trellis: &Trellis) -> (f64, f64) {
    let pitch = (SIDE / trellis.states as f64).clamp(13.0, 110.0);
    let y = |state: usize| TOP + pitch * (state as f64 + 0.5);
    let mut x = SIDE + 70.0;
    for section in &trellis.sections {
        let inputs = 1 << section.coded_bits;
        let labels = |state: usize| {
            (0..inputs)
                .map(|input| branch_label(trellis, section, state, input))
                .collect::<Vec<_>>()
                .join("  ")
        };
        let room = if inputs <= MAX_LABELLED {
            7.0 * (0..trellis.states)
                .map(|state| labels(state).len())
                .max()
                .unwrap_or(0) as f64
        } else {
            0.0
        };
        x += room + 16.0;
        for state in 0..trellis.states {
            for branch in section.branches_from(state).iter().take(16) {
                let cell = usize::from(section.subsets[usize::from(branch.subset)][0]);
                svg.line(
                    &[(x, y(state)), (x + STEP, y(branch.next.into()))],
                    Stroke::solid(
                        COLOURS[cell % COLOURS.len()],
                        if trellis.states > 16 { 0.6 } else { 1.4 },
                    ),
                );
            }
            if inputs <= MAX_LABELLED {
                svg.text((x - 9.0, y(state) + 4.0), 11, "end", &labels(state));
            }
        }
        (0..trellis.states)
            .flat_map(|state| [x, x + STEP].map(|x| (x, y(state))))
            .for_each(|place| svg.marker(place, 0, INK, false));
        x += STEP;
    }
    (0..trellis.states).for_each(|state| {
        svg.text(
            (x + 10.0, y(state) + 4.0),
            11,
            "start",
            &format!("state {state}"),
        )
    });
    svg.text(
        (SIDE + 86.0, TOP - 12.0),
        12,
        "start",
        "Beside each state: the labels sent for input 0, 1, …",
    );
    (x.max(SIDE + 350.0) + 80.0, y(trellis.states))
}

pub fn drawing(scheme: &Scheme) -> String {
    let mut svg = Svg::default();
    svg.text((20.0, 28.0), 16, "start", scheme.name());
    if let Structure::Lattice(_) = scheme.structure() {
        svg.text(
            (20.0, 56.0),
            12,
            "start",
            "Its points lie in eight dimensions, and it has no trellis.",
        );
        return svg.finish(SIDE, 80.0);
    }
    constellation(&mut svg, scheme);
    let (width, height) = scheme
        .trellis()
        .filter(|code| code.states > 1)
        .map_or((SIDE + 40.0, 0.0), |code| trellis(&mut svg, code));
    svg.finish(width, height.max(TOP + SIDE + 20.0))
}
