//! `bench`: the speed of the shipped code paths, per second of processor time.

use super::console::Console;
use crate::Result;
use crate::analysis::trial::{SymbolTrial, Trial};
use crate::coding::Axes;
use crate::coding::{Decision, DecoderOptions, Scheme};
use crate::flowgraph::{Description, Role};
use crate::measure::{Bursts, ErrorCount, Statistics};
use crate::random::SplitMix;
use crate::simd::Level;
use crate::text::bounded;
use crate::text::{Unit, engineering};
use cpu_time::ProcessTime;
use serde_json::json;

const DEFAULT: &str = "conv:7,5:pam4";
const DECODERS: [&str; 7] = [
    DEFAULT,
    "tcm:64:pam4",
    "tcm:8:psk8",
    "tcm:64:psk8",
    "v32:qam32",
    "conv:171,133:pam2",
    "ldpc:1/2:pam4",
];
/// Different noisy frames, so that branches cannot be learnt.
const FRAMES: u64 = 12;
const RECORDING_SYMBOLS: f64 = 6e6;

/// Measure the speed of the decoders, the receiver and the transmitter
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  trellink bench\n  TRELLINK_SIMD=avx2 trellink bench --scheme tcm:256:psk8 --only decode"
)]
pub struct Options {
    /// Measure this scheme in place of the usual set; may be repeated
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Only the benchmarks whose name holds this text
    #[arg(long, value_name = "TEXT", default_value = "")]
    only: String,
    /// Processor time for each
    #[arg(
        long,
        value_name = "TIME",
        default_value = "0.5s",
        allow_hyphen_values = true
    )]
    duration: String,
}

struct Bench {
    scheme: Scheme,
    options: DecoderOptions,
    /// Where the BER has just fallen below 10^-3, so that the decoder has real work.
    ebn0_db: f64,
    seconds: f64,
}

/// Items per processor second, and the BER if there was one.
type Figure = (f64, Option<f64>);

impl Bench {
    fn new(scheme: Scheme, seconds: f64) -> Result<Self> {
        let options = DecoderOptions::new(Decision::Soft, Axes::Iq.frame_bytes(&scheme)?);
        let mut trial = SymbolTrial::new(&scheme, options)?;
        let mut works = |ebn0_db: &f64| {
            (0..FRAMES).all(|seed| {
                trial
                    .run(*ebn0_db, SplitMix(seed))
                    .is_ok_and(|tally| tally.count.ber() < Some(1e-3))
            })
        };
        let ebn0_db = (0..200)
            .map(|step| f64::from(step) * 0.25)
            .find(&mut works)
            .unwrap_or(50.0)
            + if scheme.trellis().is_some() {
                0.0
            } else {
                0.25
            };
        Ok(Self {
            scheme,
            options,
            ebn0_db,
            seconds,
        })
    }

    /// Repeats `work`, which returns the items it handled.
    fn time(&self, mut work: impl FnMut() -> Result<u64>) -> Result<f64> {
        let (start, mut items) = (ProcessTime::now(), 0);
        while items == 0 || start.elapsed().as_secs_f64() < self.seconds {
            items += work()?;
        }
        Ok(items as f64 / start.elapsed().as_secs_f64())
    }

    fn wrong(&self, ber: Option<f64>, right: bool) -> Result<Option<f64>> {
        if right {
            Ok(ber)
        } else {
            Err(failed!(
                "{} gave a BER of {ber:?} at {} dB, so its speed does not count; please report this",
                self.scheme.name(),
                self.ebn0_db
            ))
        }
    }

    fn decode(&self) -> Result<Figure> {
        let mut trial = SymbolTrial::new(&self.scheme, self.options)?;
        let frames: Vec<(f32, Vec<u8>, Vec<f32>)> = (0..FRAMES)
            .map(|seed| {
                (
                    trial.transmit(self.ebn0_db, SplitMix(seed)),
                    trial.sent.clone(),
                    trial.values.clone(),
                )
            })
            .collect();
        let errors = |trial: &mut SymbolTrial| {
            let mut count = ErrorCount::default();
            for (variance, sent, values) in &frames {
                trial.decoder.decode(values, *variance, &mut trial.decoded);
                count.compare(sent, &trial.decoded, Bursts::NONE);
            }
            count
        };
        // A trellis decoder must match the floating-point one on these very frames.
        let exact = self
            .scheme
            .trellis()
            .map(|_| {
                SymbolTrial::new(
                    &self.scheme,
                    DecoderOptions {
                        traceback: Some(usize::MAX),
                        ..self.options
                    },
                )
            })
            .transpose()?;
        let (count, most) = (
            errors(&mut trial),
            exact.map_or(u64::MAX, |mut exact| {
                errors(&mut exact).errors * 11 / 10 + 30
            }),
        );
        let ber = self.wrong(
            count.ber(),
            count.errors <= most && count.ber() < Some(1e-3),
        )?;
        Ok((self.time(|| Ok(errors(&mut trial).bits))?, ber))
    }

    fn sweep(&self) -> Result<Figure> {
        let (mut trial, mut count) = (
            SymbolTrial::new(&self.scheme, self.options)?,
            ErrorCount::default(),
        );
        let speed = self.time(|| {
            let before = count.bits;
            (0..FRAMES).try_for_each(|_| {
                trial
                    .run(self.ebn0_db, SplitMix(count.bits))
                    .map(|tally| count.merge(&tally.count))
            })?;
            Ok(count.bits - before)
        })?;
        Ok((speed, count.ber()))
    }

    /// Times whole runs of a flowgraph, set-up included.
    fn flowgraph(&self, name: &str, role: Role, keys: &[(&str, String)]) -> Result<Figure> {
        let mut last = Statistics::default();
        let speed = self.time(|| {
            last = start(name, role, keys)?;
            Ok(last.symbols.max(1))
        })?;
        Ok((
            speed,
            self.wrong(
                last.ber(),
                role == Role::Transmit
                    || (last.frames_lost == 0 && last.ber().is_some_and(|ber| ber < 3e-3)),
            )?,
        ))
    }

    fn run(&self, kind: &str, name: &str) -> Result<Figure> {
        let length = ("duration", (RECORDING_SYMBOLS / 1e6).to_string());
        let channel = [
            length.clone(),
            ("ebn0", (self.ebn0_db + 0.25).to_string()),
            ("cfo", "70k".into()),
            ("clock_ppm", "40".into()),
        ];
        match kind {
            "decode" => self.decode(),
            "sweep" => self.sweep(),
            "tx" => self.flowgraph(
                name,
                Role::Transmit,
                &[
                    length,
                    (
                        "output",
                        if cfg!(windows) { "NUL" } else { "/dev/null" }.into(),
                    ),
                ],
            ),
            "link" => self.flowgraph(name, Role::Link, &channel),
            _ => {
                let file = tempfile::Builder::new()
                    .suffix(".cf32")
                    .tempfile()
                    .map_err(|error| {
                        failed!("cannot make a temporary file: {error}; set TMPDIR")
                    })?;
                let path = file.path().to_string_lossy().into_owned();
                start(
                    name,
                    Role::Transmit,
                    &[&channel[..], &[("output", path.clone())]].concat(),
                )?;
                self.flowgraph(name, Role::Receive, &[("input", path)])
            }
        }
    }
}

fn start(scheme: &str, role: Role, keys: &[(&str, String)]) -> Result<Statistics> {
    let mut description = Description::new();
    keys.iter()
        .try_for_each(|(key, value)| description.set(key, value).map(drop))?;
    description.set("scheme", scheme)?.start(role)?.wait()
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let seconds = bounded(&options.duration, Unit::Seconds, 1e-3, 3600.0)
        .map_err(|error| error.at("--duration"))?;
    let (decoders, modems): (Vec<&str>, Vec<&str>) = match options.scheme.is_empty() {
        true => (DECODERS.into(), vec![DEFAULT]),
        false => options
            .scheme
            .iter()
            .map(|name| (name.as_str(), name.as_str()))
            .unzip(),
    };
    let others = modems
        .iter()
        .flat_map(|&name| ["rx", "tx", "link", "sweep"].map(|kind| (kind, name)));
    let all = decoders
        .iter()
        .map(|&name| ("decode", name))
        .chain(others)
        .map(|(kind, name)| Ok((kind, name, name.parse::<Scheme>()?)));
    let mut chosen = all
        .collect::<Result<Vec<_>>>()
        .map_err(|error| error.at("--scheme"))?;
    chosen.retain(|(kind, _, scheme)| {
        format!("{kind}/{}", scheme.name()).contains(&options.only.to_lowercase())
    });
    require!(
        !chosen.is_empty(),
        "no benchmark's name holds --only {:?}; try decode, rx, tx, link or sweep",
        options.only
    );
    let simd = Level::best().name();
    for (kind, given, scheme) in chosen {
        let (name, bench) = (
            format!("{kind}/{}", scheme.name()),
            Bench::new(scheme, seconds)?,
        );
        let (speed, ber) = bench.run(kind, given)?;
        let event = json!({"event": "bench", "name": name, "simd": simd, "per_cpu_second": speed, "ebn0_db": bench.ebn0_db, "ber": ber});
        let unit = if ["decode", "sweep"].contains(&kind) {
            "bit"
        } else {
            "symbol"
        };
        console.report(
            &event,
            &format!(
                "{name:<28} {simd:<7} {:>8}{unit} per CPU second",
                engineering(speed)
            ),
        )?;
    }
    Ok(())
}
