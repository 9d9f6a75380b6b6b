//! This format's settings, its chains, and what it has to say about a run.

use super::Format;
use super::block_types::{self, Carrier, Decoding};
use super::recogniser::recogniser;
use crate::Result;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::reed_solomon::{Basis, DATA};
use crate::coding::{Decision, Scheme};
use crate::dsp::{CarrierModel, Recogniser, Repairs, Waveform};
use crate::measure::Statistics;
use crate::phy::format::About;
use crate::phy::{AirFormat, Choices, Guess, Receiver, Transmitter};
use crate::setting::{Given, Group, Role};

settings! {
    /// The settings of CCSDS frames, for a run whose framing is `ccsds`.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct CcsdsSettings {
        /// Bytes per frame, without parity [default: 223 per codeword]
        frame_bytes: Option<usize> => Whole(1.0, 1784.0);
        /// Codewords per frame [default: the fewest that fit]
        interleave: Option<usize> => Whole(1.0, 8.0), as "DEPTH";
        /// The Reed-Solomon basis [default: dual]
        rs_basis: Option<String> => Choice(&["dual", "conventional"]);
        /// Differential coding before the K=7 code
        differential: bool = "false" => Flag;
        /// The modulation [default: send bpsk, receive either]
        modulation: Option<String> => Choice(&["bpsk", "qpsk"]);
        /// Whether frames are randomised [default: send them so, receive either]
        randomiser: Option<bool> => Flag;
    }
}

/// Both bases, at each of the standard's interleaving depths.
const REFINEMENTS: &[Guess] = &[
    &[("interleave", "2")],
    &[("interleave", "3")],
    &[("interleave", "4")],
    &[("interleave", "5")],
    &[("interleave", "8")],
    &[("rs_basis", "conventional")],
    &[("rs_basis", "conventional"), ("interleave", "2")],
    &[("rs_basis", "conventional"), ("interleave", "3")],
    &[("rs_basis", "conventional"), ("interleave", "4")],
    &[("rs_basis", "conventional"), ("interleave", "5")],
    &[("rs_basis", "conventional"), ("interleave", "8")],
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    /// BPSK is sent, and either is received.
    Unstated,
    Bpsk,
    Qpsk,
    Baseband,
}

pub struct Ccsds {
    settings: CcsdsSettings,
    pub(super) format: Format,
    pub(super) keying: Keying,
    decision: Decision,
}

/// The code is fixed, but naming it on BPSK or QPSK is a natural way to choose between those.
fn modulation_of(scheme: &Scheme) -> Result<&'static str> {
    match scheme.name().trim_end_matches("+rs") {
        "conv:171,133:pam2" => Ok("bpsk"),
        "conv:171,133:psk4" => Ok("qpsk"),
        other => Err(invalid!(
            "--scheme {other}: CCSDS frames have their own code; remove it, and choose --modulation bpsk or qpsk"
        )),
    }
}

impl Ccsds {
    pub(super) fn new(settings: &CcsdsSettings) -> Result<Self> {
        let basis = match settings.rs_basis.as_deref() {
            Some("conventional") => Basis::Conventional,
            _ => Basis::Dual,
        };
        let full = DATA * settings.interleave.unwrap_or(1);
        let frame_bytes = settings.frame_bytes.unwrap_or(full);
        let mut format = Format::new(
            frame_bytes,
            settings.interleave,
            basis,
            settings.differential,
        )?;
        format.randomiser = settings.randomiser;
        Ok(Self {
            settings: settings.clone(),
            format,
            keying: match settings.modulation.as_deref() {
                None => Keying::Unstated,
                Some("qpsk") => Keying::Qpsk,
                Some(_) => Keying::Bpsk,
            },
            decision: Decision::Soft,
        })
    }

    pub(super) fn modulation(&self) -> CarrierModel {
        match self.keying {
            Keying::Unstated => CarrierModel::BpskOrQpsk,
            Keying::Bpsk => CarrierModel::BPSK,
            Keying::Qpsk => CarrierModel::QPSK,
            Keying::Baseband => CarrierModel::Baseband,
        }
    }

    /// The code symbols in each symbol.
    pub(super) fn values_per_symbol(&self) -> usize {
        if self.keying == Keying::Qpsk { 2 } else { 1 }
    }

    /// Data bits per symbol.
    pub(super) fn information(&self) -> f64 {
        self.format.rate() * self.values_per_symbol() as f64
    }

    fn block(&self, kind: &'static str) -> Spec {
        Spec::new(kind).with(&self.settings)
    }
}

impl AirFormat for Ccsds {
    fn about() -> About {
        About {
            name: "ccsds",
            title: "CCSDS",
            keys: CcsdsSettings::KEYS.to_vec(),
            unused_keys: &["outer", "axes"],
            guesses: &[&[], &[("differential", "true")]],
            refinements: REFINEMENTS,
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let mut settings = CcsdsSettings::read(choices.given)?;
        if choices.given.is_direct("scheme") {
            let by_scheme = modulation_of(choices.scheme)?;
            settings.modulation.get_or_insert(by_scheme.into());
        }
        if choices.role != Role::Receive {
            settings.randomiser.get_or_insert(true);
        }
        let mut ccsds = Self::new(&settings)?;
        ccsds.decision = choices.decision;
        if choices.baseband {
            require!(
                ccsds.keying != Keying::Qpsk,
                "--modulation qpsk needs a carrier; remove --baseband"
            );
            ccsds.keying = Keying::Baseband;
        }
        Ok(ccsds)
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        vec![
            self.block("ccsds_source").with(&end.sending),
            self.block("ccsds_encoder"),
            end.band.shaper(end.backoff),
        ]
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let modulation = match self.keying {
            Keying::Baseband => Some("baseband".to_owned()),
            _ => self.settings.modulation.clone(),
        };
        let decision = self.decision;
        vec![
            end.band
                .tuner("ccsds_tuner", Repairs::ALL, end.raw)
                .with(&self.settings),
            end.band.timing_recovery(),
            Spec::new("ccsds_carrier").with(&Carrier { modulation }),
            self.block("ccsds_decoder").with(&Decoding { decision }),
            self.block("ccsds_meter").with(&end.metering),
        ]
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(self, waveform)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        self.information()
    }

    fn is_on_one_axis(&self) -> bool {
        self.keying != Keying::Qpsk
    }

    fn prints_frames(&self) -> bool {
        true
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        let mut defaults = vec![
            ("frame_bytes", self.format.frame_bytes.to_string()),
            ("interleave", self.format.depth.to_string()),
        ];
        if let Some(randomiser) = self.format.randomiser {
            defaults.push(("randomiser", randomiser.to_string()));
        }
        defaults
    }

    fn doubts(&self, statistics: &Statistics, _: &dyn Given) -> Vec<String> {
        if statistics.randomiser.missing && self.format.randomiser.is_none() {
            return vec![
                "The frames have no randomiser, and are read without; --randomiser=false says so."
                    .into(),
            ];
        }
        Vec::new()
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        let bytes = statistics.suggested_frame_bytes?;
        Some(format!(
            "markers arrive, and their spacing leaves room for {bytes} bytes; try --frame-bytes {bytes} with --framing ccsds, or fewer if the transmitter idles between frames, and if need be the other --rs-basis"
        ))
    }

    fn advice(&self, _: f64) -> Vec<String> {
        vec!["check --frame-bytes and --interleave, and try the other --rs-basis, with and without --differential".into()]
    }
}
