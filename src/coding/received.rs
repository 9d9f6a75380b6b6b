//! What the channel gave a decoder: values, and how noisy each one is.
//!
//! On a channel that fades, in time or across OFDM's subcarriers, each value has been divided by the channel's gain.
//! That puts it at the constellation's scale, and leaves it with noise of the frame's variance over a weight, the
//! channel's power there. So a point's log-likelihood is its squared distance times the weight, over twice the variance.

use super::{Watch, Whitening};

/// A larger weight counts as this, 40 dB above the mean.
const MOST_WEIGHT: f32 = 1e4;
/// The most that [`Received::magnification`] gives: 18 dB. It bounds the harm of a variance that is far too low.
const MOST_MAGNIFICATION: f32 = 64.0;

#[derive(Clone, Copy)]
pub struct Received<'a> {
    /// One per label and dimension. A symbol that is exactly zero has been erased.
    pub values: &'a [f32],
    /// One per value, with a mean near 1, and the same for both values of a complex point. Empty if all are 1.
    pub weights: &'a [f32],
    /// Of the noise on a value of weight 1.
    pub variance: f32,
    /// The colour of the noise, for equal shares of the values in turn. Empty if it is white. Only trellis codes use it.
    pub whitening: &'a [Whitening],
    /// For a frame so long that somebody may not want to wait. A decoder that it stops leaves the data unfinished.
    pub watch: Option<&'a Watch>,
}

impl<'a> Received<'a> {
    /// Values that all have the same noise.
    pub fn new(values: &'a [f32], variance: f32) -> Self {
        Self {
            values,
            weights: &[],
            variance,
            whitening: &[],
            watch: None,
        }
    }

    pub fn with_weights(self, weights: &'a [f32]) -> Self {
        Self { weights, ..self }
    }

    pub fn with_variance(self, variance: f32) -> Self {
        Self { variance, ..self }
    }

    pub fn with_whitening(self, whitening: &'a [Whitening]) -> Self {
        Self { whitening, ..self }
    }

    pub fn with_watch(self, watch: &'a Watch) -> Self {
        Self {
            watch: Some(watch),
            ..self
        }
    }

    /// Tells any watch that `done` of `total` parts are decoded, and asks it whether to stop there.
    pub fn should_stop_at(&self, done: usize, total: usize) -> bool {
        match self.watch {
            Some(watch) => watch.report(done, total).is_err(),
            None => false,
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.watch.is_some_and(Watch::is_stopped)
    }

    pub fn is_weighted(&self) -> bool {
        !self.weights.is_empty()
    }

    /// The weight of a value: finite, and 0 for an erasure.
    #[inline(always)]
    pub fn weight(&self, index: usize) -> f32 {
        match self.weights.get(index) {
            Some(&weight) if weight > 0.0 => weight.min(MOST_WEIGHT),
            Some(_) => 0.0,
            None => 1.0,
        }
    }

    /// The whole runs of so many values.
    pub fn chunks(self, length: usize) -> impl Iterator<Item = Self> {
        (0..self.values.len() / length).map(move |chunk| {
            let range = chunk * length..(chunk + 1) * length;
            Self {
                values: &self.values[range.clone()],
                weights: self.weights.get(range).unwrap_or_default(),
                variance: self.variance,
                whitening: &[],
                watch: None,
            }
        })
    }

    /// Whether a burst of interference has been blanked: some complex symbol is exactly zero, and not for lack of weight.
    pub fn has_bursts(&self) -> bool {
        let symbols = self.values.as_chunks::<2>().0;
        if !self.is_weighted() {
            return symbols.contains(&[0.0; 2]);
        }
        let has_weight = |symbol| self.weight(2 * symbol).min(self.weight(2 * symbol + 1)) > 0.0;
        (0..symbols.len()).any(|symbol| symbols[symbol] == [0.0; 2] && has_weight(symbol))
    }

    /// What to multiply the weights by, in a decoder whose integer metrics are scaled for noise of `working_variance`.
    ///
    /// In less noise, errors come only where the weights are small, and there the metrics would round to nothing.
    pub fn magnification(&self, working_variance: f32) -> f32 {
        let ratio = working_variance / self.variance;
        if !self.is_weighted() || ratio.is_nan() {
            return 1.0;
        }
        ratio.clamp(1.0, MOST_MAGNIFICATION)
    }
}
