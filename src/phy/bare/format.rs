//! This format's chains, and what it has to say about a run.

use super::block_types;
use super::recogniser::recogniser;
use crate::blueprint::files::Writing;
use crate::blueprint::waveform::Pulse;
use crate::blueprint::{BlockType, Host, Spec};
use crate::coding::Scheme;
use crate::dsp::{Recogniser, Repairs, Waveform};
use crate::io::extension;
use crate::measure::Statistics;
use crate::phy::format::About;
use crate::phy::modem::{Keying, Modem};
use crate::phy::{
    AirFormat, Choices, Metering, ModemSettings, Modulation, Receiver, Transmitter, baseband,
};
use crate::setting::{Given, Group, Role};

use crate::Result;
use std::path::Path;

/// The names of files that hold symbols, and not bits.
const SYMBOL_EXTENSIONS: [&str; 3] = ["cf32", "cfile", "fc32"];

fn holds_symbols(path: &Path) -> bool {
    SYMBOL_EXTENSIONS.contains(&extension(path).as_str())
}

pub struct Bare {
    modem: Modem,
    /// Whether the user chose this format. Any signal at all could be demodulated, so a search never guesses it.
    is_chosen: bool,
}

impl Bare {
    fn block(&self, kind: &'static str) -> Spec {
        let modulation = self.modem.modulation;
        Spec::new(kind).with(&Keying { modulation })
    }

    fn demodulator(&self, end: &Receiver) -> Vec<Spec> {
        // A burst's data need not be scrambled, and may look like an imbalance.
        let repairs = Repairs {
            dc: true,
            imbalance: false,
        };
        let tuner = end.band.tuner("tuner", repairs, end.raw);
        if end.metering.baseband {
            return baseband::demodulator(end, tuner);
        }
        if !self.modem.modulation.is_linear() {
            return self.modem.demodulator(end, tuner);
        }
        let pulse = Pulse {
            samples_per_symbol: Some(2.0),
            rolloff: Some(end.band.rolloff),
        };
        vec![
            tuner,
            Spec::new("burst_timing").with(&pulse),
            self.block("burst_carrier"),
        ]
    }
}

impl AirFormat for Bare {
    fn about() -> About {
        About {
            name: "none",
            title: "bare",
            keys: ModemSettings::KEYS.to_vec(),
            unused_keys: &["scheme", "outer", "axes", "decision", "threads"],
            guesses: &[&[]],
            refinements: &[],
        }
    }

    fn resolve(choices: &Choices<'_>) -> Result<Self> {
        let given = choices.given;
        require!(
            given.text("max_ber").is_none(),
            "{}: --framing none counts no errors; remove it, or use --framing prbs",
            given.origin("max_ber")
        );
        require!(
            choices.role != Role::Receive || !given.is_direct("bits"),
            "--bits: --framing none counts no bits; end the run with --duration"
        );
        let mut settings = ModemSettings::read(given)?;
        if choices.baseband {
            settings = baseband::modem_settings(&settings)?;
        }
        let mut modem = Modem::new(&settings, Modulation::Bpsk)?;
        modem.levels = true;
        if choices.role != Role::Receive
            && let Some(input) = given.text("input")
            && holds_symbols(Path::new(input))
        {
            require!(
                modem.modulation.is_linear() || modem.modulation == Modulation::Oqpsk,
                "{input} is named as symbols, and {} is keyed by bits; give a file of those",
                modem.modulation
            );
        }
        Ok(Self {
            modem,
            is_chosen: given.is_direct("framing"),
        })
    }

    fn block_types<H: Host>() -> Vec<BlockType<H>> {
        block_types::all()
    }

    fn transmit_chain(&self, end: &Transmitter) -> Vec<Spec> {
        let source = |kind| self.block(kind).with(&end.sending);
        let mut chain = match &end.sending.input {
            Some(path) if holds_symbols(path) => vec![source("bare_symbol_source")],
            Some(_) => vec![source("bare_bit_source"), self.block("prbs_mapper")],
            None => vec![source("prbs_source"), self.block("prbs_mapper")],
        };
        chain.extend(self.modem.modulator(end));
        chain
    }

    fn receive_chain(&self, end: &Receiver) -> Vec<Spec> {
        let modulation = self.modem.modulation;
        let mut chain = self.demodulator(end);
        let metering = Metering {
            bits: None,
            output: None,
            ..end.metering.clone()
        };
        chain.push(self.block("symbol_meter").with(&metering));
        if modulation == Modulation::Gmsk {
            chain.push(Spec::new("gmsk_frequency"));
        }
        chain.push(match &end.metering.output {
            None => Spec::new("null_sink"),
            Some(path) => Spec::new("file_sink").with(&Writing {
                path: path.clone(),
                items: None,
                format: None,
                sample_rate: Some(end.band.symbol_rate),
                frequency: None,
                real: modulation.bits() == 1 || modulation.is_fsk(),
                metadata: None,
            }),
        });
        chain
    }

    fn recogniser(&self, waveform: &Waveform) -> Result<Box<dyn Recogniser>> {
        require!(self.is_chosen, "only --framing none asks for bare symbols");
        recogniser(self.modem.modulation, waveform)
    }

    fn needs_search(&self, given: &dyn Given) -> bool {
        given.text("symbol_rate").is_none()
    }

    fn modem(&self) -> Option<Modem> {
        Some(self.modem)
    }

    fn bits_per_symbol(&self, _: &Scheme) -> f64 {
        self.modem.modulation.bits() as f64
    }

    fn is_on_one_axis(&self) -> bool {
        self.modem.modulation == Modulation::Bpsk
    }

    fn is_framed(&self) -> bool {
        false
    }

    fn defaults(&self) -> Vec<(&'static str, String)> {
        vec![("modulation", self.modem.modulation.to_string())]
    }

    fn doubts(&self, _: &Statistics, _: &dyn Given) -> Vec<String> {
        Vec::new()
    }

    fn cause_of_no_lock(&self, _: &Statistics) -> Option<String> {
        None
    }

    fn advice(&self, _: f64) -> Vec<String> {
        vec![format!(
            "check --modulation ({}); the output holds only noise",
            self.modem.modulation
        )]
    }
}
