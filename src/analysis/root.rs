//! Finds where a rising function crosses zero, by the Illinois variant of regula falsi.
//!
//! Each step draws a secant between two samples that bracket the root. When the same end is kept twice, its value is
//! halved, so that both ends close in.

const MAX_STEPS: usize = 80;
/// The search ends when the function is this near to zero.
const TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Sample {
    x: f64,
    y: f64,
}

/// `None` unless the function is negative at `low` and positive at `high`.
pub(super) fn find_root(low: f64, high: f64, function: impl Fn(f64) -> f64) -> Option<f64> {
    let sample = |x: f64| Sample { x, y: function(x) };
    let mut kept = sample(low);
    let mut latest = sample(high);
    let is_bracketed = kept.y < 0.0 && latest.y > 0.0;
    if !is_bracketed {
        return None;
    }
    for _ in 0..MAX_STEPS {
        let mut x = (kept.x * latest.y - latest.x * kept.y) / (latest.y - kept.y);
        if !x.is_finite() {
            x = (kept.x + latest.x) / 2.0;
        }
        let next = sample(x);
        if next.y * latest.y < 0.0 {
            kept = latest;
        } else {
            kept.y /= 2.0;
        }
        latest = next;
        if latest.y.abs() < TOLERANCE {
            break;
        }
    }
    Some(latest.x)
}
