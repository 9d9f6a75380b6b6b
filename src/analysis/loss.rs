//! The implementation loss of a curve that was measured through radios.

use super::{Curve, Measure};

/// A point can be read off if its interval reaches no higher than this many times its BER.
const WIDEST_INTERVAL: f64 = 1.5;

/// The extra Eb/N0 that a measured [`Curve`] needs to equal the ideal decoder's.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loss {
    /// In dB. It can be a little below 0 by chance.
    pub db: f64,
    /// The BER at which it is read.
    pub ber: f64,
}

impl Curve {
    /// For a curve that was measured through radios: the one among `curves` of the same scheme and decoder, with ideal
    /// synchronisation in Gaussian noise.
    pub fn ideal_among<'a>(&self, curves: &'a [Self]) -> Option<&'a Self> {
        self.setup().radio()?;
        let mut ideal = self.setup().clone();
        ideal.waveform = None;
        curves
            .iter()
            .find(|curve| curve.setup().key() == ideal.key())
    }

    /// Its loss against `ideal` at this BER. If either does not cross that, it is read at the lowest point that has
    /// errors enough.
    pub fn loss(&self, ideal: &Self, ber: f64) -> Option<Loss> {
        if let (Some(measured), Some(best)) = (self.crossing(ber), ideal.crossing(ber)) {
            let db = measured.ebn0_db - best.ebn0_db;
            return Some(Loss { db, ber });
        }
        for point in self.points().iter().rev() {
            if let Some(estimate) = point.tally.estimate(Measure::Bits)
                && estimate.high <= WIDEST_INTERVAL * estimate.rate
                && let Some(best) = ideal.crossing(estimate.rate)
            {
                return Some(Loss {
                    db: point.ebn0_db - best.ebn0_db,
                    ber: estimate.rate,
                });
            }
        }
        None
    }
}
