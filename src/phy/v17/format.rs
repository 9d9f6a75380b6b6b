//! This format's settings, its chains, and what it has to say about a run.

use super::block_types::{self, Listening};
use super::code::BitRate;
use super::recogniser::V17Recogniser;
use super::training::Training;
use super::{CARRIER_HZ, ROLLOFF, SYMBOL_RATE};
use crate::Result;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::Scheme;
use crate::dsp::{Recogniser, Waveform};
use crate::measure::Statistics;
use crate::phy::format::{About, Audio};
use crate::phy::{AirFormat, Choices, Receiver, Swept, Transmitter};
use crate::setting::{Given, Group, Role};

pub const RATES: &[&str] = &["7200", "9600", "12000", "14400"];

/// The rate that is sent when none is given.
pub const USUAL_RATE: BitRate = BitRate::Bps14400;

settings! {
    /// The settings of V.17, for a run whose framing is `v17`.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct V17Settings {
        /// Bits per second [default: send 14400, receive any]
        bit_rate: Option<BitRate> => Choice(RATES);
        /// The training that starts a burst; short is for one after a long one [default: long]
        training: Option<Training> => Choice(&["long", "short"]), for "lt";
        /// Send 0.2 s of bare carrier before the training, against talker echo
        echo_protection: bool = "false" => Flag, for "lt";
    }
}

pub struct V17 {
    settings: V17Settings,
}

impl V17 {
    fn rate(&self) -> BitRate {
        self.settings.bit_rate.unwrap_or(USUAL_RATE)
    }
}

impl AirFormat for V17 {
    fn about() -> About {
        About {
            name: "v17",
            title: "V.17",
            keys: V17Settings::KEYS.to_vec(),
            unused_keys: &[
                "threads",
                "scheme",
                "outer",
                "decision",
                "axes",
                "search",
                "raw_receiver",
            ],
            guesses: &[&[]],
            refinements: &[],
        }
    }

    fn audio() -> Option<Audio> {
        Some(Audio {
            symbol_rate: SYMBOL_RATE,
            carrier: CARRIER_HZ,
            rolloff: ROLLOFF,
            sample_rate: 8000.0,
            // On a telephone line that is −13 dBm0, a fax machine's usual level.
            backoff: 16.0,
        })
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let mut settings = V17Settings::read(choices.given)?;
        if choices.role != Role::Receive {
            settings.bit_rate.get_or_insert(USUAL_RATE);
        }
        Ok(Self { settings })
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        vec![
            Spec::new("v17_source")
                .with(&self.settings)
                .with(&end.sending),
            Spec::new("v17_modulator").with(&self.settings),
            end.band.shaper(end.backoff),
        ]
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let listening = Listening {
            bit_rate: self.settings.bit_rate,
            sample_rate: Some(end.band.sample_rate),
            carrier: end.band.carrier,
        };
        vec![
            Spec::new("v17_demodulator").with(&listening),
            Spec::new("v17_meter").with(&end.metering),
        ]
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        Ok(Box::new(V17Recogniser::new(waveform)))
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        self.rate().bits_per_symbol() as f64
    }

    fn swept(&self) -> Option<Swept> {
        Some(Swept {
            name: self.rate().scheme().into(),
            frame_bytes: None,
            is_checked: false,
        })
    }

    fn is_framed(&self) -> bool {
        false
    }

    fn is_on_one_axis(&self) -> bool {
        false
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        match self.settings.bit_rate {
            Some(rate) => vec![("bit_rate", rate.bits_per_second().to_string())],
            None => Vec::new(),
        }
    }

    fn doubts(&self, _: &Statistics, _: &dyn Given) -> Vec<String> {
        Vec::new()
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        let scheme = statistics.scheme.as_deref()?;
        let mut rates = BitRate::ALL.into_iter();
        let bits = rates
            .find(|rate| rate.scheme() == scheme)?
            .bits_per_second();
        Some(format!(
            "the signal is at {bits} bit/s; give --bit-rate {bits}, or none"
        ))
    }

    fn advice(&self, _: f64) -> Vec<String> {
        vec!["check that the recording has the training at the start of a burst, without which V.17 is not received".into(),
"if the recording has two channels, put the signal on the first, since only that is read".into()]
    }
}
