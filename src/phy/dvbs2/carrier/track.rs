//! Foresees each frame's carrier offset and its drift, from the frames before.
//!
//! It is a straight line through their frequencies, by least squares, with older frames counting for less. A frame that
//! decoded gives its frequency a hundred times better than its headers do, and is weighted so. The headers' still count,
//! so that a drift too fast for any frame to decode is found too. A jump, or a long silence, starts the line afresh.

use crate::Complex32;
use crate::simd::Level;
use crate::simd::math::cis;

/// The symbol periods in which a frame's weight falls to 1/e.
const MEMORY: f64 = 300_000.0;
/// A drift is taken out once it exceeds this many of its deviations.
const SIGNIFICANT: f64 = 3.0;
/// A frequency this many of a header's deviations from the line has jumped.
const JUMP: f64 = 5.0;

/// A frame's carrier offset at its middle, in cycles per symbol, and the deviation of that figure.
#[derive(Clone, Copy)]
pub struct Fix {
    pub time: f64,
    pub frequency: f64,
    pub deviation: f64,
}

/// Weighted means and sums of squares, kept as in Welford's method.
#[derive(Clone, Copy, Default)]
pub struct Track {
    weight: f64,
    mean_time: f64,
    mean_frequency: f64,
    time_scatter: f64,
    joint_scatter: f64,
    last_time: f64,
}

impl Track {
    /// In cycles per symbol squared; zero until it is beyond doubt.
    pub fn drift(&self) -> f64 {
        let is_significant = self.joint_scatter.powi(2) > SIGNIFICANT.powi(2) * self.time_scatter;
        if is_significant {
            self.joint_scatter / self.time_scatter
        } else {
            0.0
        }
    }

    fn frequency_at(&self, time: f64) -> f64 {
        self.mean_frequency + self.drift() * (time - self.mean_time)
    }

    /// The frequency of the frame whose headers gave `rough`, if the line knows it better than `deviation`.
    pub fn foresee(&mut self, rough: Fix, deviation: f64) -> Option<f64> {
        let frequency = self.frequency_at(rough.time);
        let has_jumped = (rough.frequency - frequency).abs() > JUMP * rough.deviation;
        if has_jumped || (rough.time - self.last_time).abs() > MEMORY {
            *self = Self::default();
        }
        if self.weight * deviation.powi(2) < 1.0 {
            return None;
        }
        Some(frequency)
    }

    pub fn add(&mut self, fix: Fix) {
        let kept = (-(fix.time - self.last_time).abs() / MEMORY).exp();
        self.last_time = fix.time;
        let earlier_weight = kept * self.weight;
        let weight = fix.deviation.powi(-2);
        self.weight = earlier_weight + weight;
        let share = weight / self.weight;
        let later = fix.time - self.mean_time;
        let higher = fix.frequency - self.mean_frequency;
        self.mean_time += share * later;
        self.mean_frequency += share * higher;
        self.time_scatter = kept * self.time_scatter + earlier_weight * share * later * later;
        self.joint_scatter = kept * self.joint_scatter + earlier_weight * share * later * higher;
    }
}

/// Takes a drift out of a frame's symbols, and leaves the frequency at `middle` as it is.
pub fn remove_drift(level: Level, drift: f32, middle: f32, symbols: &mut [Complex32]) {
    if drift == 0.0 {
        return;
    }
    dispatch!(level, |_| {
        for (place, symbol) in symbols.iter_mut().enumerate() {
            let time = place as i32 as f32 - middle;
            *symbol *= cis(-0.5 * drift * time * time);
        }
    });
}
