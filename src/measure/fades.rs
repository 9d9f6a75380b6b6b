//! Notices slow fading, under which frames are no longer independent and a BER's usual interval is too narrow.
//!
//! Fading is slow if the signal-to-noise ratio of one frame predicts that of the next. The run is then cut into cycles,
//! each ending where the ratio rises through its mean, and the variance of the error count is that of a ratio estimator
//! over those cycles. That needs many cycles with errors, and [`Fades::are_too_few`] says when there are not. Fading
//! so slow that the ratio does not move within the run cannot be seen at all.

/// The least correlation between neighbouring frames that is fading, and the deviations that it must stand out by.
const LEAST_CORRELATION: f64 = 0.5;
const DEVIATIONS: f64 = 4.0;
/// A ratio that wanders by less than this many decibels, or never falls below that many, changes nothing.
const LEAST_WANDER_DB: f64 = 0.3;
const HARMLESS_SNR_DB: f64 = 30.0;
/// The equally weighty fades that an interval needs.
const ENOUGH_FADES: f64 = 20.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Fades {
    /// Sums over the frames' ratios in decibels, and over their squared steps from frame to frame.
    frames: f64,
    sum: f64,
    squares: f64,
    squared_steps: f64,
    last_db: f64,
    lowest_db: f64,
    /// The present cycle's errors and bits.
    errors: f64,
    bits: f64,
    cycles: Cycles,
}

/// Sums over whole cycles.
#[derive(Clone, Copy, Debug, Default)]
struct Cycles {
    errors: f64,
    bits: f64,
    errors_squared: f64,
    bits_squared: f64,
    products: f64,
}

impl Cycles {
    fn add(&mut self, errors: f64, bits: f64) {
        self.errors += errors;
        self.bits += bits;
        self.errors_squared += errors * errors;
        self.bits_squared += bits * bits;
        self.products += errors * bits;
    }
}

impl Fades {
    pub fn add(&mut self, snr_db: f64, errors: u64, bits: u64) {
        if self.frames == 0.0 {
            self.last_db = snr_db;
            self.lowest_db = snr_db;
        }
        self.frames += 1.0;
        self.sum += snr_db;
        self.squares += snr_db * snr_db;
        self.squared_steps += (snr_db - self.last_db).powi(2);
        let mean = self.sum / self.frames;
        if self.last_db < mean && snr_db >= mean {
            self.cycles.add(self.errors, self.bits);
            self.errors = 0.0;
            self.bits = 0.0;
        }
        self.errors += errors as f64;
        self.bits += bits as f64;
        self.last_db = snr_db;
        self.lowest_db = self.lowest_db.min(snr_db);
    }

    fn is_fading_slowly(&self) -> bool {
        if self.frames < 2.0 || self.lowest_db > HARMLESS_SNR_DB {
            return false;
        }
        let variance = self.squares / self.frames - (self.sum / self.frames).powi(2);
        let covariance = variance - self.squared_steps / (self.frames - 1.0) / 2.0;
        let needed = LEAST_CORRELATION.max(DEVIATIONS / self.frames.sqrt());
        covariance > LEAST_WANDER_DB.powi(2) && covariance > needed * variance
    }

    fn all_cycles(&self) -> Cycles {
        let mut cycles = self.cycles;
        cycles.add(self.errors, self.bits);
        cycles
    }

    /// The error count's variance over its square, by cycles; 0 where the fading is not slow.
    pub fn relative_variance(&self) -> f64 {
        let cycles = self.all_cycles();
        if !self.is_fading_slowly() || cycles.errors == 0.0 {
            return 0.0;
        }
        let ber = cycles.errors / cycles.bits;
        let variance =
            cycles.errors_squared - 2.0 * ber * cycles.products + ber * ber * cycles.bits_squared;
        variance / cycles.errors.powi(2)
    }

    pub fn are_too_few(&self) -> bool {
        let cycles = self.all_cycles();
        self.is_fading_slowly() && cycles.errors.powi(2) <= ENOUGH_FADES * cycles.errors_squared
    }
}
