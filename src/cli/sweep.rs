//! `sweep`: Monte Carlo BER curves.

use super::console::Console;
use super::interrupt::interruption;
use super::plot::{self, Axis};
use super::readout::{fixed, rate};
use super::results;
use crate::Result;
use crate::analysis::sweep::Sweep;
use crate::analysis::theory::Measure;
use crate::analysis::{Point, Report, Setup, Tally, capacity, crossing, solve};
use crate::channel::Impairments;
use crate::coding::{Decision, Scheme};
use crate::flowgraph::keys::{bounded, whole};
use crate::flowgraph::{Description, Role};
use crate::io::{Output, extension, same_file};
use crate::measure::{Bursts, pam2_ber};
use crate::text::{Unit, choose, quoted};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::json;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

const MAX_POINTS: usize = 10_000;
const SAVE_INTERVAL: Duration = Duration::from_secs(20);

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
    #[arg(long, value_name = "DB", allow_hyphen_values = true, required_unless_present = "merge")]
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
    /// Seeds the data and the noise
    #[arg(long, value_name = "N", default_value = "1", allow_hyphen_values = true)]
    seed: String,
    /// Threads; the results do not depend on them [default: all cores]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<String>,
    /// Report the Eb/N0 and the gain at this BER
    #[arg(long, value_name = "BER", default_value = "1e-5", allow_hyphen_values = true)]
    target_ber: String,
    /// Run the whole transmitter and receiver, at 1 Msymbol/s
    #[arg(long)]
    waveform: bool,
    /// With --waveform: the carrier offset
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, requires = "waveform")]
    cfo: Option<String>,
    /// With --waveform: the clock error
    #[arg(long, value_name = "PPM", allow_hyphen_values = true, requires = "waveform")]
    clock_ppm: Option<String>,
    /// With --waveform: the phase-noise linewidth
    #[arg(long, value_name = "HZ", allow_hyphen_values = true, requires = "waveform")]
    phase_noise: Option<String>,
    /// With --waveform: any other key of a link's channel, or symbol_rate or rolloff
    #[arg(long, value_name = "KEY=VALUE", requires = "waveform")]
    set: Vec<String>,
    /// A .csv, .jsonl, .svg or .png file; may be repeated
    #[arg(long, visible_alias = "plot", value_name = "FILE")]
    output: Vec<PathBuf>,
    /// Go on from the points in the .csv or .jsonl output
    #[arg(long, conflicts_with = "merge")]
    resume: bool,
    /// Run share I of N, for --merge to add up
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    /// Add up and plot result files, and simulate nothing
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["scheme", "ebn0", "shard"])]
    merge: Vec<PathBuf>,
    /// Plot BER against Eb/N0 or SNRnorm, or bits per symbol against the Eb/N0 for the target BER
    #[arg(long, value_name = "ebn0|snrnorm|plane", default_value = "ebn0")]
    axis: String,
    /// Plot bit errors, or errors in symbols and codewords
    #[arg(long, value_name = "bits|words", default_value = "bits")]
    measure: String,
    /// The plot's title
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
}

fn count(flag: &str, text: Option<&String>, least: f64, most: f64) -> Result<Option<u64>> {
    text.map(|text| whole(text, least, most).map_err(|error| error.at(flag))).transpose()
}

fn ebn0_values(items: &[String]) -> Result<Vec<f64>> {
    let mut values: Vec<f64> = Vec::new();
    for item in items.iter().flat_map(|item| item.split(',')) {
        let (from, step, to) = match item
            .split(':')
            .map(|part| bounded(part, Unit::Decibel, -50.0, 200.0))
            .collect::<Result<Vec<f64>>>()?[..]
        {
            [only] => (only, 1.0, only),
            [from, step, to] if step != 0.0 && (to - from) * step >= 0.0 => (from, step, to),
            _ => {
                return Err(invalid!(
                    "{} is not FROM:STEP:TO with a step that leads there; write it like 4:0.5:8",
                    quoted(item)
                ));
            }
        };
        let steps = ((to - from) / step + 1e-9).floor();
        require!(
            values.len() as f64 + steps < MAX_POINTS as f64,
            "{} is over the limit of {MAX_POINTS} points; use a larger step",
            quoted(item)
        );
        for value in (0..=steps as usize).map(|i| ((from + i as f64 * step) * 1e6).round() / 1e6 + 0.0) {
            values.extend((!values.contains(&value)).then_some(value));
        }
    }
    Ok(values)
}

/// Shards are numbered from 1 or from 0, as the scheduler likes: N is the same as 0.
fn shard(text: &str) -> Result<(u64, u64)> {
    let (index, total) =
        text.split_once('/').ok_or_else(|| invalid!("{} is not I/N; write it like 2/8", quoted(text)))?;
    let total = whole(total, 1.0, 1e6)?;
    Ok((whole(index, 0.0, total as f64)? % total, total))
}

impl Options {
    /// The channel and the roll-off for `--waveform`, and the text that records them.
    fn channel(&self) -> Result<Option<((Impairments, f64), String)>> {
        let mut description = Description::new();
        let flags = [("cfo", &self.cfo), ("clock_ppm", &self.clock_ppm), ("phase_noise", &self.phase_noise)];
        flags
            .into_iter()
            .try_for_each(|(key, value)| value.iter().try_for_each(|value| description.set(key, value).map(drop)))?;
        for item in &self.set {
            let (key, value) = item
                .split_once('=')
                .ok_or_else(|| invalid!("--set {} is not KEY=VALUE; write it like echo=2:-10", quoted(item)))?;
            description.set(key, value)?;
        }
        let stray = description.values().find(|(key, _)| {
            !(key.section == "channel" && key.name != "ebn0" || ["symbol_rate", "rolloff"].contains(&key.name))
        });
        require!(stray.is_none(), "--set {} has no place in a sweep; remove it", stray.map_or("", |(key, _)| key.name));
        let text: Vec<String> = description
            .values()
            .map(|(key, value)| format!("{}={}", key.name, value.to_string().trim_matches('"')))
            .collect();
        let (settings, _) = description.resolve(Role::Link)?;
        Ok(settings.channel.filter(|_| self.waveform).map(|channel| {
            ((channel, settings.rolloff), if text.is_empty() { "clean".into() } else { text.join(" ") })
        }))
    }

    fn schemes(&self) -> Result<Vec<Scheme>> {
        let outer = self
            .outer
            .as_ref()
            .map_or(Ok(false), |name| choose(name, &[("rs", true), ("none", false)]))
            .map_err(|error| error.at("--outer"))?;
        let names = if self.scheme.is_empty() { &["conv:7,5:pam4".to_owned()][..] } else { &self.scheme };
        let build = |name: &String| {
            name.parse().and_then(|scheme: Scheme| if outer { scheme.with_outer_code() } else { Ok(scheme) })
        };
        names.iter().map(build).collect::<Result<_>>().map_err(|error| error.at("--scheme"))
    }

    /// Every point to run, with the sweep that runs it. Whatever could be refused is refused here.
    fn plan<'a>(&self, schemes: &'a [Scheme]) -> Result<Vec<(Sweep<'a>, Point)>> {
        let values = ebn0_values(&self.ebn0).map_err(|error| error.at("--ebn0"))?;
        let decisions = self
            .decision
            .iter()
            .map(|name| name.parse())
            .collect::<Result<Vec<Decision>>>()
            .map_err(|error| error.at("--decision"))?;
        let decisions = if decisions.is_empty() { vec![Decision::Soft] } else { decisions };
        require!(
            values.len() * schemes.len() * decisions.len() <= MAX_POINTS,
            "this sweep is over the limit of {MAX_POINTS} points; split it"
        );
        let (bits, errors) =
            (count("--bits", self.bits.as_ref(), 1.0, 1e16)?, count("--errors", self.errors.as_ref(), 1.0, 1e16)?);
        let traceback = count("--traceback", self.traceback.as_ref(), 1.0, 1e5)?.map(|steps| steps as usize);
        let threads = count("--threads", self.threads.as_ref(), 1.0, 1024.0)?
            .map_or_else(|| std::thread::available_parallelism().map_or(1, usize::from), |threads| threads as usize);
        let seed = count("--seed", Some(&self.seed), 0.0, 1.9e19)?.unwrap_or(1);
        let shard = self.shard.as_deref().map_or(Ok((0, 1)), shard).map_err(|error| error.at("--shard"))?;
        let ((waveform, channel), mut plan) = (self.channel()?.unzip(), Vec::<(Sweep, Point)>::new());
        for (scheme, &decision) in
            schemes.iter().flat_map(|scheme| decisions.iter().map(move |decision| (scheme, decision)))
        {
            let sweep = Sweep {
                scheme,
                waveform: waveform.clone(),
                bits: bits.unwrap_or(if errors.is_some() { 1_000_000_000 } else { 100_000_000 }),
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
                shard,
                trials: 0,
                frame_bytes: sweep.frame_bytes()?,
                tally: Tally::default(),
            };
            sweep.trial(&point)?;
            if !plan.iter().any(|(_, other)| other.setup == point.setup) {
                plan.extend(values.iter().map(|&ebn0_db| (sweep.clone(), Point { ebn0_db, ..point.clone() })));
            }
        }
        Ok(plan)
    }

    fn tables(&self) -> impl Iterator<Item = &PathBuf> {
        self.output.iter().filter(|path| !plot::is_picture(path))
    }

    fn save(&self, points: &[Point]) -> Result<()> {
        self.tables()
            .filter(|_| !points.is_empty())
            .try_for_each(|path| results::replace(path, &results::encode(path, points)))
    }
}

fn show(point: &Point, console: &mut Console) -> Result<()> {
    let (count, (low, high)) = (point.tally.count, point.tally.count.interval().unzip());
    let lost =
        if point.tally.frames_lost > 0 { format!("  {} frames lost", point.tally.frames_lost) } else { String::new() };
    let row = format!(
        "{:<28} {:>6} {:>13} {:>9} {:>9}  {} to {}{lost}",
        point.setup.label(),
        point.ebn0_db,
        count.bits,
        count.errors,
        rate(count.ber()),
        rate(low),
        rate(high)
    );
    console.report(&results::to_json(point), &row)
}

/// Runs the plan into `points`. Returns false if it was interrupted.
fn simulate(
    options: &Options,
    plan: Vec<(Sweep<'_>, Point)>,
    points: &mut Vec<Point>,
    console: &mut Console,
) -> Result<bool> {
    // However slow the scheme, an interruption waits until the point in hand is saved.
    let unsaved = Arc::new(Mutex::new(()));
    let awaited = unsaved.clone();
    let (interrupted, mut saved) = (interruption(move || drop(awaited.lock()))?, Instant::now());
    let bar = ProgressBar::new(1000 * plan.len() as u64);
    bar.set_style(
        ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    for (number, (sweep, fresh)) in plan.into_iter().enumerate() {
        let same = |other: &Point| {
            other.setup.is_like(&fresh.setup)
                && (other.ebn0_db, other.seed, other.shard) == (fresh.ebn0_db, fresh.seed, fresh.shard)
        };
        let index = points.iter().position(same).unwrap_or(points.len());
        let mut point = points.get(index).cloned().unwrap_or(fresh);
        require!(
            point.frame_bytes.is_multiple_of(sweep.scheme.unit_bytes()),
            "the saved frame_bytes of {} does not suit {}; run without --resume",
            point.frame_bytes,
            sweep.scheme.name()
        );
        bar.set_message(format!("{} at {} dB", point.setup.label(), point.ebn0_db));
        let mut keep = |point: &Point| {
            points.splice(index..points.len().min(index + 1), [point.clone()]);
            options.save(points)
        };
        let working = unsaved.lock();
        sweep.run(&mut point, |point| {
            bar.set_position(1000 * number as u64 + (1000.0 * sweep.progress(point)) as u64);
            if saved.elapsed() > SAVE_INTERVAL {
                // A failure here comes again, and is reported, when the point ends.
                (_, saved) = (keep(point), Instant::now());
            }
            !interrupted.load(Ordering::Relaxed)
        })?;
        keep(&point)?;
        drop(working);
        bar.suspend(|| show(&point, console))?;
        if interrupted.load(Ordering::Relaxed) {
            bar.finish_and_clear();
            return Ok(false);
        }
    }
    bar.finish_and_clear();
    Ok(true)
}

fn show_gains(curves: &[plot::Curve<'_>], target: f64, console: &mut Console) -> Result<()> {
    let baseline = solve([-30.0, 20.0], |ebn0_db| (target / pam2_ber(ebn0_db)).ln());
    for curve in curves {
        let Some(ebn0_db) = crossing(&curve.points, target) else { continue };
        let (setup, gain) = (&curve.points[0].setup, baseline.map(|baseline| baseline - ebn0_db));
        let (capacity, shannon) =
            (curve.scheme.as_ref().and_then(Report::capacity), capacity::shannon_ebn0_db(setup.bits_per_symbol));
        let event = json!({
            "event": "gain", "scheme": setup.scheme, "decision": setup.decision.to_string(), "traceback": setup.traceback, "waveform": setup.waveform,
            "bits_per_symbol": setup.bits_per_symbol, "target_ber": target, "ebn0_db": ebn0_db, "gain_db": gain, "capacity_ebn0_db": capacity, "shannon_ebn0_db": shannon,
        });
        console.report(
            &event,
            &format!(
                "{}: BER {target:e} at {ebn0_db:.2} dB, a gain of {} over uncoded 2-PAM, {:.2} dB from Shannon's limit",
                setup.label(),
                fixed(gain, 2, " dB"),
                ebn0_db - shannon
            ),
        )?;
    }
    Ok(())
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let target = bounded(&options.target_ber, Unit::Plain, 1e-15, 0.4).map_err(|error| error.at("--target-ber"))?;
    let axis = choose(&options.axis, &[("ebn0", Axis::Ebn0), ("snrnorm", Axis::SnrNorm), ("plane", Axis::Plane)])
        .map_err(|error| error.at("--axis"))?;
    let measure = choose(&options.measure, &[("bits", Measure::Bits), ("words", Measure::Words)])
        .map_err(|error| error.at("--measure"))?;
    let schemes = if options.merge.is_empty() { options.schemes()? } else { Vec::new() };
    let plan = options.plan(&schemes)?;
    for path in &options.output {
        let known = ["csv", "json", "jsonl", "ndjson", "svg", "png"].contains(&extension(path).as_str())
            || path.starts_with("/dev");
        require!(known, "--output {} has no known extension; use .csv, .jsonl, .svg or .png", path.display());
        require!(
            !options.merge.iter().any(|part| same_file(part, path)),
            "--output {} is one of the files to merge; choose another name",
            path.display()
        );
        Output::open(path)?;
    }
    require!(
        !options.resume || options.tables().count() > 0,
        "--resume needs the file to go on from; add --output results.csv"
    );
    let earlier = options.tables().filter(|path| options.resume && path.exists()).take(1).chain(&options.merge);
    let mut points = earlier.map(|path| results::read(path)).collect::<Result<Vec<_>>>()?.concat();
    require!(
        options.merge.is_empty() || !points.is_empty(),
        "the files to merge hold no points; give files that trellink sweep wrote"
    );
    let short = |point: &&Point| {
        (points.iter().filter(|other| other.setup.is_like(&point.setup) && other.ebn0_db == point.ebn0_db).count()
            as u64)
            < point.shard.1
    };
    if let Some(point) = points.iter().filter(|_| !options.merge.is_empty()).find(short) {
        console.remark(&format!(
            "note: some of the {} shards of {} at {} dB are missing",
            point.shard.1,
            point.setup.label(),
            point.ebn0_db
        ));
    }
    if !options.merge.is_empty() {
        points = results::merge(&points)?;
        options.save(&points)?;
    }
    console
        .line(&format!("{:<28} {:>6} {:>13} {:>9} {:>9}  95 % interval", "scheme", "Eb/N0", "bits", "errors", "BER"))?;
    points.iter().filter(|_| !options.merge.is_empty()).try_for_each(|point| show(point, console))?;
    let finished = simulate(options, plan, &mut points, console)?;
    let curves = plot::curves(&points, &schemes);
    for path in options.output.iter().filter(|path| plot::is_picture(path)) {
        plot::save(path, &plot::chart(&curves, axis, measure, target, options.title.as_deref()))?;
    }
    show_gains(&curves, target, console)?;
    match (finished, options.tables().next()) {
        (true, _) => Ok(()),
        (false, Some(path)) => Err(failed!(
            "interrupted; the points so far are in {}, and the same command with --resume goes on",
            path.display()
        )),
        (false, None) => Err(failed!("interrupted; with --output results.csv a sweep can be resumed")),
    }
}
