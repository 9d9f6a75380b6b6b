//! This format's settings, and the coding that follows from them.

use crate::Result;
use crate::coding::Scheme;
use crate::measure::Pattern;
use crate::phy::Modulation;

/// The code that `--puncture` alone stands for.
const STANDARD_GENERATORS: &str = "171,133";

settings! {
    /// The settings of a bare test pattern, for a run whose framing is `prbs`.
    #[derive(Default)]
    #[non_exhaustive]
    pub struct PrbsSettings {
        /// The test pattern [default: send prbs23, receive any]
        pattern: Option<Pattern> => Choice(Pattern::NAMES);
        /// Send the pattern's complement [default: as ITU-T O.150 has it, for prbs15, prbs23 and prbs31]
        invert: Option<bool> => Flag, for "lt";
        /// Make this share of the bits wrong, before any coding
        insert_errors: Option<f64> => Number(Plain, 1e-12, 0.05), as "BER", for "lt";
        /// A convolutional code in octal, such as 171,133; --scheme may name one too [default: none]
        generators: Option<String> => List, as "OCTAL,OCTAL";
        /// Puncture the convolutional code to this rate
        puncture: Option<String> => Choice(&["1/2", "2/3", "3/4", "5/6", "7/8"]);
        /// Differential coding, before any convolutional code
        differential: bool = "false" => Flag;
        /// Whether GMSK is precoded, as in CCSDS [default: send prbs without and ccsds with, receive either]
        precoding: Option<bool> => Flag;
    }
}

impl PrbsSettings {
    /// Takes the code from a scheme. Returns the modulation, given the one that was stated.
    pub(super) fn adopt(
        &mut self,
        scheme: &Scheme,
        stated: Option<Modulation>,
    ) -> Result<Modulation> {
        let name = scheme.name();
        let parts: Vec<&str> = name.split(':').collect();
        let own = match parts[..] {
            _ if scheme.source.is_some() => None,
            ["uncoded", points] | ["conv", _, points] => modulation_of(points),
            _ => None,
        };
        let Some(own) = own else {
            return Err(invalid!(
                "--scheme {name}: a bare pattern is uncoded or under a convolutional code; give one such as conv:171,133:psk4, on pam2, pam4, psk4, psk8 or qam16"
            ));
        };

        let mut code = Self::default();
        if let ["conv", parameters, _] = parts[..] {
            let (generators, rate) = parameters.split_once('@').unwrap_or((parameters, "1/2"));
            code.generators = Some(generators.to_owned());
            code.puncture = Some(rate.to_owned()).filter(|rate| rate != "1/2");
        }
        require!(
            self.generators.is_none() || self.generators == code.generators,
            "--scheme {name} and --generators name different codes; keep one"
        );
        require!(
            self.puncture.is_none()
                || self.puncture == code.puncture
                || (code.generators.is_some() && code.puncture.is_none()),
            "--scheme {name} and --puncture name different codes; keep one"
        );
        self.generators = code.generators;
        self.puncture = self.puncture.take().or(code.puncture);

        // 2-PAM only stands for a stream of bits, which any modulation can carry.
        let modulation = stated.unwrap_or(own);
        require!(
            own == Modulation::Bpsk
                || modulation == own
                || (own, modulation) == (Modulation::Qpsk, Modulation::Oqpsk),
            "--scheme {name} is not on {modulation}; remove --modulation, or name the code on pam2"
        );
        Ok(modulation)
    }
}

/// The modulation that sends a scheme's points. 4-PAM on both axes is 16-QAM.
fn modulation_of(points: &str) -> Option<Modulation> {
    match points {
        "pam2" => Some(Modulation::Bpsk),
        "psk4" => Some(Modulation::Qpsk),
        "psk8" => Some(Modulation::Psk8),
        "pam4" | "qam16" => Some(Modulation::Qam16),
        "fsk2" => Some(Modulation::Fsk2),
        "fsk4" => Some(Modulation::Fsk4),
        _ => None,
    }
}

/// A convolutional code on 2-PAM.
#[derive(Clone, Debug)]
pub struct ConvCode {
    pub scheme: Scheme,
    pub generators: Vec<String>,
    /// A name in [`PUNCTURES`](crate::coding::families::PUNCTURES).
    pub puncture: String,
}

/// All that lies between the pattern and the symbols.
#[derive(Clone, Debug)]
pub struct Coding {
    pub modulation: Modulation,
    pub code: Option<ConvCode>,
    pub differential: bool,
    pub precoding: Option<bool>,
}

impl Coding {
    pub fn new(settings: &PrbsSettings, modulation: Modulation) -> Result<Self> {
        crate::setting::check(settings)?;
        require!(
            settings.precoding.is_none() || modulation == Modulation::Gmsk,
            "--precoding has no effect on {modulation}; remove it, or give --modulation gmsk"
        );
        let mut code = None;
        if settings.generators.is_some() || settings.puncture.is_some() {
            let generators = settings
                .generators
                .as_deref()
                .unwrap_or(STANDARD_GENERATORS);
            let puncture = settings.puncture.as_deref().unwrap_or("1/2");
            let scheme = Scheme::recorded(&format!("conv:{generators}@{puncture}:pam2"), None);
            code = Some(ConvCode {
                scheme: scheme.map_err(|error| error.at("--generators"))?,
                generators: generators.split(',').map(str::to_owned).collect(),
                puncture: puncture.to_owned(),
            });
        }
        Ok(Self {
            modulation,
            code,
            differential: settings.differential,
            precoding: settings.precoding,
        })
    }

    /// Pattern bits for each bit on the air.
    pub fn rate(&self) -> f64 {
        self.code
            .as_ref()
            .map_or(1.0, |code| code.scheme.code().rate())
    }

    pub fn bits_per_symbol(&self) -> f64 {
        self.rate() * self.modulation.bits() as f64
    }

    /// Whether its symbols could carry the data in their changes of phase.
    pub fn can_code_phase(&self) -> bool {
        let has_phases = matches!(
            self.modulation,
            Modulation::Qpsk | Modulation::Psk8 | Modulation::Qam16
        );
        has_phases && self.code.is_none()
    }

    /// The name of the scheme that has the same errors, or where there is none, a name in the same form.
    pub fn name(&self, is_differential: bool) -> String {
        let family = match &self.code {
            Some(code) => code.scheme.name().trim_end_matches(":pam2"),
            None => "uncoded",
        };
        let points = match (self.modulation, self.modulation.shape()) {
            (Modulation::Gmsk | Modulation::Fsk2 | Modulation::Fsk4, _) => {
                self.modulation.name().to_owned()
            }
            (_, shape) => shape.to_string(),
        };
        let suffix = if is_differential {
            ", differential"
        } else {
            ""
        };
        format!("{family}:{points}{suffix}")
    }
}
