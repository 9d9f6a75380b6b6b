//! Received symbols, as dots in the complex plane.

use super::svg::{INK, Place, Stroke, Svg, colour};
use crate::Complex32;

/// The side of the square frame, and the room around it.
const SIDE: f64 = 400.0;
const MARGIN: f64 = 56.0;
const GRID: Stroke = Stroke::solid("#d4d4d4", 0.7);
/// The grid has this many steps from the middle to each edge.
const STEPS: i32 = 4;
/// The frame holds this share of the values, so that a few wild ones do not shrink the rest.
const SHARE_SHOWN: f64 = 0.995;

/// The least round step, 1, 2 or 5 times a power of ten, at which the frame holds the symbols.
fn grid_step(symbols: &[Complex32]) -> f64 {
    let values: &[f32] = bytemuck::cast_slice(symbols);
    let mut sizes: Vec<f32> = values.iter().map(|value| value.abs()).collect();
    sizes.retain(|size| size.is_normal());
    sizes.sort_by(f32::total_cmp);
    let place = (sizes.len() as f64 * SHARE_SHOWN) as usize;
    let reach = sizes.get(place).copied().unwrap_or(1.0);
    let least = f64::from(reach) / f64::from(STEPS);
    let decade = 10f64.powf(least.log10().floor());
    for multiple in [1.0, 2.0, 5.0] {
        if multiple * decade >= least {
            return multiple * decade;
        }
    }
    10.0 * decade
}

fn tick_label(value: f64) -> String {
    (value as f32).to_string().replace('-', "−")
}

pub fn constellation(symbols: &[Complex32], title: &str) -> String {
    let step = grid_step(symbols);
    let reach = f64::from(STEPS) * step;
    let middle = MARGIN + SIDE / 2.0;
    let far = MARGIN + SIDE;
    let scale = SIDE / 2.0 / reach;
    let place = |i: f64, q: f64| -> Place { (middle + scale * i, middle - scale * q) };

    let mut svg = Svg::default();
    for tick in -STEPS..=STEPS {
        let value = f64::from(tick) * step;
        let (x, y) = place(value, value);
        let stroke = if tick.abs() == STEPS {
            Stroke::solid(INK, 1.0)
        } else {
            GRID
        };
        svg.line(&[(x, MARGIN), (x, far)], stroke);
        svg.line(&[(MARGIN, y), (far, y)], stroke);
        svg.text((x, far + 19.0), 13, "middle", &tick_label(value));
        svg.text((MARGIN - 7.0, y + 5.0), 13, "end", &tick_label(value));
    }
    svg.text((middle, MARGIN - 14.0), 15, "middle", title);
    svg.text((middle, far + 43.0), 14, "middle", "I");
    svg.upright_text((16.0, middle), 14, "Q");

    let mut dots = Vec::new();
    for symbol in symbols {
        let i = f64::from(symbol.re);
        let q = f64::from(symbol.im);
        if i.abs() <= reach && q.abs() <= reach {
            dots.push(place(i, q));
        }
    }
    svg.dots(&dots, colour(0));
    svg.finish(far + MARGIN / 2.0, far + MARGIN)
}
