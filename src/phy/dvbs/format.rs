//! This format's chains, and what it has to say about a run.

use super::block_types;
use super::rate::CodeRate;
use super::receive::DvbsDecoder;
use super::recogniser::recogniser;
use crate::Result;
use crate::blueprint::waveform::Points;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::{Axes, Decision, Scheme};
use crate::dsp::{Recogniser, Repairs, Waveform};
use crate::measure::Statistics;
use crate::phy::format::{About, Swept};
use crate::phy::transport::{ModcodSettings, PACKET_BYTES};
use crate::phy::{AirFormat, Choices, Receiver, Transmitter};
use crate::setting::{Given, Group, Role};
use crate::text::plural;

/// A sweep's trial is far longer than the 27 packets' time that the interleaver takes to fill and to empty.
const PACKETS_PER_TRIAL: u64 = 512;
/// From this share of lost packets on, leaving them out makes `inner_ber` too low by a tenth or more.
const BIASING_PER: f64 = 0.03;

pub struct Dvbs {
    /// `None` for a lone receiver.
    sent: Option<CodeRate>,
    /// The only rate that a lone receiver takes, if it was told one.
    only: Option<CodeRate>,
}

pub(super) fn stated_rate(given: &dyn Given) -> Result<Option<CodeRate>> {
    let origin = given.origin("modcod");
    match &ModcodSettings::read(given)?.names()[..] {
        [] => Ok(None),
        [name] => match name.parse::<CodeRate>() {
            Ok(rate) => Ok(Some(rate)),
            Err(error) => Err(error.at(format!("{origin} for DVB-S"))),
        },
        _ => Err(invalid!(
            "{origin}: DVB-S keeps to one code rate; give one, or --framing dvbs2"
        )),
    }
}

fn block(kind: &'static str, rate: Option<CodeRate>) -> Spec {
    let modcod = Vec::from_iter(rate.map(|rate| rate.modcod().to_owned()));
    Spec::new(kind).with(&ModcodSettings { modcod })
}

fn refuse_what_it_lacks(choices: &Choices<'_>) -> Result<()> {
    require!(
        !choices.given.is_direct("scheme"),
        "--scheme {}: DVB-S has its own codes; remove it, and choose --modcod",
        choices.scheme.name()
    );
    require!(
        !choices.baseband,
        "DVB-S is QPSK, which needs a carrier; remove --baseband"
    );
    require!(
        choices.decision == Decision::Soft,
        "{} {}: DVB-S is decoded from soft decisions only; give --decision soft",
        choices.given.origin("decision"),
        choices.decision
    );
    Ok(())
}

impl AirFormat for Dvbs {
    fn about() -> About {
        About {
            name: "dvbs",
            title: "DVB-S",
            keys: ModcodSettings::KEYS.to_vec(),
            unused_keys: &["outer", "axes", "threads"],
            guesses: &[&[]],
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        refuse_what_it_lacks(choices)?;
        let mut dvbs = Self {
            sent: None,
            only: None,
        };
        if choices.role != Role::Receive {
            dvbs.sent = Some(stated_rate(choices.given)?.unwrap_or_default());
        } else if choices.given.is_direct("modcod") {
            // A flowgraph's or a recording's rate is the transmitter's, and must not keep a receiver from following it.
            dvbs.only = stated_rate(choices.given)?;
        }
        Ok(dvbs)
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        vec![
            block("dvbs_source", self.sent).with(&end.sending),
            block("dvbs_encoder", self.sent),
            end.band.shaper(end.backoff),
        ]
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let mut tuner = end.band.tuner("dvbs_tuner", Repairs::ALL, end.raw);
        if let Some(rate) = self.only {
            tuner.values.set("modcod", rate.modcod().into());
        }
        let qpsk = Points {
            constellation: Some("psk4".into()),
            scheme: None,
            axes: Axes::Iq,
        };
        vec![
            tuner,
            end.band.timing_recovery(),
            Spec::new("carrier_recovery").with(&qpsk),
            block("dvbs_decoder", self.only),
            Spec::new("dvbs_meter").with(&end.metering),
        ]
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(self.only, waveform)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        let rate = self.sent.or(self.only).unwrap_or_default();
        rate.bits_per_symbol()
    }

    fn is_on_one_axis(&self) -> bool {
        false
    }

    fn swept(&self) -> Option<Swept> {
        Some(Swept {
            name: format!("dvbs:{}", self.sent.unwrap_or_default().modcod()),
            frame_bytes: Some(PACKET_BYTES),
            is_checked: true,
        })
    }

    fn frames_per_trial(&self) -> Option<u64> {
        Some(PACKETS_PER_TRIAL)
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        Vec::from_iter(self.sent.map(|rate| ("modcod", rate.modcod().to_owned())))
    }

    fn doubts(&self, statistics: &Statistics, _: &dyn Given) -> Vec<String> {
        let failed = statistics.frames_in_error;
        if statistics.bits() > 0 || failed as f64 <= BIASING_PER * statistics.frames as f64 {
            return Vec::new();
        }
        vec![format!(
            "The inner BER is too low, since it leaves out {} that Reed-Solomon decoding failed on.",
            plural(failed, "packet")
        )]
    }

    fn cause_of_no_lock(&self, _: &Statistics) -> Option<String> {
        None
    }

    fn advice(&self, periods: f64) -> Vec<String> {
        let mut advice = Vec::new();
        if self.only.is_some() {
            advice.push("leave out --modcod, since rx finds the code rate".into());
        }
        if periods < DvbsDecoder::DELAY as f64 {
            advice.push("record for longer: a packet is spread over up to 20,000 symbols".into());
        }
        advice.push("DVB-S needs an Es/N0 of 2 dB at rate 1/2, and 7 dB at 7/8".into());
        advice
    }
}
