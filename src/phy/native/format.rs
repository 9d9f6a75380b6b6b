//! This format's settings, its chains, and what it has to say about a run.

use super::block_types::{self, Decoding, Deinterleaving, Erasing, Layout};
use super::header::VERSION;
use super::recogniser::recogniser;
use super::spread::Spreading;
use super::{Axes, layout};
use crate::Result;
use crate::blueprint::waveform::Band;
use crate::blueprint::{BlockType, Host, SchemeChoice, Spec};
use crate::coding::{Decision, DecoderOptions, OuterCode, Scheme, id};
use crate::dsp::{Recogniser, Repairs, Waveform};
use crate::measure::{Statistics, to_db};
use crate::phy::format::About;
use crate::phy::{AirFormat, Choices, FrameModem, Receiver, Transmitter};
use crate::setting::{Given, Group, Role};
use crate::text::{engineering, plural};
use std::sync::Arc;

/// A little under the symbols in a full frame.
const FRAME_SYMBOLS: f64 = 17_000.0;

/// From zero to full scale, in deviations of one axis. Two Gaussian values in 10⁹ lie beyond it.
const GAUSSIAN_HEADROOM: f64 = 6.0;

/// Good codes of up to so many bits per complex symbol work on one axis at an Es/N0 under 5 dB.
const MOST_BITS_WHEN_WEAK: f64 = 2.5;

/// The frames' spread may be this many times what was asked for, since it is a whole number of them.
const SPREAD_ROUNDING: f64 = 2.0;
/// A spread helps little if it is shorter than so many periods of the Doppler spread.
const LEAST_FADES_SPANNED: f64 = 2.0;

pub struct Native {
    role: Role,
    scheme: Scheme,
    axes: Axes,
    decision: Decision,
    spreading: Spreading,
    /// Whether the scheme is only the default.
    scheme_assumed: bool,
}

impl Native {
    fn check(&self, scheme: &Scheme) -> Result<()> {
        let bytes = self.axes.frame_bytes(scheme)?;
        let decision = if self.role.has_both_ends() {
            self.decision
        } else {
            Decision::Soft
        };
        scheme.value_decoder(DecoderOptions::new(decision, bytes))?;
        Ok(())
    }

    /// A weak signal on one axis passes for an IQ imbalance, and the start of its repair can cost a long code a frame. Where
    /// such codes work, a true imbalance is far below the noise.
    fn repairs(&self) -> Repairs {
        let mut repairs = layout::repairs(&self.scheme);
        let works_when_weak =
            !self.scheme.has_trellis() && self.scheme.bits_per_symbol() <= MOST_BITS_WHEN_WEAK;
        if self.axes == Axes::I && works_when_weak {
            repairs.imbalance = false;
        }
        repairs
    }

    /// A lone receiver's scheme overrules the decoder's settings in the headers. A link may change them as it runs.
    fn sets_own_decoder(&self) -> bool {
        self.role == Role::Receive && id::has_decoder_settings(self.scheme.id())
    }

    /// A block that reads the scheme from each frame, and so needs to be told only what a header cannot say.
    pub fn following(&self, kind: &'static str) -> Spec {
        if id::is_checksum(self.scheme.id()) || self.sets_own_decoder() {
            Spec::new(kind).with(&SchemeChoice::of(&self.scheme))
        } else {
            Spec::new(kind)
        }
    }

    /// The blocks from the payload to frames of symbols.
    pub fn encoding_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let source = Spec::new("frame_source")
            .with(&SchemeChoice::of(&self.scheme))
            .with(&Layout { axes: self.axes })
            .with(&self.spreading)
            .with(&end.sending);
        let mut chain = vec![
            source,
            Spec::new("frame_scrambler"),
            self.following("frame_encoder"),
            self.following("frame_mapper"),
        ];
        if self.spreading.spread.is_some() {
            chain.push(self.following("frame_interleaver"));
        }
        chain
    }

    /// The blocks from frames of symbols to the meter.
    pub fn decoding_chain(&self, end: &Receiver) -> Vec<Spec> {
        let mut chain = Vec::new();
        // A lone receiver learns from the frames whether they are spread.
        if self.spreading.spread.is_some() || self.role == Role::Receive {
            chain.push(self.following("frame_deinterleaver"));
        }
        chain.extend(self.after_deinterleaving(end));
        chain
    }

    fn after_deinterleaving(&self, end: &Receiver) -> Vec<Spec> {
        let mut decoding = Decoding {
            decision: self.decision,
            keep_up: None,
            traceback: None,
        };
        if end.on_air || end.realtime {
            decoding.keep_up = Some(end.band.symbol_rate);
        }
        // A decoder that is built beforehand spares a radio's first frame the wait.
        let decoder = if end.on_air && !id::has_decoder_settings(self.scheme.id()) {
            Spec::new("frame_decoder").with(&SchemeChoice::of(&self.scheme))
        } else {
            self.following("frame_decoder")
        };
        vec![
            decoder.with(&decoding),
            Spec::new("frame_scrambler"),
            self.following("frame_meter").with(&end.metering),
        ]
    }

    /// Says so if a simulated link had errors in fades that outlast its spread.
    fn spread_too_short(&self, statistics: &Statistics, given: &dyn Given) -> Option<String> {
        let seconds = self.spreading.spread?;
        let doppler: f64 = given.text("fading")?.parse().ok()?;
        if statistics.frames_in_error == 0 || seconds * doppler >= LEAST_FADES_SPANNED {
            return None;
        }
        Some(format!(
            "A spread of {}s helps little in fading of {}Hz, whose fades can outlast it; give a --spread of many times {}s.",
            engineering(seconds),
            engineering(doppler),
            engineering(doppler.recip())
        ))
    }

    /// Flags that the frames overruled.
    fn overruled(&self, received: &str, statistics: &Statistics, given: &dyn Given) -> Vec<String> {
        let mut doubts = Vec::new();
        let expected = self.scheme.name();
        let (received_inner, received_outer) = OuterCode::split_off(received);
        if given.is_direct("scheme") && received_inner != OuterCode::split_off(expected).0 {
            doubts.push(format!(
                "--scheme {expected} has no effect: the frames say {received}."
            ));
        }
        let wanted_outer = given.text("outer").and_then(|name| name.parse().ok());
        if given.is_direct("outer") && wanted_outer != received_outer {
            doubts.push(format!("--outer has no effect: the frames say {received}."));
        }
        if given.is_direct("axes") && statistics.axes != Some(self.axes) {
            let said = if self.axes == Axes::I { "iq" } else { "i" };
            doubts.push(format!("--axes has no effect: the frames say {said}."));
        }
        if given.is_direct("spread")
            && let Some(wanted) = self.spreading.spread
        {
            match statistics.spread_seconds {
                None => doubts.push("--spread has no effect: the frames are not spread.".into()),
                Some(seconds) if (seconds / wanted).ln().abs() > SPREAD_ROUNDING.ln() => {
                    let said = engineering(seconds);
                    doubts.push(format!("--spread has no effect: the frames say {said}s."));
                }
                Some(_) => {}
            }
        }
        doubts
    }
}

/// `number` is the scheme's in the header.
fn remedy_for_unknown(number: u64) -> String {
    if id::is_checksum(number) {
        return "give the transmitter's with --scheme".into();
    }
    format!("its number is {number:#014x}, which a newer trellink may know")
}

impl FrameModem for Native {
    fn modulator(&self, band: &Band, backoff: f64) -> Vec<Spec> {
        vec![Spec::new("framer"), band.shaper(backoff)]
    }

    fn demodulator(&self, band: &Band, raw: bool) -> Vec<Spec> {
        vec![
            band.tuner("frame_tuner", self.repairs(), raw),
            band.timing_recovery(),
            self.following("frame_sync").with(&Erasing { raw }),
        ]
    }

    fn periods(&self, payload_symbols: usize) -> f64 {
        layout::frame_symbols(payload_symbols) as f64
    }
}

impl AirFormat for Native {
    fn about() -> About {
        About {
            name: "trellink",
            title: "trellink",
            keys: Spreading::KEYS.to_vec(),
            unused_keys: &[],
            guesses: &[&[]],
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let format = Self {
            role: choices.role,
            scheme: choices.scheme.clone(),
            axes: choices.axes,
            decision: choices.decision,
            spreading: Spreading::read(choices.given)?,
            scheme_assumed: choices.given.text("scheme").is_none(),
        };
        if choices.role != Role::Receive {
            format.check(choices.scheme)?;
        }
        Ok(format)
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let mut chain = self.encoding_chain(end);
        chain.extend(self.modulator(&end.band, end.backoff));
        chain
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let mut chain = self.demodulator(&end.band, end.raw);
        if self.role == Role::Receive && self.spreading.spread.is_none() {
            // The frames may yet be spread, but they are seldom worth a block that would copy them all.
            let sync = chain.pop().expect("a demodulator ends in frame sync");
            chain.push(sync.with(&Deinterleaving { deinterleave: true }));
            chain.extend(self.after_deinterleaving(end));
        } else {
            chain.extend(self.decoding_chain(end));
        }
        chain
    }

    fn is_two_way() -> bool {
        true
    }

    fn frame_modem(self: Arc<Self>) -> Option<Arc<dyn FrameModem>> {
        Some(self)
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(waveform)
    }

    fn bits_per_symbol(&self, scheme: &Scheme) -> f64 {
        self.axes.bits_per_symbol(scheme)
    }

    fn is_on_one_axis(&self) -> bool {
        self.axes == Axes::I
    }

    fn least_backoff_db(&self) -> f64 {
        if !self.scheme.structure().is_nearly_gaussian() {
            return 0.0;
        }
        let power_per_axis = 1.0 / self.axes.values_per_symbol() as f64;
        to_db(GAUSSIAN_HEADROOM.powi(2) * power_per_axis).ceil()
    }

    fn has_choice_of_scheme(&self) -> bool {
        true
    }

    fn carries(&self, scheme: &Scheme) -> bool {
        self.check(scheme).is_ok()
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        if self.scheme_assumed && self.role != Role::Receive {
            return vec![(
                "scheme",
                OuterCode::split_off(self.scheme.name()).0.to_owned(),
            )];
        }
        Vec::new()
    }

    fn doubts(&self, statistics: &Statistics, given: &dyn Given) -> Vec<String> {
        let mut doubts = Vec::new();
        let Some(received) = statistics.scheme.as_deref() else {
            return doubts;
        };
        if statistics.decision_replaced {
            doubts.push(format!(
                "{received} has no --decision {}, so soft decisions were used.",
                self.decision
            ));
        }
        if statistics.effort.timeouts > 0 {
            doubts.push(format!(
                "{} timed out in the sequential decoder, which guessed the bits that it had not reached; raise Eb/N0 or the scheme's limit=, or in real time lower the symbol rate.",
                plural(statistics.effort.timeouts, "block")
            ));
        }
        if statistics.frames_unknown > 1 {
            doubts.push(format!(
                "Some frames are in an unknown scheme, and are left out; {}.",
                remedy_for_unknown(statistics.unknown_scheme)
            ));
        }
        doubts.extend(self.spread_too_short(statistics, given));
        if self.role == Role::Receive {
            doubts.extend(self.overruled(received, statistics, given));
        }
        doubts
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        if statistics.frames_two_way > 0 {
            return Some(
                "the frames are those of a two-way link, which needs answers; use `trellink peer`"
                    .into(),
            );
        }
        if statistics.frames_incomplete > 0
            && let Some(seconds) = statistics.spread_seconds
        {
            return Some(format!(
                "the frames are spread over {}s, and no group of them arrived whole; give at least twice that much signal",
                engineering(seconds)
            ));
        }
        Some(match statistics.unknown_version? {
            VERSION => format!(
                "frames arrive in an unknown scheme that is not in the catalogue; {}",
                remedy_for_unknown(statistics.unknown_scheme)
            ),
            version => {
                format!(
                    "frames arrive in air format {version}, and this trellink reads {VERSION}; use a newer one"
                )
            }
        })
    }

    fn advice(&self, periods: f64) -> Vec<String> {
        let mut advice = Vec::new();
        if periods < FRAME_SYMBOLS {
            advice.push(
                "give more signal: a frame takes about 18000 symbols, so the input is too short or truncated".into(),
            );
        }
        advice.push("for other equipment, add --framing prbs, ccsds, dvbs2, dvbs or v17; --framing none gives bare symbols".into());
        advice
    }
}
