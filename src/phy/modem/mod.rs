//! The blocks between symbols and samples, for the air formats that have a choice of [`Modulation`].
//!
//! A modulator takes one symbol to a period. A demodulator gives one, soft and of about unit energy, and starts each
//! block of them with a [`Tag::Carrier`](crate::stage::Tag::Carrier). The format settles what a blind receiver cannot.
//!
//! | Modulation | Symbols | Left open |
//! |---|---|---|
//! | BPSK, QPSK, 8-PSK, 16-QAM | The constellation's | Any turn that leaves it as it is, and a mirror |
//! | OQPSK | QPSK's | The sign of each rail, and whether a Q goes with the I before it or after it |
//! | GMSK | Laurent's real pseudo-symbols. The frequency is high where one equals the one before it | The sign |
//! | 2-FSK | Real, and positive for the upper tone | A mirror, which negates them |
//! | 4-FSK | The tone's first bit on I and its second on Q: 00, 01, 11, 10 from the lowest up | A mirror, which negates I |

mod modulation;

pub use modulation::Modulation;

use super::{Receiver, Transmitter};
use crate::Result;
use crate::blueprint::waveform::Points;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::Axes;
use crate::dsp::{CarrierRecovery, Front, Waveform};

settings! {
    /// The choice of modulation, for the air formats that have one.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct ModemSettings {
        /// The modulation [default: bpsk; rx finds it in a recording]
        modulation: Option<Modulation> => Choice(Modulation::NAMES);
        /// FSK: the outermost tone's distance from the carrier [default: tones one symbol rate apart; rx finds it]
        deviation: Option<f64> => Number(Hertz, 0.1, 5e9);
        /// The Gaussian filter's bandwidth times the symbol period [default: 0.35 for gmsk, and no filter for FSK]
        bt: Option<f64> => Number(Plain, 0.2, 10.0), as "BT";
    }
}

/// The samples per symbol that a modulation needs, and those that it gets if nothing is said.
#[derive(Clone, Copy, Debug)]
pub struct Oversampling {
    pub least: f64,
    pub usual: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Modem {
    pub modulation: Modulation,
    pub deviation: Option<f64>,
    pub bt: Option<f64>,
    /// Whether the 4-FSK demodulator gives a soft 4-PAM level on I, in place of two bits.
    pub levels: bool,
}

impl Modem {
    /// `usual` is the modulation if the settings name none.
    pub fn new(settings: &ModemSettings, usual: Modulation) -> Result<Self> {
        let modulation = settings.modulation.unwrap_or(usual);
        require!(
            settings.deviation.is_none() || modulation.is_fsk(),
            "--deviation has no effect on {modulation}; remove it, or give --modulation fsk2 or fsk4"
        );
        require!(
            settings.bt.is_none() || modulation.is_fsk() || modulation == Modulation::Gmsk,
            "--bt has no effect on {modulation}; remove it, or give --modulation gmsk, fsk2 or fsk4"
        );
        Ok(Self {
            modulation,
            deviation: settings.deviation,
            bt: settings.bt,
            levels: false,
        })
    }

    /// `None` where it follows from the roll-off.
    pub fn oversampling(&self, _symbol_rate: f64) -> Option<Oversampling> {
        None
    }

    /// The blocks from the symbols to the samples.
    pub fn modulator(&self, end: &Transmitter) -> Vec<Spec> {
        vec![end.band.shaper(end.backoff)]
    }

    fn axes(&self) -> Axes {
        if self.modulation.bits() == 1 {
            Axes::I
        } else {
            Axes::Iq
        }
    }

    /// The blocks from the samples to the symbols. `tuner` is the format's own, for a modulation that uses one.
    pub fn demodulator(&self, end: &Receiver, tuner: Spec) -> Vec<Spec> {
        let points = Points {
            constellation: Some(self.modulation.shape().to_string()),
            scheme: None,
            axes: self.axes(),
        };
        vec![
            tuner,
            end.band.timing_recovery(),
            Spec::new("carrier_recovery").with(&points),
        ]
    }

    /// The same for a recogniser, which is given samples of this waveform near 0 Hz.
    pub fn front(&self, waveform: &Waveform) -> Result<Front> {
        let carrier = CarrierRecovery::new(&self.modulation.shape().to_string(), self.axes())?;
        Ok(Front::of_timing(waveform).then(carrier, 2 * CarrierRecovery::MAX_OUTPUT))
    }
}

/// The block types that the modems use, beside the general ones.
pub fn block_types<H: Host>() -> Vec<BlockType<H>> {
    Vec::new()
}
