//! What theory says of a scheme, and Monte Carlo runs that check it.

pub(crate) mod capacity;
mod crossing;
pub(crate) mod distance;
mod ideal;
mod invariance;
mod point;
mod report;
pub(crate) mod results;
pub(crate) mod search;
pub(crate) mod sweep;
pub(crate) mod theory;
pub(crate) mod trial;

pub(crate) use crossing::Crossing;
pub(crate) use ideal::IdealBound;
pub(crate) use point::{Point, PointKey, Setup, Tally};
pub(crate) use report::{Report, TARGET_BER};

/// Where a rising function crosses zero, if it does between the bounds (regula falsi, Illinois variant).
pub(crate) fn solve(bounds: [f64; 2], function: impl Fn(f64) -> f64) -> Option<f64> {
    let [mut a, mut b] = bounds.map(|x| (x, function(x)));
    (a.1 < 0.0 && b.1 > 0.0).then_some(())?;
    for _ in 0..80 {
        let secant = (a.0 * b.1 - b.0 * a.1) / (b.1 - a.1);
        let x = if secant.is_finite() {
            secant
        } else {
            (a.0 + b.0) / 2.0
        };
        let next = (x, function(x));
        (a, b) = if next.1 * b.1 < 0.0 {
            (b, next)
        } else {
            ((a.0, a.1 / 2.0), next)
        };
        if next.1.abs() < 1e-6 {
            break;
        }
    }
    Some(b.0)
}

#[cfg(test)]
mod tests;
