//! This format's settings, and their checks against each other.

use super::layout::Stated;
use super::line::InnerCode;
use crate::Result;
use crate::coding::reed_solomon::Basis;
use crate::phy::Modulation;
use crate::setting::{Given, Group, check};

settings! {
    /// The settings of CCSDS frames. A transmitter takes the default of any that is not given, and a receiver finds it.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct CcsdsSettings {
        /// The codes: Reed-Solomon, K=7, both or neither [default: concatenated; rx finds it]
        ccsds_code: Option<String> => Choice(&["concatenated", "rs", "conv", "none"]);
        /// The rate that a rate 1/2 code is punctured to [default: 1/2; rx finds it for ccsds]
        puncture: Option<String> => Choice(&["1/2", "2/3", "3/4", "5/6", "7/8"]);
        /// Bytes per frame, without parity [default: 223 per codeword; rx finds it]
        frame_bytes: Option<usize> => Whole(1.0, 2048.0);
        /// Codewords per frame [default: the fewest that fit; rx finds it]
        interleave: Option<usize> => Whole(1.0, 8.0), as "DEPTH";
        /// The Reed-Solomon basis [default: dual; rx finds it]
        rs_basis: Option<String> => Choice(&["dual", "conventional"]);
        /// Differential coding (NRZ-M), before any convolutional code
        differential: bool = "false" => Flag;
        /// The modulation [default: send bpsk, receive bpsk or qpsk]
        modulation: Option<String> => Choice(Modulation::NAMES);
        /// Whether GMSK is precoded, as in CCSDS 413.0-G [default: send ccsds with and prbs without, receive either]
        precoding: Option<bool> => Flag;
        /// Whether frames are randomised [default: send them so, receive either]
        randomiser: Option<bool> => Flag;
    }
}

impl CcsdsSettings {
    fn has_outer(&self) -> Option<bool> {
        let code = self.ccsds_code.as_deref()?;
        Some(matches!(code, "concatenated" | "rs"))
    }

    fn has_inner(&self) -> Option<bool> {
        let code = self.ccsds_code.as_deref()?;
        Some(matches!(code, "concatenated" | "conv"))
    }

    /// The keys that the other settings leave with no effect, each with the reason.
    fn idle_keys(&self) -> Vec<(&'static str, String)> {
        let code = self.ccsds_code.as_deref().unwrap_or_default();
        let mut idle = Vec::new();
        if self.has_outer() == Some(false) {
            let reason = format!("with --ccsds-code {code}, which has no Reed-Solomon code");
            idle.push(("interleave", reason.clone()));
            idle.push(("rs_basis", reason));
        }
        if self.has_inner() == Some(false) {
            let reason = format!("with --ccsds-code {code}, which has no convolutional code");
            idle.push(("puncture", reason));
        }
        if self.modulation.as_deref() != Some("gmsk") {
            idle.push(("precoding", "without --modulation gmsk".into()));
        }
        idle
    }

    /// Reads them. One with no effect is refused, unless it is a flowgraph's or a recording's that a flag has outdated.
    pub(super) fn read_from(given: &dyn Given) -> Result<Self> {
        let mut settings = Self::read(given)?;
        for (key, reason) in settings.idle_keys() {
            require!(
                !given.is_direct(key),
                "{} has no effect {reason}; remove it",
                given.origin(key)
            );
            match key {
                "interleave" => settings.interleave = None,
                "rs_basis" => settings.rs_basis = None,
                "puncture" => settings.puncture = None,
                _ => settings.precoding = None,
            }
        }
        Ok(settings)
    }

    /// Checks settings that a program has filled in.
    pub(super) fn checked(&self) -> Result<Self> {
        check(self)?;
        Self::read_from(&self.write())
    }

    pub(super) fn chosen_modulation(&self) -> Result<Option<Modulation>> {
        let Some(name) = &self.modulation else {
            return Ok(None);
        };
        let modulation: Modulation = name.parse()?;
        let is_lacking = matches!(
            modulation,
            Modulation::Psk8 | Modulation::Qam16 | Modulation::Fsk4
        );
        require!(
            !is_lacking,
            "--modulation {modulation} does not carry CCSDS frames; give bpsk, qpsk, oqpsk, gmsk or fsk2"
        );
        Ok(Some(modulation))
    }

    /// What they state. Here `differential` says nothing unless it is true.
    pub(super) fn stated(&self) -> Result<Stated> {
        let puncture = InnerCode::ALL
            .into_iter()
            .find(|code| self.puncture.as_deref() == Some(code.name()));
        let basis = self.rs_basis.as_deref().map(|name| match name {
            "conventional" => Basis::Conventional,
            _ => Basis::Dual,
        });
        let mut stated = Stated {
            has_outer: self.has_outer(),
            has_inner: self.has_inner(),
            puncture,
            differential: None,
            is_gmsk: self.chosen_modulation()? == Some(Modulation::Gmsk),
            precoding: self.precoding,
            frame_bytes: self.frame_bytes,
            depth: self.interleave,
            basis,
            randomiser: self.randomiser,
        };
        if self.differential {
            stated.differential = Some(true);
        }
        if stated.depth.is_some() || basis.is_some() {
            stated.has_outer = Some(true);
        }
        if puncture.is_some() {
            stated.has_inner = Some(true);
        }
        stated.likeliest()?;
        Ok(stated)
    }
}
