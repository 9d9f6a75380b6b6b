//! Which of the signals in a recording is the one that a receiver's settings mean.

use super::entry::Entry;
use crate::dsp::survey::Emission;
use crate::dsp::wrap;

/// Timing recovery takes up this share of error in the symbol rate.
pub const TRACKED_ERROR: f64 = 1.1e-3;
/// A stated rate is corrected by at most this share.
const CORRECTED_ERROR: f64 = 0.1;
/// A signal is at a stated carrier if it is within this many symbol rates.
const AT_CARRIER: f64 = 0.6;
/// A signal nearer to the carrier is waited for until it has had this many symbols, which is two of the longest frames.
const RIVAL_SYMBOLS: f64 = 140_000.0;
/// A roll-off is taken as it stands after this many symbols.
const ROLLOFF_SYMBOLS: f64 = 50_000.0;

/// What the settings say of the signal. Frequencies are in cycles per sample.
pub struct Wanted {
    pub symbol_rate: Option<f64>,
    pub carrier: Option<f64>,
    pub search: Option<f64>,
    pub has_rolloff: bool,
    /// With no frames to go by, a narrow part of a signal can pass for one.
    pub takes_strongest: bool,
    /// Whether every signal has a mirror image, as in audio.
    pub is_real_passband: bool,
}

impl Wanted {
    fn distance(&self, signal: &Emission) -> f64 {
        wrap(signal.centre - self.carrier.unwrap_or(0.0)).abs()
    }

    /// Whether it is on the other side of 0 Hz, in real samples.
    pub fn is_mirror_image(&self, signal: &Emission) -> bool {
        let side = self.carrier.map_or(1.0, f64::signum);
        self.is_real_passband && side * signal.centre < -signal.width / 4.0
    }

    /// Whether the receiver would look where this signal is.
    fn is_in_reach(&self, signal: &Emission) -> bool {
        if self.is_real_passband && self.carrier.is_none() {
            // At 0 Hz and at half the sample rate, real noise is its own mirror image, and looks like BPSK.
            return signal.centre.min(0.5 - signal.centre) > signal.width / 4.0;
        }
        match (self.search, self.carrier) {
            (Some(search), _) => self.distance(signal) <= search + signal.width / 4.0,
            (None, Some(_)) => self.distance(signal) <= AT_CARRIER * signal.width,
            (None, None) => true,
        }
    }

    /// As a share of the stated rate, or 0 if there is none.
    pub fn rate_error(&self, signal: &Emission) -> f64 {
        self.symbol_rate
            .map_or(0.0, |stated| (signal.width / stated - 1.0).abs())
    }

    /// Less is better: the stated rate first, and then the stated carrier.
    fn rank(&self, signal: &Emission) -> f64 {
        if self.takes_strongest {
            return -signal.power;
        }
        let is_off_rate = signal.pulse.is_some() && self.rate_error(signal) > TRACKED_ERROR;
        self.distance(signal) + if is_off_rate { 1.0 } else { 0.0 }
    }

    /// The best of the entries that have frames and a rate near enough.
    pub fn best<'a>(&self, entries: impl Iterator<Item = &'a Entry>) -> Option<&'a Entry> {
        let qualifies = |entry: &&Entry| {
            entry.identity.is_some()
                && self.is_in_reach(&entry.emission)
                && self.rate_error(&entry.emission) <= CORRECTED_ERROR
        };
        let rank = |entry: &Entry| self.rank(&entry.emission);
        entries
            .filter(qualifies)
            .min_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// Whether more samples could still change the choice or its roll-off, when it has been in view for so many.
    pub fn is_open(&self, choice: &Emission, entries: &[&Entry], samples: u64) -> bool {
        let symbols = |signal: &Emission| signal.width * samples as f64;
        let is_settled = self.has_rolloff || choice.pulse.is_some_and(|pulse| pulse.is_settled);
        let is_rival = |entry: &&Entry| {
            let signal = &entry.emission;
            !entry.is_identified()
                && self.is_in_reach(signal)
                && self.rank(signal) < self.rank(choice)
                && self.rate_error(signal) < 4.0 * CORRECTED_ERROR
                && symbols(signal) < RIVAL_SYMBOLS
        };
        (!is_settled && symbols(choice) < ROLLOFF_SYMBOLS) || entries.iter().any(is_rival)
    }
}
