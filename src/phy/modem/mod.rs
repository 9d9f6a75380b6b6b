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

pub use modulation::{Keying, Modulation};

use super::{Receiver, Transmitter};
use crate::Result;
use crate::blueprint::modems::{self, Gaussian, Levels, Sampling, Search, Tones};
use crate::blueprint::waveform::{Band, Level, Points};
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::Axes;
use crate::dsp::survey::Kind;
use crate::dsp::{CarrierRecovery, Demodulator, Front, Fsk, LEAST_SPACING, Waveform};
use crate::stage::Pipe;

/// GMSK's main lobe is this many bit rates wide.
const LEAST_GMSK_SAMPLES: f64 = 1.5;

settings! {
    /// The choice of modulation, for the air formats that have one.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct ModemSettings {
        /// The modulation [default: bpsk; in a recording, rx finds that of a pattern or of frames]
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

    /// Whether it may receive a signal of this kind. Two tones are not always told from four, and GMSK is FSK too.
    pub fn suits(&self, kind: Kind) -> bool {
        match self.modulation {
            Modulation::Oqpsk => kind == Kind::Oqpsk,
            Modulation::Gmsk => kind == Kind::Gmsk,
            Modulation::Fsk2 => matches!(kind, Kind::Fsk { .. } | Kind::Gmsk),
            Modulation::Fsk4 => matches!(kind, Kind::Fsk { .. }),
            _ => kind == Kind::Plain,
        }
    }

    /// The general keys that have no effect on it.
    pub fn unused_keys(&self) -> &'static [&'static str] {
        match self.modulation {
            Modulation::Oqpsk => &["raw_receiver"],
            Modulation::Gmsk | Modulation::Fsk2 | Modulation::Fsk4 => &["raw_receiver", "rolloff"],
            _ => &[],
        }
    }

    fn tones(&self) -> Tones {
        Tones {
            tones: 1 << self.modulation.bits(),
            deviation: self.deviation,
        }
    }

    /// `None` where it follows from the roll-off.
    pub fn oversampling(&self, symbol_rate: f64) -> Option<Oversampling> {
        if self.modulation == Modulation::Gmsk {
            return Some(Oversampling {
                least: LEAST_GMSK_SAMPLES,
                usual: modems::GMSK_SAMPLES_PER_SYMBOL,
            });
        }
        if !self.modulation.is_fsk() {
            return None;
        }
        // Carson's rule. A receiver that is not told the deviation may meet the narrowest.
        let gaps = (self.tones().tones - 1) as f64;
        let stated = self.deviation.map(|hertz| 2.0 * hertz / symbol_rate);
        let least = stated.unwrap_or(gaps * LEAST_SPACING) + 1.0;
        Some(Oversampling {
            least: (1000.0 * least.max(LEAST_GMSK_SAMPLES)).ceil() / 1000.0,
            usual: modems::usual_samples_per_symbol(stated.unwrap_or(gaps) + 1.0),
        })
    }

    /// Its block of one of these types, with the settings that both ends have. `None` for a plain linear modulation.
    fn own_block(&self, band: &Band, [oqpsk, gmsk, fsk]: [&'static str; 3]) -> Option<Spec> {
        let sampling = Sampling {
            samples_per_symbol: Some(band.sample_rate / band.symbol_rate),
        };
        let filter = Gaussian { bt: self.bt };
        let block = match self.modulation {
            Modulation::Oqpsk => Spec::new(oqpsk).with(&band.pulse()),
            Modulation::Gmsk => Spec::new(gmsk).with(&sampling).with(&filter),
            Modulation::Fsk2 | Modulation::Fsk4 => Spec::new(fsk)
                .with(&sampling)
                .with(&self.tones())
                .with(&filter),
            _ => return None,
        };
        Some(block.with(&band.place()))
    }

    /// The blocks from the symbols to the samples.
    pub fn modulator(&self, end: &Transmitter) -> Vec<Spec> {
        let backoff = end.backoff;
        let types = ["oqpsk_modulator", "gmsk_modulator", "fsk_modulator"];
        match self.own_block(&end.band, types) {
            Some(block) => vec![block.with(&Level { backoff })],
            None => vec![end.band.shaper(backoff)],
        }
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
        let types = ["oqpsk_demodulator", "gmsk_demodulator", "fsk_demodulator"];
        if let Some(mut block) = self.own_block(&end.band, types) {
            if self.levels && self.modulation == Modulation::Fsk4 {
                block = block.with(&Levels { levels: true });
            }
            let search = Some(end.band.search);
            return vec![block.with(&Search { search })];
        }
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
        let demodulator = match self.modulation {
            Modulation::Oqpsk => Demodulator::oqpsk(waveform),
            Modulation::Gmsk => {
                Demodulator::gmsk(waveform, self.bt.unwrap_or(Demodulator::USUAL_BT))?
            }
            Modulation::Fsk2 | Modulation::Fsk4 => {
                // A waveform has no hertz, so the deviation is found afresh.
                Demodulator::fsk(waveform, &Fsk::new(self.tones().tones)?)?
            }
            _ => return self.linear_front(waveform),
        };
        Ok(Front {
            delay: demodulator.look_ahead(),
            pipe: Pipe::new(demodulator),
            samples_per_symbol: waveform.samples_per_symbol,
        })
    }

    fn linear_front(&self, waveform: &Waveform) -> Result<Front> {
        let carrier = CarrierRecovery::new(&self.modulation.shape().to_string(), self.axes())?;
        Ok(Front::of_timing(waveform).then(carrier, 2 * CarrierRecovery::MAX_OUTPUT))
    }
}

/// The block types that the modems use, beside the general ones.
pub fn block_types<H: Host>() -> Vec<BlockType<H>> {
    modems::types()
}
