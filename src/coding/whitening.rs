//! How an equaliser has coloured the noise, as a decoder is told it.

/// What sending x costs, given y: with e = `shrink` · y − x, the square of e's whitened form, less `bias` · x².
#[derive(Clone, Copy, Debug)]
pub struct Whitening {
    /// For even and for odd values, the weights of the errors before, latest first. On a complex constellation, Q's
    /// first weight is taken as zero: circular noise has nothing in common between a symbol's I and its Q.
    pub taps: [[f32; Self::LAGS]; 2],
    /// The gain that makes y the MMSE estimate of x.
    pub shrink: f32,
    /// The power of e, relative to the signal's.
    pub noise: f32,
    /// The same once it has been whitened.
    pub bias: f32,
}

impl Whitening {
    /// The earlier values that the prediction can use: four complex symbols, and this symbol's I.
    pub const LAGS: usize = 9;
    /// For noise of which nothing is known.
    pub const NONE: Self = Self {
        taps: [[0.0; Self::LAGS]; 2],
        shrink: 1.0,
        noise: 0.0,
        bias: 0.0,
    };

    /// The mean of some figure over a frame's pieces.
    pub fn mean(pieces: &[Self], figure: impl Fn(&Self) -> f32) -> f32 {
        pieces.iter().map(figure).sum::<f32>() / pieces.len() as f32
    }
}
