//! `sweep`'s flags, and the points that they ask for.

use crate::Result;
use crate::analysis::sweep::Sweep;
use crate::analysis::theory::Measure;
use crate::analysis::{Point, Setup, TARGET_BER, Tally};
use crate::channel::Impairments;
use crate::cli::plot::{self, Axis};
use crate::coding::{Decision, Scheme};
use crate::flowgraph::{Description, Role};
use crate::io::{Output, extension, same_file};
use crate::measure::{Bursts, Monitor};
use crate::text::{Unit, choose, quoted};
use crate::text::{bounded, whole};
use std::collections::HashSet;
use std::path::PathBuf;

const MAX_POINTS: usize = 10_000;
/// Eb/N0 is kept to a millionth of a decibel.
const STEPS_PER_DB: f64 = 1e6;

/// One curve to simulate.
pub struct CurvePlan<'a> {
    pub sweep: Sweep<'a>,
    /// Its points differ from this one in Eb/N0 alone.
    pub first: Point,
    pub ebn0_db: Vec<f64>,
}

/// Simulate BER curves
#[derive(clap::Args)]
#[command(after_help = "Examples:
  trellink sweep --scheme conv:7,5:pam4 --scheme tcm:64:pam4 --ebn0 3:0.5:8 --output ber.png
  trellink sweep --scheme conv:7,5:pam2 --decision 3bit --traceback 15 --ebn0 2:1:7
  parallel trellink sweep --ebn0 8 --bits 1e10 --shard {}/4 --output part{}.csv ::: 1 2 3 4
  trellink sweep --merge part*.csv")]
pub struct Options {
    /// A name or a code file; may be repeated [default: conv:7,5:pam4]
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Put RS(255,223) around each scheme
    #[arg(long, value_name = "rs")]
    outer: Option<String>,
    /// FROM:STEP:TO or one value, in dB; several may be given, with commas
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        required_unless_present = "merge"
    )]
    ebn0: Vec<String>,
    /// May be repeated [default: soft]
    #[arg(long, value_name = "soft|3bit|hard")]
    decision: Vec<String>,
    /// Decode in floating point, deciding this many steps late
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    traceback: Option<String>,
    /// End a point at this many bits [default: 1e8, or 1e9 with --errors]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    bits: Option<String>,
    /// End a point at this many bit errors [default: about 300 bursts, or no limit with --bits]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    errors: Option<String>,
    /// Seeds the data and the noise [default: 1]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<String>,
    /// Threads; the results do not depend on them [default: all cores]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<String>,
    /// Report the Eb/N0 and the gain at this BER [default: 1e-5]
    #[arg(long, value_name = "BER", allow_hyphen_values = true)]
    pub target_ber: Option<String>,
    /// Add no points where those beside the target BER are too far apart
    #[arg(long)]
    no_refine: bool,
    /// Run the whole transmitter and receiver, at 1 Msymbol/s
    #[arg(long)]
    waveform: bool,
    /// With --waveform: the carrier offset
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        requires = "waveform"
    )]
    cfo: Option<String>,
    /// With --waveform: the clock error
    #[arg(
        long,
        value_name = "PPM",
        allow_hyphen_values = true,
        requires = "waveform"
    )]
    clock_ppm: Option<String>,
    /// With --waveform: the phase-noise linewidth
    #[arg(
        long,
        value_name = "HZ",
        allow_hyphen_values = true,
        requires = "waveform"
    )]
    phase_noise: Option<String>,
    /// With --waveform: any other key of a link's channel, or symbol_rate or rolloff
    #[arg(long, value_name = "KEY=VALUE", requires = "waveform")]
    set: Vec<String>,
    /// A .csv, .jsonl, .svg or .png file; may be repeated
    #[arg(long, visible_alias = "plot", value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Go on from the points in the .csv or .jsonl output
    #[arg(long, conflicts_with = "merge")]
    pub resume: bool,
    /// Run share I of N, for --merge to add up
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    /// Add up and plot result files, and simulate nothing
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["scheme", "ebn0", "shard"])]
    pub merge: Vec<PathBuf>,
    /// Plot BER against Eb/N0 or SNRnorm, or bits per symbol against the Eb/N0 for the target BER [default: ebn0]
    #[arg(long, value_name = "ebn0|snrnorm|plane")]
    axis: Option<String>,
    /// Plot errors in bits, in symbols and codewords, or in frames [default: bits]
    #[arg(long, value_name = "bits|words|frames")]
    measure: Option<String>,
    /// The plot's title
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
}

fn count(flag: &str, text: Option<&String>, least: f64, most: f64) -> Result<Option<u64>> {
    text.map(|text| whole(text, least, most).map_err(|error| error.at(flag)))
        .transpose()
}

/// One value, or FROM:STEP:TO, as its first value, its step, and the number of steps.
fn ebn0_range(item: &str) -> Result<(f64, f64, f64)> {
    let parts = item
        .split(':')
        .map(|part| bounded(part, Unit::Decibel, -50.0, 200.0))
        .collect::<Result<Vec<f64>>>()?;
    let leads_there = |from: f64, step: f64, to: f64| {
        step != 0.0 && (from == to || (to - from) / step > 1.0 - 1e-9)
    };
    match parts[..] {
        [only] => Ok((only, 1.0, 0.0)),
        [from, step, to] if leads_there(from, step, to) => {
            Ok((from, step, ((to - from) / step + 1e-9).floor()))
        }
        [from, to, step] if leads_there(from, step, to) => Err(invalid!(
            "{} is not FROM:STEP:TO with a step that leads there; did you mean {from}:{step}:{to}?",
            quoted(item)
        )),
        _ => Err(invalid!(
            "{} is not FROM:STEP:TO with a step that leads there; write it like 4:0.5:8",
            quoted(item)
        )),
    }
}

fn ebn0_values(items: &[String]) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    let mut seen = HashSet::new();
    for item in items.iter().flat_map(|item| item.split(',')) {
        let (from, step, steps) = ebn0_range(item)?;
        require!(
            values.len() as f64 + steps < MAX_POINTS as f64,
            "{} is over the limit of {MAX_POINTS} points; use a larger step",
            quoted(item)
        );
        for index in 0..=steps as usize {
            let rounded = ((from + index as f64 * step) * STEPS_PER_DB).round() as i64;
            if seen.insert(rounded) {
                values.push(rounded as f64 / STEPS_PER_DB);
            }
        }
    }
    Ok(values)
}

/// Shards are numbered from 1 or from 0, as the scheduler likes: N is the same as 0.
fn shard(text: &str) -> Result<(u64, u64)> {
    let (index, total) = text
        .split_once('/')
        .ok_or_else(|| invalid!("{} is not I/N; write it like 2/8", quoted(text)))?;
    let total = whole(total, 1.0, 1e6)?;
    Ok((whole(index, 0.0, total as f64)? % total, total))
}

impl Options {
    /// The channel and the roll-off for `--waveform`, and the text that records them.
    fn channel(&self) -> Result<Option<((Impairments, f64), String)>> {
        let mut description = Description::new();
        let flags = [
            ("cfo", &self.cfo),
            ("clock_ppm", &self.clock_ppm),
            ("phase_noise", &self.phase_noise),
        ];
        flags.into_iter().try_for_each(|(key, value)| {
            value
                .iter()
                .try_for_each(|value| description.set(key, value).map(drop))
        })?;
        for item in &self.set {
            let (key, value) = item.split_once('=').ok_or_else(|| {
                invalid!(
                    "--set {} is not KEY=VALUE; write it like echo=2:-10",
                    quoted(item)
                )
            })?;
            let before = description.clone();
            description.set(key.trim(), value)?;
            let name = key
                .trim()
                .trim_start_matches('-')
                .to_lowercase()
                .replace('-', "_");
            if let Some(earlier) = before.text(&name) {
                require!(name == "echo", "{name} is given twice; keep one");
                description.set(key, format!("{earlier},{value}"))?;
            }
        }
        let stray = description.values().find(|(key, _)| {
            !(key.section == "channel" && key.name != "ebn0"
                || ["symbol_rate", "rolloff"].contains(&key.name))
        });
        require!(
            stray.is_none(),
            "--set {} has no place in a sweep; remove it",
            stray.map_or("", |(key, _)| key.name)
        );
        let text: Vec<String> = description
            .values()
            .map(|(key, value)| format!("{}={}", key.name, value.to_string().trim_matches('"')))
            .collect();
        let (settings, _) = description.resolve(Role::Link, &Monitor::new())?;
        Ok(settings.channel.filter(|_| self.waveform).map(|channel| {
            (
                (channel, settings.rolloff),
                if text.is_empty() {
                    "clean".into()
                } else {
                    text.join(" ")
                },
            )
        }))
    }

    pub fn schemes(&self) -> Result<Vec<Scheme>> {
        let outer = self
            .outer
            .as_ref()
            .map_or(Ok(false), |name| {
                choose(name, &[("rs", true), ("none", false)])
            })
            .map_err(|error| error.at("--outer"))?;
        let names = if self.scheme.is_empty() {
            &["conv:7,5:pam4".to_owned()][..]
        } else {
            &self.scheme
        };
        let build = |name: &String| {
            name.parse().and_then(|scheme: Scheme| {
                if outer {
                    scheme.with_outer_code()
                } else {
                    Ok(scheme)
                }
            })
        };
        names
            .iter()
            .map(build)
            .collect::<Result<_>>()
            .map_err(|error| error.at("--scheme"))
    }

    /// Whatever could be refused is refused here.
    pub fn plan<'a>(&self, schemes: &'a [Scheme]) -> Result<Vec<CurvePlan<'a>>> {
        let values = ebn0_values(&self.ebn0).map_err(|error| error.at("--ebn0"))?;
        let decisions = self
            .decision
            .iter()
            .map(|name| name.parse())
            .collect::<Result<Vec<Decision>>>()
            .map_err(|error| error.at("--decision"))?;
        let decisions = if decisions.is_empty() {
            vec![Decision::Soft]
        } else {
            decisions
        };
        require!(
            values.len() * schemes.len() * decisions.len() <= MAX_POINTS,
            "this sweep is over the limit of {MAX_POINTS} points; split it"
        );
        let (bits, errors) = (
            count("--bits", self.bits.as_ref(), 1.0, 1e16)?,
            count("--errors", self.errors.as_ref(), 1.0, 1e16)?,
        );
        let traceback =
            count("--traceback", self.traceback.as_ref(), 1.0, 1e5)?.map(|steps| steps as usize);
        let threads = count("--threads", self.threads.as_ref(), 1.0, 1024.0)?.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            |threads| threads as usize,
        );
        let seed = count("--seed", self.seed.as_ref(), 0.0, 1.9e19)?.unwrap_or(1);
        let shard = self
            .shard
            .as_deref()
            .map_or(Ok((0, 1)), shard)
            .map_err(|error| error.at("--shard"))?;
        let ((waveform, channel), mut plan) = (self.channel()?.unzip(), Vec::<CurvePlan>::new());
        for (scheme, &decision) in schemes
            .iter()
            .flat_map(|scheme| decisions.iter().map(move |decision| (scheme, decision)))
        {
            let sweep = Sweep {
                scheme,
                waveform: waveform.clone(),
                bits: bits.unwrap_or(if errors.is_some() {
                    1_000_000_000
                } else {
                    100_000_000
                }),
                errors: errors.unwrap_or(if bits.is_some() {
                    u64::MAX
                } else {
                    (300.0 * Bursts::of(scheme).size) as u64
                }),
                threads,
            };
            let setup = Setup::new(scheme, decision, traceback, channel.clone());
            let point = Point {
                setup,
                ebn0_db: 0.0,
                seed,
                other_seeds: Vec::new(),
                shard,
                trials: 0,
                frame_bytes: sweep.frame_bytes()?,
                tally: Tally::default(),
            };
            sweep.trial(&point)?;
            if !plan.iter().any(|other| other.first.setup == point.setup) {
                plan.push(CurvePlan {
                    sweep,
                    first: point,
                    ebn0_db: values.clone(),
                });
            }
        }
        Ok(plan)
    }

    pub fn target(&self) -> Result<f64> {
        let Some(text) = &self.target_ber else {
            return Ok(TARGET_BER);
        };
        bounded(text, Unit::Plain, 1e-15, 0.4).map_err(|error| error.at("--target-ber"))
    }

    /// Shards would each choose other points, which could not be added up.
    pub fn adds_points(&self) -> bool {
        !self.no_refine && self.shard.is_none()
    }

    pub fn axis(&self) -> Result<Axis> {
        let names = [
            ("ebn0", Axis::Ebn0),
            ("snrnorm", Axis::SnrNorm),
            ("plane", Axis::Plane),
        ];
        choose(self.axis.as_deref().unwrap_or("ebn0"), &names).map_err(|error| error.at("--axis"))
    }

    pub fn measure(&self) -> Result<Measure> {
        let names = [
            ("bits", Measure::Bits),
            ("words", Measure::Words),
            ("frames", Measure::Frames),
        ];
        choose(self.measure.as_deref().unwrap_or("bits"), &names)
            .map_err(|error| error.at("--measure"))
    }

    pub fn tables(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().filter(|path| !plot::is_picture(path))
    }

    pub fn pictures(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().filter(|path| plot::is_picture(path))
    }

    pub fn check_outputs(&self) -> Result<()> {
        for path in &self.output {
            let known = ["csv", "json", "jsonl", "ndjson", "svg", "png"]
                .contains(&extension(path).as_str())
                || path.starts_with("/dev");
            require!(
                known,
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
    pub fn unused(&self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        let mut report = |flags: &[(&str, bool)], reason: &str| {
            for (flag, _) in flags.iter().filter(|(_, given)| *given) {
                warnings.push(format!("{flag} has no effect {reason}."));
            }
        };
        if !self.merge.is_empty() {
            let simulating = [
                ("--outer", self.outer.is_some()),
                ("--decision", !self.decision.is_empty()),
                ("--traceback", self.traceback.is_some()),
                ("--bits", self.bits.is_some()),
                ("--errors", self.errors.is_some()),
                ("--seed", self.seed.is_some()),
                ("--threads", self.threads.is_some()),
                ("--waveform", self.waveform),
            ];
            report(&simulating, "beside --merge, which simulates nothing");
        }
        let measure = ("--measure", self.measure.is_some());
        if self.pictures().count() == 0 {
            let drawing = [
                ("--axis", self.axis.is_some()),
                measure,
                ("--title", self.title.is_some()),
            ];
            report(&drawing, "without an --output that ends in .svg or .png");
        } else if self.axis()? == Axis::Plane {
            report(
                &[measure],
                "on --axis plane, which is read at the target BER",
            );
        } else if self.measure()? == Measure::Words {
            report(
                &[("--measure words", self.waveform)],
                "with --waveform, which counts bits and frames",
            );
        }
        Ok(warnings)
    }
}
