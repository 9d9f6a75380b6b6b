//! This format's chains, and what it has to say about a run.

use super::block_types::{self, Blanking, Signalling};
use super::mode::MOST_SYMBOLS;
use super::recogniser::recogniser;
use super::settings::{FrameSettings, ScramblingSettings, USUAL_MODCOD};
use super::{Mode, Packer};
use crate::Result;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::Scheme;
use crate::dsp::{Recogniser, Repairs, Waveform};
use crate::measure::Statistics;
use crate::phy::format::About;
use crate::phy::transport::ModcodSettings;
use crate::phy::{AirFormat, Choices, Receiver, Swept, Transmitter};
use crate::setting::{Given, Group, Role};

pub struct Dvbs2 {
    role: Role,
    modcods: ModcodSettings,
    frames: FrameSettings,
    scrambling: ScramblingSettings,
    modes: Vec<Mode>,
}

impl Dvbs2 {
    /// A receiver's flags that the frames overruled.
    fn overruled(&self, received: Mode, given: &dyn Given) -> Vec<String> {
        let is_listed = |mode: &Mode| mode.modcod() == received.modcod();
        let agreements = [
            ("modcod", self.modes.iter().any(is_listed)),
            (
                "short_frames",
                self.frames.short_frames == received.is_short(),
            ),
            ("pilots", self.frames.pilots == received.has_pilots()),
        ];
        let mut doubts = Vec::new();
        for (key, agrees) in agreements {
            if given.is_direct(key) && !agrees {
                let flag = key.replace('_', "-");
                doubts.push(format!(
                    "--{flag} has no effect: the frames say {received}."
                ));
            }
        }
        doubts
    }
}

impl AirFormat for Dvbs2 {
    fn about() -> About {
        About {
            name: "dvbs2",
            title: "DVB-S2",
            keys: [
                ModcodSettings::KEYS,
                FrameSettings::KEYS,
                ScramblingSettings::KEYS,
            ]
            .concat(),
            unused_keys: &["scheme", "outer", "decision", "axes", "baseband"],
            guesses: &[&[]],
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let modcods = ModcodSettings::read(choices.given)?;
        let frames = FrameSettings::read(choices.given)?;
        let modes = frames.modes(&modcods)?;
        let mut rolloff = Waveform::DEFAULT_ROLLOFF;
        if choices.role != Role::Receive {
            rolloff = Signalling::read(choices.given)?.rolloff;
        }
        Packer::new(&modes, rolloff)?;
        Ok(Self {
            role: choices.role,
            modcods,
            frames,
            scrambling: ScramblingSettings::read(choices.given)?,
            modes,
        })
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let rolloff = end.band.rolloff;
        let source = Spec::new("dvbs2_source")
            .with(&self.modcods)
            .with(&self.frames)
            .with(&Signalling { rolloff })
            .with(&end.sending);
        vec![
            source,
            Spec::new("dvbs2_modulator").with(&self.scrambling),
            end.band.shaper(end.backoff),
        ]
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        vec![
            end.band.tuner("dvbs2_tuner", Repairs::ALL, end.raw),
            end.band.timing_recovery(),
            Spec::new("dvbs2_sync"),
            Spec::new("dvbs2_decoder")
                .with(&self.scrambling)
                .with(&Blanking { raw: end.raw }),
            Spec::new("dvbs2_meter").with(&end.metering),
        ]
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(waveform)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        Mode::mean_bits_per_symbol(&self.modes)
    }

    fn is_on_one_axis(&self) -> bool {
        false
    }

    fn swept(&self) -> Option<Swept> {
        let names: Vec<String> = self.modes.iter().map(Mode::to_string).collect();
        let mut frame_bytes = None;
        if let [mode] = self.modes[..] {
            frame_bytes = Some(mode.data_bytes());
        }
        Some(Swept {
            name: format!("dvbs2:{}", names.join("+")),
            frame_bytes,
            is_checked: true,
        })
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        if self.role != Role::Receive && self.modcods.modcod.is_empty() {
            return vec![("modcod", USUAL_MODCOD.into())];
        }
        Vec::new()
    }

    fn doubts(&self, statistics: &Statistics, given: &dyn Given) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.role == Role::Receive
            && let Some(received) = statistics.scheme.as_deref().and_then(Mode::of_scheme_name)
            && received != Mode::DUMMY
        {
            doubts = self.overruled(received, given);
        }
        if statistics.frames_in_error > 0 && statistics.frames_in_error < statistics.frames {
            let rates = if statistics.bits() > 0 {
                "The error rate before decoding is that"
            } else {
                "The error rates before and after the LDPC decoder are those"
            };
            doubts.push(format!(
                "{rates} of the frames that decoded, and may be low."
            ));
        }
        doubts
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        let mode = Mode::of_scheme_name(statistics.scheme.as_deref()?)?;
        if mode != Mode::DUMMY {
            return None;
        }
        Some("the signal is DVB-S2, but has only dummy frames; give its transmitter a stream to send".into())
    }

    fn advice(&self, periods: f64) -> Vec<String> {
        if periods > 2.0 * MOST_SYMBOLS as f64 {
            return Vec::new();
        }
        vec![format!(
            "give more signal: a frame takes up to {MOST_SYMBOLS} symbols, so the input may hold no whole one"
        )]
    }
}
