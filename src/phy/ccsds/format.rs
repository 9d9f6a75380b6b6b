//! This format's chains, and what it has to say about a run.

use super::block_types::{self, Carrier, Decoding};
use super::layout::{Format, Stated};
use super::receive::CcsdsDecoder;
use super::recogniser::recogniser;
use super::settings::CcsdsSettings;
use crate::Result;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::{Decision, Scheme};
use crate::dsp::{CarrierModel, Recogniser, Repairs, Waveform};
use crate::measure::Statistics;
use crate::phy::format::{About, Swept};
use crate::phy::modem::Modem;
use crate::phy::{AirFormat, Choices, Guess, ModemSettings, Modulation, Receiver, Transmitter};
use crate::setting::{Given, Group, Role};

/// The first takes BPSK and QPSK. The decoder finds all else for itself.
const GUESSES: &[Guess] = &[
    &[],
    &[("modulation", "oqpsk")],
    &[("modulation", "gmsk")],
    &[("modulation", "fsk2")],
];

pub struct Ccsds {
    pub(super) settings: CcsdsSettings,
    pub(super) stated: Stated,
    /// The format that is sent. A receiver may find another.
    pub(super) format: Format,
    /// With none, BPSK is sent, and it or QPSK is received.
    pub(super) modulation: Option<Modulation>,
    pub(super) modem: Modem,
    is_baseband: bool,
    pub(super) decision: Decision,
}

/// The code is fixed, but naming it on BPSK or QPSK is a natural way to choose between those.
fn modulation_of(scheme: &Scheme) -> Result<&'static str> {
    match scheme.name().trim_end_matches("+rs") {
        "conv:171,133:pam2" => Ok("bpsk"),
        "conv:171,133:psk4" => Ok("qpsk"),
        other => Err(invalid!(
            "--scheme {other}: CCSDS frames have their own codes; remove it, and choose --ccsds-code and --modulation"
        )),
    }
}

impl Ccsds {
    /// `given` is where the settings came from, which alone can say that there is no differential coding.
    pub(super) fn new(settings: CcsdsSettings, given: &dyn Given) -> Result<Self> {
        let mut stated = settings.stated()?;
        if given.text("differential").is_some() {
            stated.differential = Some(settings.differential);
        }
        let modulation = settings.chosen_modulation()?;
        let modem_settings = ModemSettings {
            modulation,
            ..ModemSettings::read(given)?
        };
        Ok(Self {
            format: stated.likeliest()?,
            modem: Modem::new(&modem_settings, Modulation::Bpsk)?,
            settings,
            stated,
            modulation,
            is_baseband: false,
            decision: Decision::Soft,
        })
    }

    /// States all that was left open, as a transmitter sends it.
    fn take_defaults(&mut self) -> Result<()> {
        self.format = self.stated.usual()?;
        self.settings.randomiser.get_or_insert(true);
        let mut values = self.settings.write();
        for (key, value) in self.format.settings() {
            values.set(key, value.into());
        }
        self.settings = CcsdsSettings::read(&values)?;
        self.stated = self.settings.stated()?;
        self.stated.differential = Some(self.settings.differential);
        Ok(())
    }

    /// What this format's own carrier recovery is to expect, unless the modem has a demodulator of another kind.
    pub(super) fn carrier_model(&self) -> Option<CarrierModel> {
        match self.modulation {
            _ if self.is_baseband => Some(CarrierModel::Baseband),
            None => Some(CarrierModel::BpskOrQpsk),
            Some(Modulation::Bpsk) => Some(CarrierModel::BPSK),
            Some(Modulation::Qpsk) => Some(CarrierModel::QPSK),
            Some(_) => None,
        }
    }

    /// Data bits per symbol.
    pub(super) fn information(&self) -> f64 {
        self.format.rate() * self.modem.modulation.bits() as f64
    }

    pub(super) fn decoder(&self) -> Result<CcsdsDecoder> {
        let values_per_symbol = self.modulation.map(Modulation::bits);
        CcsdsDecoder::of(self.stated, values_per_symbol, self.decision)
    }

    fn with_settings(&self, mut block: Spec) -> Spec {
        let mut values = self.settings.write();
        // A flag at its default is left out, and a receiver would then look for it.
        if self.stated.differential == Some(false) {
            values.set("differential", "false".into());
        }
        for key in CcsdsSettings::KEYS {
            if let Some(text) = values.text(key.name) {
                block.values.set(key.name, text.into());
            }
        }
        block
    }

    fn block(&self, kind: &'static str) -> Spec {
        self.with_settings(Spec::new(kind))
    }
}

impl AirFormat for Ccsds {
    fn about() -> About {
        let mut keys = CcsdsSettings::KEYS.to_vec();
        let of_modem = ModemSettings::KEYS.iter();
        keys.extend(of_modem.filter(|key| key.name != "modulation"));
        About {
            name: "ccsds",
            title: "CCSDS",
            keys,
            unused_keys: &["outer", "axes", "threads"],
            guesses: GUESSES,
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let mut settings = CcsdsSettings::read_from(choices.given)?;
        if choices.given.is_direct("scheme") {
            let by_scheme = modulation_of(choices.scheme)?;
            settings.modulation.get_or_insert(by_scheme.into());
        }
        let mut ccsds = Self::new(settings, choices.given)?;
        if choices.role != Role::Receive {
            ccsds.take_defaults()?;
        }
        ccsds.decision = choices.decision;
        ccsds.is_baseband = choices.baseband;
        let modulation = ccsds.modem.modulation;
        require!(
            !choices.baseband || modulation == Modulation::Bpsk,
            "--modulation {modulation} needs a carrier; remove --baseband, or remove --modulation for the output of an FM discriminator"
        );
        Ok(ccsds)
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let mut chain = vec![
            self.block("ccsds_source").with(&end.sending),
            self.block("ccsds_encoder"),
        ];
        chain.extend(self.modem.modulator(end));
        chain
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let tuner = self.with_settings(end.band.tuner("ccsds_tuner", Repairs::ALL, end.raw));
        let mut chain = if self.carrier_model().is_some() {
            let mut modulation = self.settings.modulation.clone();
            if self.is_baseband {
                modulation = Some("baseband".into());
            }
            let carrier = Spec::new("ccsds_carrier").with(&Carrier { modulation });
            vec![tuner, end.band.timing_recovery(), carrier]
        } else {
            self.modem.demodulator(end, tuner)
        };
        let decision = self.decision;
        chain.push(self.block("ccsds_decoder").with(&Decoding { decision }));
        chain.push(self.block("ccsds_meter").with(&end.metering));
        chain
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(self, waveform)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        self.information()
    }

    fn modem(&self) -> Option<Modem> {
        Some(self.modem)
    }

    fn is_on_one_axis(&self) -> bool {
        self.modem.modulation == Modulation::Bpsk
    }

    fn swept(&self) -> Option<Swept> {
        let mut name = format!("ccsds:{}", self.format.code_name());
        if self.format.line.code.is_punctured() {
            name += &format!(":{}", self.format.line.code.name());
        }
        Some(Swept {
            name,
            frame_bytes: Some(self.format.frame_bytes),
            is_checked: self.format.outer.is_some(),
        })
    }

    fn prints_frames(&self) -> bool {
        true
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        let mut defaults = Vec::new();
        for (key, value) in self.format.settings() {
            // What is left open must stay so, for the receiver to find.
            if self.stated.settles(key) {
                defaults.push((key, value.to_owned()));
            }
        }
        if let Some(randomiser) = self.stated.randomiser {
            defaults.push(("randomiser", randomiser.to_string()));
        }
        defaults
    }

    fn doubts(&self, statistics: &Statistics, _: &dyn Given) -> Vec<String> {
        if statistics.randomiser.missing && self.stated.randomiser.is_none() {
            return vec![
                "The frames have no randomiser, and are read without; --randomiser=false says so."
                    .into(),
            ];
        }
        Vec::new()
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        if let Some(sighting) = &statistics.ccsds_sighting {
            return Some(sighting.clone());
        }
        let bytes = statistics.suggested_frame_bytes?;
        Some(format!(
            "markers arrive, and their spacing leaves room for {bytes} bytes; try --frame-bytes {bytes} with --framing ccsds, or fewer if the transmitter idles between frames, and if need be the other --rs-basis"
        ))
    }

    fn advice(&self, _: f64) -> Vec<String> {
        vec!["check --modulation, and leave out any of --ccsds-code, --puncture, --differential, --frame-bytes, --interleave and --rs-basis that you doubt, since rx finds those".into()]
    }
}
