//! `sweep`'s flags.

use crate::Result;
use crate::analysis::Measure;
use crate::cli::console::Console;
use crate::cli::plot::{self, Axis, Restyling, Style};
use crate::io::{Output, extension, same_file};
use crate::text::{Unit, bounded};
use std::path::PathBuf;

const EXTENSIONS: [&str; 6] = ["csv", "json", "jsonl", "ndjson", "svg", "png"];
/// Headings in help.
const WHOLE_MODEM: &str = "The whole modem";
const RESULTS: &str = "Results and plots";
const LONG_RUNS: &str = "Long runs";

/// One end of a sweep over two computers.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum End {
    Tx,
    Rx,
}

/// Simulate BER curves, or measure them through radios
#[derive(clap::Args)]
#[command(after_help = "Examples:
  trellink sweep --scheme conv:7,5:pam4 --scheme tcm:64:pam4 --ebn0 3:0.5:8 --output ber.png
  trellink sweep --scheme conv:7,5:pam2 --decision 3bit --traceback 15 --ebn0 2:1:7
  trellink sweep --fading 200 --spread 0.5s --scheme tcm:8:psk8 --ebn0 8:2:16 --output ber.png
  trellink sweep --adaptive --esn0 0:2:20 --output goodput.png
  parallel trellink sweep --ebn0 8 --bits 1e10 --shard {}/4 --output part{}.csv ::: 1 2 3 4
  trellink sweep --merge part*.csv
  trellink sweep --radio usrp-b210 --frequency 915M --max-gain 60 \\
      --scheme uncoded:pam2 --scheme conv:7,5:pam4 --ebn0 4:1:10 --output ber.png
  trellink sweep rx --radio rtlsdr --frequency 915M --output ber.png    on one computer
  trellink sweep tx --radio hackrf --frequency 915M --gains 10:1:20     on the other")]
#[command(group = clap::ArgGroup::new("whole_modem").multiple(true))]
pub struct Options {
    /// Be only this end of a sweep over radios: tx walks a schedule, and rx sorts what it hears
    #[arg(value_name = "tx|rx", hide_possible_values = true)]
    pub end: Option<End>,
    /// A name or a code file; may be repeated [default: conv:7,5:pam4]
    #[arg(long, value_name = "NAME")]
    pub scheme: Vec<String>,
    /// Put RS(255,223) or the compact disc's CIRC around each scheme
    #[arg(long, value_name = "rs|circ")]
    pub outer: Option<String>,
    /// FROM:STEP:TO or one value, in dB; several may be given, with commas
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        required_unless_present_any = ["merge", "end"]
    )]
    pub ebn0: Vec<String>,
    /// May be repeated [default: soft]
    #[arg(long, value_name = "soft|3bit|hard")]
    pub decision: Vec<String>,
    /// Decode in floating point, deciding this many steps late
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub traceback: Option<String>,
    /// End a point at this many bits [default: 1e8, or 1e9 with --errors]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub bits: Option<String>,
    /// End a point at this many bit errors [default: about 300 bursts, or no limit with --bits]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub errors: Option<String>,
    /// Seeds the data and the noise [default: 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub seed: Option<String>,
    /// Threads; the results do not depend on them [default: all cores]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    pub threads: Option<String>,
    /// Report the Eb/N0 and the gain at this BER [default: 1e-5]
    #[arg(long, value_name = "BER", allow_hyphen_values = true)]
    pub target_ber: Option<String>,
    /// Add no points where those beside the target BER are too far apart
    #[arg(long)]
    pub no_refine: bool,
    /// Run the whole transmitter and receiver, at 1 Msymbol/s
    #[arg(long, group = "whole_modem", help_heading = WHOLE_MODEM)]
    waveform: bool,
    /// As --waveform, in flat Rayleigh fading with this Doppler spread
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        group = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    pub fading: Option<String>,
    /// Make the fading Rician, with this K factor
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        requires = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    pub rician: Option<String>,
    /// As --waveform, with the frames interleaved over this much time
    #[arg(
        long,
        value_name = "TIME",
        allow_hyphen_values = true,
        group = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    spread: Option<String>,
    /// With --waveform: the carrier offset
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        requires = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    pub cfo: Option<String>,
    /// With --waveform: the clock error
    #[arg(
        long,
        value_name = "PPM",
        allow_hyphen_values = true,
        requires = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    pub clock_ppm: Option<String>,
    /// With --waveform: the phase-noise linewidth
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        requires = "whole_modem",
        help_heading = WHOLE_MODEM
    )]
    pub phase_noise: Option<String>,
    /// With --waveform: any other key of a link's channel, or symbol_rate or rolloff
    #[arg(long, value_name = "KEY=VALUE", requires = "whole_modem", help_heading = WHOLE_MODEM)]
    pub set: Vec<String>,
    /// A .csv, .jsonl, .svg or .png file; may be repeated
    #[arg(long, visible_alias = "plot", value_name = "FILE", help_heading = RESULTS)]
    pub output: Vec<PathBuf>,
    /// Go on from the points in the .csv and .jsonl outputs
    #[arg(long, conflicts_with = "merge", help_heading = LONG_RUNS)]
    pub resume: bool,
    /// Run share I of N, for --merge to add up
    #[arg(long, value_name = "I/N", help_heading = LONG_RUNS)]
    pub shard: Option<String>,
    /// Add up and plot result files, and simulate nothing
    #[arg(
        long,
        value_name = "FILE",
        num_args = 1..,
        conflicts_with_all = ["scheme", "ebn0", "shard"],
        help_heading = LONG_RUNS
    )]
    pub merge: Vec<PathBuf>,
    /// Plot BER against Eb/N0 or SNRnorm, or bits per symbol against the Eb/N0 for the target BER [default: ebn0]
    #[arg(long, value_name = "ebn0|snrnorm|plane", help_heading = RESULTS)]
    axis: Option<String>,
    /// Plot errors in bits, in symbols and codewords, or in frames [default: bits]
    #[arg(long, value_name = "bits|words|frames", help_heading = RESULTS)]
    measure: Option<String>,
    /// The plot's title
    #[arg(long, value_name = "TEXT", help_heading = RESULTS)]
    title: Option<String>,
    #[command(flatten)]
    pub levels: Levels,
}

// How a sweep over radios sets the level. A doc comment here would replace the command's own in --help.
#[derive(clap::Args)]
#[command(next_help_heading = "Over radios")]
pub struct Levels {
    /// Step the transmitter's main gain, and never above this
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub max_gain: Option<String>,
    /// Keep the gain, and add calibrated noise at the transmitter; it fills the sampled band, so use a cable
    #[arg(long)]
    pub add_noise: bool,
    /// For tx: the main gains to send each scheme at, written as --ebn0 is; a step has 1e7 bits, or --bits
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub gains: Vec<String>,
    /// For tx: walk the schedule again and again
    #[arg(long)]
    pub repeat: bool,
}

impl Options {
    pub fn is_merging(&self) -> bool {
        !self.merge.is_empty()
    }

    pub fn runs_whole_modem(&self) -> bool {
        self.waveform || self.fading.is_some() || self.spread.is_some()
    }

    /// The flags that only a sweep over radios takes, each with whether it was given.
    pub fn radio_flags(&self) -> Vec<(&'static str, bool)> {
        vec![
            ("--max-gain", self.levels.max_gain.is_some()),
            ("--add-noise", self.levels.add_noise),
            ("--gains", !self.levels.gains.is_empty()),
            ("--repeat", self.levels.repeat),
        ]
    }

    /// Those that it does not take.
    pub fn simulation_flags(&self) -> Vec<(&'static str, bool)> {
        vec![
            ("--waveform", self.waveform),
            ("--fading", self.fading.is_some()),
            ("--spread", self.spread.is_some()),
            ("--traceback", self.traceback.is_some()),
            ("--resume", self.resume),
            ("--shard", self.shard.is_some()),
            ("--merge", self.is_merging()),
            ("a second --decision", self.decision.len() > 1),
        ]
    }

    /// Those that are about results.
    pub fn result_flags(&self) -> Vec<(&'static str, bool)> {
        vec![
            ("--output", !self.output.is_empty()),
            ("--decision", !self.decision.is_empty()),
            ("--target-ber", self.target_ber.is_some()),
            ("--axis", self.axis.is_some()),
            ("--measure", self.measure.is_some()),
            ("--title", self.title.is_some()),
            ("--seed", self.seed.is_some()),
            ("--threads", self.threads.is_some()),
        ]
    }

    pub fn style(&self) -> Result<Style> {
        let mut style = Style::default();
        if let Some(text) = &self.target_ber {
            let target_ber = bounded(text, Unit::Plain, 1e-15, 0.4);
            style.target_ber = target_ber.map_err(|error| error.at("--target-ber"))?;
        }
        style.restyled(&Restyling {
            axis: self.axis.clone(),
            measure: self.measure.clone(),
            title: self.title.clone(),
        })
    }

    pub fn tables(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().filter(|path| !plot::is_picture(path))
    }

    pub fn pictures(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().filter(|path| plot::is_picture(path))
    }

    pub fn check_outputs(&self) -> Result<()> {
        for path in &self.output {
            require!(
                EXTENSIONS.contains(&extension(path).as_str()) || path.starts_with("/dev"),
                "--output {} has no known extension; use .csv, .jsonl, .svg or .png",
                path.display()
            );
            require!(
                !self.merge.iter().any(|part| same_file(part, path)),
                "--output {} is one of the files to merge; choose another name",
                path.display()
            );
            Output::open(path)?;
        }
        require!(
            !self.resume || self.tables().count() > 0,
            "--resume needs the file to go on from; add --output results.csv"
        );
        Ok(())
    }

    /// A sentence for each flag that will have no effect.
    pub fn unused(&self, style: &Style, console: &Console) -> Vec<String> {
        let mut warnings = Vec::new();
        let mut report = |flags: &[(&str, bool)], reason: &str| {
            for &(flag, given) in flags {
                if given {
                    warnings.push(format!("{flag} has no effect {reason}."));
                }
            }
        };
        let no_refine = ("--no-refine", self.no_refine);
        if self.is_merging() {
            let simulating = [
                ("--outer", self.outer.is_some()),
                ("--decision", !self.decision.is_empty()),
                ("--traceback", self.traceback.is_some()),
                ("--bits", self.bits.is_some()),
                ("--errors", self.errors.is_some()),
                ("--seed", self.seed.is_some()),
                ("--threads", self.threads.is_some()),
                ("--waveform", self.waveform),
                ("--fading", self.fading.is_some()),
                ("--spread", self.spread.is_some()),
                no_refine,
            ];
            report(&simulating, "beside --merge, which simulates nothing");
        }
        if self.shard.is_some() {
            report(&[no_refine], "beside --shard, which adds no points anyway");
        }
        // Words show in the table too.
        let measure = (
            "--measure",
            self.measure.is_some() && style.measure != Measure::Words,
        );
        if self.pictures().count() == 0 && !console.keeps_figures() {
            let axis = ("--axis", self.axis.is_some());
            let title = ("--title", self.title.is_some());
            let reason = "without an --output that ends in .svg or .png";
            report(&[axis, measure, title], reason);
        } else if style.axis == Axis::Plane {
            let reason = "on --axis plane, which is read at the target BER";
            report(&[measure], reason);
        }
        if style.measure == Measure::Words {
            let reason = "with --waveform, which counts bits and frames";
            report(&[("--measure words", self.runs_whole_modem())], reason);
        }
        warnings
    }
}
