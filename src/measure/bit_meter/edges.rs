//! Keeps a demodulator's troubles around a slip out of the count.
//!
//! Timing and carrier are estimated over thousands of symbols on both sides, so where they jump, the bits nearby are
//! worse than the link's, yet too good for the meter to doubt. Compared bits are therefore held back for that long. At a
//! break in the pattern, those next to it are left out as far as their errors are clearly denser than usual: to the
//! maximum-likelihood change point between the usual BER and one several times higher.

/// The higher BER is so many times the usual one, and at least this much more.
const RAISED_RATIO: f64 = 4.0;
const LEAST_RISE: f64 = 0.002;
/// The log-likelihood ratio that shows a rise.
const SIGNIFICANT: f64 = 5.0;
/// What lies beyond the signal may agree with the pattern by chance, but hardly for this many bits.
const CHANCE_BITS: usize = 16;

#[derive(Debug, Default)]
pub struct Edges {
    /// The bits that are held back; 0 lets everything through.
    reach: usize,
    /// A 1 for each error.
    pub held: Vec<u8>,
    /// Whether the first of those follow a break.
    follows_break: bool,
    bits: u64,
    errors: u64,
}

impl Edges {
    /// `most_added` is the most bits that come at a time.
    pub fn new(reach: usize, most_added: usize) -> Self {
        Self {
            reach,
            held: Vec::with_capacity(reach + most_added),
            ..Self::default()
        }
    }

    pub fn add(&mut self, errors: &[u8]) {
        self.held.extend_from_slice(errors);
        self.bits += errors.len() as u64;
        self.errors += errors.iter().map(|&error| u64::from(error)).sum::<u64>();
    }

    /// How many of these bits, counted from a break, are to be left out.
    fn spoilt<'a>(&self, errors: impl Iterator<Item = &'a u8>) -> usize {
        let usual = (self.errors + 1) as f64 / (self.bits + 1) as f64;
        let raised = (RAISED_RATIO * usual).max(usual + LEAST_RISE);
        let error_score = (raised / usual).ln();
        let mut score = 0.0;
        let mut best_score = SIGNIFICANT;
        let mut spoilt = 0;
        for (index, &error) in errors.take(self.reach).enumerate() {
            score += f64::from(error) * error_score - (raised - usual);
            if score > best_score {
                best_score = score;
                spoilt = index + 1;
            }
        }
        spoilt.max(CHANCE_BITS).min(self.reach).min(self.held.len())
    }

    /// The oldest held bits that are to be left out, once that can be told or `must` be. They are then forgotten.
    pub fn drop_spoilt_head(&mut self, must: bool) -> usize {
        if !self.follows_break || (self.held.len() < self.reach && !must) {
            return 0;
        }
        self.follows_break = false;
        let count = self.spoilt(self.held.iter());
        self.held.drain(..count);
        count
    }

    /// The same for the newest, at a break.
    pub fn drop_spoilt_tail(&mut self) -> usize {
        self.follows_break = true;
        let count = self.spoilt(self.held.iter().rev());
        self.held.truncate(self.held.len() - count);
        count
    }

    /// The oldest held bits that no break could now spoil.
    pub fn safe(&self) -> usize {
        self.held.len().saturating_sub(self.reach)
    }
}
