//! Viterbi decoding of any trellis: the maximum-likelihood path (G. D. Forney, "The Viterbi algorithm", 1973).
//!
//! | Decoder | Arithmetic | Use |
//! |---|---|---|
//! | [`Viterbi`] | 16-bit integers | Any trellis. It hands over to the next two where they apply |
//! | [`Packed`] | 8-bit integers | Rate 1/2 on 2-PAM, QPSK or 4-PAM, with no weights |
//! | [`PerSurvivor`] | 16-bit integers | Noise that an equaliser has coloured |
//! | [`Oracle`] | Floating point | The reference for the others, and for a set decision delay |

mod grouping;
mod metrics;
mod oracle;
mod output;
mod packed;
mod pass;
mod per_survivor;
mod plan;
mod select;
mod survivors;
mod table;
mod weighted;
mod windowed;
mod windows;

pub use oracle::Oracle;
pub use packed::Packed;
pub use per_survivor::PerSurvivor;

use super::{Decision, Decode, DecoderOptions, Received, Trellis};
use crate::simd::{Level, Row};
use std::sync::Arc;
use windowed::{Wanted, Windowed};

/// Fills a buffer to its capacity, the first time. Most runs use only one of the decoders, and never touch the others' pages.
fn fill_room(rows: &mut Vec<Row>) -> &mut [Row] {
    rows.resize(rows.capacity(), Row::default());
    rows
}

/// The decoder of a trellis code, which takes the fastest way that the trellis allows.
pub struct Viterbi {
    windowed: Windowed,
    packed: Option<Packed>,
    per_survivor: Option<PerSurvivor>,
}

impl Viterbi {
    pub fn new(trellis: Arc<Trellis>, options: DecoderOptions) -> Self {
        let mut packed = None;
        let mut per_survivor = None;
        if options.decision == Decision::Soft {
            per_survivor = PerSurvivor::new(trellis.clone(), options);
        }
        if options.decision != Decision::Hard {
            // Without vectors each operation on bytes is a call, so there 16 bits are faster for all but four states.
            if trellis.states == 4 || !matches!(options.level, Level::Scalar) {
                packed = Packed::new(&trellis, options.level);
            }
        }
        Self {
            windowed: Windowed::new(trellis, options),
            packed,
            per_survivor,
        }
    }
}

impl Decode for Viterbi {
    fn decode_frame(&mut self, received: Received<'_>, data: &mut [u8]) {
        if let Some(decoder) = &mut self.per_survivor
            && decoder.accepts(received.whitening)
        {
            decoder.decode(received.values, received.whitening, data);
            return;
        }
        match &mut self.packed {
            Some(packed) if !received.is_weighted() && !packed.is_off_scale(received.values) => {
                packed.decode_frame(received, data);
            }
            _ => self.windowed.decode(received, Wanted::Data, data),
        }
    }

    fn absorb_gain(&mut self, gain: f32) -> bool {
        if self.windowed.slices() {
            return false;
        }
        self.windowed.absorb_gain(gain);
        if let Some(packed) = &mut self.packed {
            packed.absorb_gain(gain);
        }
        true
    }

    fn most_likely_labels(&mut self, received: &[f32], labels: &mut [u8]) -> bool {
        // Without weights, the variance does not matter.
        self.windowed
            .decode(Received::new(received, 0.0), Wanted::Labels, labels);
        true
    }
}
