//! This format's chains, and what it has to say about a run.

use super::block_types::{self, Decoding, Provenance};
use super::settings::Coding;
use super::stretch::{Info, Stretch};
use super::{PrbsDecoder, PrbsSettings};
use crate::Result;
use crate::blueprint::waveform::Alphabet;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::{Axes, Decision, Scheme};
use crate::dsp::{Heard, Listener, Recogniser, Repairs, Waveform};
use crate::io::BitFile;
use crate::measure::{Statistics, holds_pattern, pam2_ber};
use crate::phy::format::About;
use crate::phy::modem::{Keying, Modem};
use crate::phy::{
    AirFormat, Choices, Guess, ModemSettings, Modulation, Receiver, Swept, Transmitter, baseband,
};
use crate::setting::{Given, Group, Role};

/// Every second bit of a pattern is that pattern again, so a modulation could pass for one with half its bits if it were
/// not tried first. The empty guess leaves the modulation as it was stated, or BPSK.
const GUESSES: &[Guess] = &[
    &[("modulation", "16qam")],
    &[("modulation", "qpsk")],
    &[("modulation", "8psk")],
    &[],
    &[("modulation", "oqpsk")],
    &[("modulation", "gmsk")],
    &[("modulation", "fsk4")],
    &[("modulation", "fsk2")],
    &[("generators", "171,133"), ("modulation", "qpsk")],
    &[("generators", "171,133")],
];

pub struct Prbs {
    settings: PrbsSettings,
    coding: Coding,
    modem: Modem,
    decision: Decision,
    role: Role,
    /// The file of bits that takes the place of samples, if there is one.
    bit_file: Option<BitFile>,
}

fn heard(stretch: &Stretch) -> Option<Heard> {
    let pattern = stretch.pattern()?;
    if !stretch.info.has(Info::SUSTAINED) || !holds_pattern(pattern, stretch.bits()) {
        return None;
    }
    Some(Heard {
        time: stretch.info.time,
        is_checked: true,
        found: vec![("pattern", pattern.name())],
        usual: Vec::new(),
    })
}

pub fn recogniser(
    settings: &PrbsSettings,
    modem: &Modem,
    waveform: &Waveform,
) -> Result<Box<dyn Recogniser>> {
    let decoder = PrbsDecoder::new(settings, modem.modulation, Decision::Soft)?;
    let delay = decoder.delay();
    let front = modem.front(waveform)?;
    Ok(Box::new(Listener::behind(
        front,
        |pipe| pipe.then(decoder),
        delay,
        heard,
    )))
}

fn refuse_payloads(choices: &Choices<'_>) -> Result<()> {
    let given = choices.given;
    require!(
        choices.role == Role::Receive || given.text("input").is_none(),
        "{}: --framing prbs sends only its pattern; remove one of the two, or send a file's bits with --framing none",
        given.origin("input")
    );
    require!(
        choices.role == Role::Transmit || given.text("output").is_none(),
        "{}: --framing prbs only counts errors; remove one of the two, or write the symbols with --framing none",
        given.origin("output")
    );
    Ok(())
}

impl Prbs {
    /// A signal with twice the bits to a symbol gives the pattern too, but far fewer errors than its scatter would.
    fn has_more_levels(&self, statistics: &Statistics) -> Option<String> {
        /// The least errors that theory must give, and the most of them that may have come.
        const ENOUGH_ERRORS: f64 = 50.0;
        const MOST_SHARE: f64 = 0.3;
        let denser = match self.coding.modulation {
            Modulation::Qpsk => Modulation::Qam16,
            Modulation::Fsk2 => Modulation::Fsk4,
            _ => return None,
        };
        // Antipodal signals are the best that there are.
        let least_errors = pam2_ber(statistics.ebn0_db()?) * statistics.bits() as f64;
        let is_too_good = least_errors > ENOUGH_ERRORS
            && (statistics.bit_errors() as f64) < MOST_SHARE * least_errors;
        if self.coding.code.is_some() || !is_too_good {
            return None;
        }
        Some(format!(
            "The symbols scatter more than this BER allows, so only some of their bits may be counted; try --modulation {denser}."
        ))
    }

    fn block(&self, kind: &'static str) -> Spec {
        let modulation = self.coding.modulation;
        Spec::new(kind)
            .with(&Keying { modulation })
            .with(&self.settings)
    }
}

impl AirFormat for Prbs {
    fn about() -> About {
        About {
            name: "prbs",
            title: "PRBS",
            keys: [ModemSettings::KEYS, PrbsSettings::KEYS].concat(),
            unused_keys: &["outer", "axes", "threads"],
            guesses: GUESSES,
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let given = choices.given;
        let mut settings = PrbsSettings::read(given)?;
        let mut modem_settings = ModemSettings::read(given)?;
        refuse_payloads(choices)?;
        // A flag that chooses this format leaves a flowgraph's scheme behind.
        if given.is_direct("scheme")
            || (given.text("scheme").is_some() && !given.is_direct("framing"))
        {
            require!(
                !choices.scheme.has_outer_code(),
                "a bare pattern has no frames for an outer code; remove it, or use --framing ccsds"
            );
            modem_settings.modulation =
                Some(settings.adopt(choices.scheme, modem_settings.modulation)?);
        }
        let mut bit_file = None;
        if choices.role != Role::Link {
            bit_file = given.text("format").and_then(BitFile::of_format);
        }
        if bit_file.is_some() {
            modem_settings = ModemSettings::default();
        }

        if choices.baseband {
            modem_settings = baseband::modem_settings(&modem_settings)?;
        }
        let modem = Modem::new(&modem_settings, Modulation::Bpsk)?;
        let coding = Coding::new(&settings, modem.modulation)?;
        require!(
            coding.code.is_some() || choices.decision != Decision::ThreeBit,
            "--decision 3bit has no effect without a code; remove it, or give --generators"
        );
        Ok(Self {
            settings,
            coding,
            modem,
            decision: choices.decision,
            role: choices.role,
            bit_file,
        })
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let mut chain = vec![
            self.block("prbs_source").with(&end.sending),
            self.block("prbs_encoder"),
        ];
        if self.bit_file.is_none() {
            chain.push(self.block("prbs_mapper"));
            chain.extend(self.modem.modulator(end));
        }
        chain
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let plain_bits = self.bit_file.is_some();
        let mut chain = if plain_bits {
            let antipodal = Alphabet {
                constellation: "pam2".into(),
                axes: Axes::I,
            };
            vec![Spec::new("mapper").with(&antipodal)]
        } else {
            let modulation = self.coding.modulation;
            // Weak BPSK near 0 Hz would be taken for an imbalance.
            let repairs = Repairs {
                dc: true,
                imbalance: modulation != Modulation::Bpsk,
            };
            let tuner = end.band.tuner("prbs_tuner", repairs, end.raw);
            let tuner = tuner.with(&Keying { modulation }).with(&self.settings);
            if end.metering.baseband {
                baseband::demodulator(end, tuner)
            } else {
                self.modem.demodulator(end, tuner)
            }
        };
        let decision = self.decision;
        chain.push(self.block("prbs_decoder").with(&Decoding { decision }));
        chain.push(
            self.block("prbs_meter")
                .with(&Provenance { plain_bits })
                .with(&end.metering),
        );
        chain
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        recogniser(&self.settings, &self.modem, waveform)
    }

    fn modem(&self) -> Option<Modem> {
        Some(self.modem)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        self.coding.bits_per_symbol()
    }

    fn is_on_one_axis(&self) -> bool {
        self.coding.modulation == Modulation::Bpsk
    }

    fn swept(&self) -> Option<Swept> {
        Some(Swept {
            name: self.coding.name(self.coding.differential),
            frame_bytes: None,
            is_checked: false,
        })
    }

    fn is_framed(&self) -> bool {
        false
    }

    fn reads_scheme(&self) -> bool {
        true
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        let mut defaults = Vec::new();
        if self.bit_file.is_none() {
            defaults.push(("modulation", self.coding.modulation.to_string()));
        }
        // A recording's metadata must name the code, which may have come from --scheme.
        if let Some(code) = &self.coding.code {
            defaults.push(("generators", code.generators.join(",")));
        }
        if let Some(rate) = &self.settings.puncture {
            defaults.push(("puncture", rate.clone()));
        }
        if self.role != Role::Receive {
            defaults.push((
                "pattern",
                self.settings.pattern.unwrap_or_default().name().into(),
            ));
        }
        defaults
    }

    fn doubts(&self, statistics: &Statistics, _: &dyn Given) -> Vec<String> {
        let mut doubts = Vec::from_iter(self.has_more_levels(statistics));
        if let Some(rate) = self.settings.insert_errors
            && self.role == Role::Link
        {
            doubts.push(format!(
                "The BER includes the errors that --insert-errors {rate:e} put in."
            ));
        }
        doubts
    }

    fn cause_of_no_lock(&self, statistics: &Statistics) -> Option<String> {
        self.bit_file?;
        let bits = statistics.pattern_sync().unwrap_or_default().uncounted_bits;
        let finding = match self.settings.pattern {
            Some(pattern) => format!("{pattern} was not found"),
            None => "no pattern was found".into(),
        };
        Some(format!(
            "{finding} in {bits} bits; check --format (bits for one to a byte, packed for eight with the first highest, digits for text) and --generators. It takes 128 bits, and a BER under 0.2"
        ))
    }

    fn advice(&self, _: f64) -> Vec<String> {
        let mut advice = vec![format!(
            "check --modulation ({}), and name any convolutional code with --generators and --puncture",
            self.coding.modulation
        )];
        if let Some(pattern) = self.settings.pattern {
            advice.push(format!(
                "only {pattern} was sought; with no --pattern, any is"
            ));
        }
        advice.push("if the input is plain bits and not samples, give --format bits".into());
        advice
    }
}
