//! `bench`: the speed of the shipped code paths, per second of processor time.

use super::analyze::DEFAULT_SCHEME;
use super::console::Console;
use crate::analysis::{Awgn, AwgnTrial, Measure, NoisyFrame, Tally, Trial};
use crate::measure::{bit_errors, from_db};
use crate::random::{Gaussian, SplitMix};
use crate::text::{Unit, bounded, engineering, whole};
use crate::{Complex32, Decision, Description, Result, Role, Scheme, Statistics};
use cpu_time::ProcessTime;
use serde_json::json;

const DECODERS: [&str; 7] = [
    DEFAULT_SCHEME,
    "tcm:64:pam4",
    "tcm:8:psk8",
    "tcm:64:psk8",
    "v32:qam32",
    "conv:171,133:pam2",
    "ldpc:1/2:pam4",
];
/// Different noisy frames, so that branches cannot be learnt.
const FRAMES: u64 = 12;
/// A decoder is timed where its BER has just fallen below this, so that it has real work.
const WORKING_BER: f64 = 1e-3;
/// That Eb/N0 is sought in these steps, up to this much.
const STEP_DB: f64 = 0.25;
const HIGHEST_EBN0_DB: f64 = 50.0;
/// A whole receiver with a BER above this is broken.
const RECEIVER_BER_LIMIT: f64 = 3e-3;
/// The signal in one run of a flowgraph: 6 million symbols.
const SIGNAL_SECONDS: &str = "6";
/// The range of `--bytes`: enough for a BER, and at rate 1/6 up to 2 GB of symbols.
const LEAST_ARRAY_BYTES: f64 = 1e5;
const MOST_ARRAY_BYTES: f64 = 1e7;
const NOWHERE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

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
    /// Work at this Eb/N0 [default: just above where the BER falls under 1e-3]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    ebn0: Option<String>,
    /// Time only the decoders, each on one array with this much data [default: a dozen frames, which stay in the cache]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    bytes: Option<String>,
}

#[derive(Clone, Copy)]
enum Kind {
    Decode,
    Receive,
    Transmit,
    Link,
    Sweep,
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Self::Decode => "decode",
            Self::Receive => "rx",
            Self::Transmit => "tx",
            Self::Link => "link",
            Self::Sweep => "sweep",
        }
    }

    fn unit(self) -> &'static str {
        match self {
            Self::Decode | Self::Sweep => "bit",
            Self::Receive | Self::Transmit | Self::Link => "symbol",
        }
    }
}

/// One benchmark.
struct Case<'a> {
    kind: Kind,
    scheme: Scheme,
    /// The scheme as it was given, which may be a path.
    given: &'a str,
}

impl Case<'_> {
    fn name(&self) -> String {
        format!("{}/{}", self.kind.name(), self.scheme.name())
    }
}

struct Figure {
    per_cpu_second: f64,
    ber: Option<f64>,
}

struct Bench<'a> {
    case: &'a Case<'a>,
    ebn0_db: f64,
    seconds: f64,
    array_bytes: Option<usize>,
}

/// The least Eb/N0 at which every test frame is below [`WORKING_BER`].
fn working_ebn0_db(scheme: &Scheme) -> Result<f64> {
    let mut trial = Awgn::new(scheme).simulator()?;
    let mut works = |ebn0_db: f64| {
        (0..FRAMES).all(|seed| {
            let tally = trial.run(ebn0_db, seed);
            tally.is_ok_and(|tally| tally.ber() < Some(WORKING_BER))
        })
    };
    let mut ebn0_db = 0.0;
    while ebn0_db < HIGHEST_EBN0_DB && !works(ebn0_db) {
        ebn0_db += STEP_DB;
    }
    // The other codes fail by whole words, so they get a margin.
    if !scheme.has_trellis() {
        ebn0_db += STEP_DB;
    }
    Ok(ebn0_db)
}

/// What `--ebn0` says, if the scheme works there.
fn chosen_ebn0_db(options: &Options, scheme: &Scheme, working_db: f64) -> Result<f64> {
    let Some(text) = &options.ebn0 else {
        return Ok(working_db);
    };
    let ebn0_db = bounded(text, Unit::Decibel, -HIGHEST_EBN0_DB, HIGHEST_EBN0_DB)
        .map_err(|error| error.at("--ebn0"))?;
    require!(
        ebn0_db >= working_db,
        "{} makes too many errors at --ebn0 {ebn0_db} for its speed to count; use {working_db} or more",
        scheme.name()
    );
    Ok(ebn0_db)
}

fn decode_all(decoder: &mut AwgnTrial, frames: &[NoisyFrame]) -> Result<Tally> {
    let mut tally = Tally::default();
    for frame in frames {
        tally.merge(&decoder.receive(frame)?);
    }
    Ok(tally)
}

/// Runs a flowgraph to its end.
fn run_flowgraph(scheme: &str, role: Role, keys: &[(&str, &str)]) -> Result<Statistics> {
    let mut description = Description::new();
    description.set("scheme", scheme)?;
    for (key, value) in keys {
        description.set(key, value)?;
    }
    description.start(role)?.wait()
}

impl Bench<'_> {
    /// Repeats `work`, which returns the items it handled, and gives the items per processor second.
    fn time(&self, mut work: impl FnMut() -> Result<u64>) -> Result<f64> {
        let start = ProcessTime::now();
        let mut items = 0;
        while items == 0 || start.elapsed().as_secs_f64() < self.seconds {
            items += work()?;
        }
        Ok(items as f64 / start.elapsed().as_secs_f64())
    }

    fn wrong_answer(&self, ber: Option<f64>) -> crate::Error {
        failed!(
            "{} gave a BER of {ber:?} at {} dB, so its speed does not count; please report this",
            self.case.scheme.name(),
            self.ebn0_db
        )
    }

    fn decode(&self) -> Result<Figure> {
        let channel = Awgn::new(&self.case.scheme);
        let mut decoder = channel.simulator()?;
        let frames: Vec<NoisyFrame> = (0..FRAMES)
            .map(|seed| decoder.transmit(self.ebn0_db, seed))
            .collect();
        let tally = decode_all(&mut decoder, &frames)?;
        let mut is_right = tally.ber() < Some(WORKING_BER);
        if self.case.scheme.has_trellis() {
            // It must match the floating-point decoder on these very frames, to a tenth and a few bursts.
            let mut exact = channel.traceback(usize::MAX).simulator()?;
            let fewest = decode_all(&mut exact, &frames)?.bit_errors() as f64;
            // The errors come in so few bursts, on some codes, that only the interval's low end can be held to that.
            let low = tally.estimate(Measure::Bits).map_or(0.0, |ber| ber.low);
            is_right &= low * tally.bits() as f64 <= 1.1 * fewest + 30.0;
        }
        if !is_right {
            return Err(self.wrong_answer(tally.ber()));
        }
        Ok(Figure {
            per_cpu_second: self.time(|| Ok(decode_all(&mut decoder, &frames)?.bits()))?,
            ber: tally.ber(),
        })
    }

    /// Times the library's decoder on one long frame of symbols.
    fn decode_array(&self, bytes: usize) -> Result<Figure> {
        let scheme = &self.case.scheme;
        let mut random = SplitMix::keyed(&[]);
        let mut sent = vec![0; bytes.next_multiple_of(scheme.unit_bytes())];
        random.fill(&mut sent);
        let mut symbols = vec![Complex32::ZERO; scheme.symbols(sent.len())];
        scheme.encoder().encode_into(&sent, &mut symbols)?;
        let noise_power = (from_db(-self.ebn0_db) / scheme.bits_per_symbol()) as f32;
        let values = bytemuck::cast_slice_mut(&mut symbols);
        Gaussian::new(&mut random).add(values, (noise_power / 2.0).sqrt());

        let bits = 8 * sent.len() as u64;
        let mut decoder = scheme.decoder(Decision::Soft)?;
        let mut decoded = vec![0; sent.len()];
        let per_cpu_second = self.time(|| {
            decoder.decode(&symbols, noise_power, &mut decoded)?;
            Ok(bits)
        })?;
        let ber = bit_errors(&sent, &decoded) as f64 / bits as f64;
        if ber > RECEIVER_BER_LIMIT {
            return Err(self.wrong_answer(Some(ber)));
        }
        Ok(Figure {
            per_cpu_second,
            ber: Some(ber),
        })
    }

    fn sweep(&self) -> Result<Figure> {
        let mut trial = Awgn::new(&self.case.scheme).simulator()?;
        let mut tally = Tally::default();
        let per_cpu_second = self.time(|| {
            let before = tally.bits();
            for _ in 0..FRAMES {
                let seed = tally.bits();
                tally.merge(&trial.run(self.ebn0_db, seed)?);
            }
            Ok(tally.bits() - before)
        })?;
        Ok(Figure {
            per_cpu_second,
            ber: tally.ber(),
        })
    }

    /// Times whole runs of a flowgraph, set-up included.
    fn flowgraph(&self, role: Role, keys: &[(&str, &str)]) -> Result<Figure> {
        let mut last = Statistics::default();
        let per_cpu_second = self.time(|| {
            last = run_flowgraph(self.case.given, role, keys)?;
            Ok(last.symbols().max(1))
        })?;
        let ber = last.ber();
        let was_received = last.frames_lost == 0 && ber.is_some_and(|ber| ber < RECEIVER_BER_LIMIT);
        if role != Role::Transmit && !was_received {
            return Err(self.wrong_answer(ber));
        }
        Ok(Figure {
            per_cpu_second,
            ber,
        })
    }

    /// Times the receiver on a recording that has been through this channel.
    fn receive(&self, channel: &[(&str, &str)]) -> Result<Figure> {
        let file = tempfile::Builder::new()
            .suffix(".cf32")
            .tempfile()
            .map_err(|error| failed!("cannot make a temporary file: {error}; set TMPDIR"))?;
        let path = file.path().to_string_lossy();
        let mut keys = channel.to_vec();
        keys.push(("output", &path));
        run_flowgraph(self.case.given, Role::Transmit, &keys)?;
        self.flowgraph(Role::Receive, &[("input", &path)])
    }

    fn run(&self) -> Result<Figure> {
        let length = ("duration", SIGNAL_SECONDS);
        // One more step makes up for the receiver's implementation loss.
        let ebn0 = (self.ebn0_db + STEP_DB).to_string();
        let channel = [length, ("ebn0", &ebn0), ("cfo", "70k"), ("clock_ppm", "40")];
        match self.case.kind {
            Kind::Decode => match self.array_bytes {
                Some(bytes) => self.decode_array(bytes),
                None => self.decode(),
            },
            Kind::Sweep => self.sweep(),
            Kind::Transmit => self.flowgraph(Role::Transmit, &[length, ("output", NOWHERE)]),
            Kind::Link => self.flowgraph(Role::Link, &channel),
            Kind::Receive => self.receive(&channel),
        }
    }
}

fn cases(options: &Options) -> Result<Vec<Case<'_>>> {
    let mut decoders = DECODERS.to_vec();
    let mut modems = vec![DEFAULT_SCHEME];
    if !options.scheme.is_empty() {
        decoders = options.scheme.iter().map(String::as_str).collect();
        modems.clone_from(&decoders);
    }
    if options.bytes.is_some() {
        modems.clear();
    }
    let mut wanted: Vec<_> = decoders.iter().map(|&name| (Kind::Decode, name)).collect();
    for name in modems {
        for kind in [Kind::Receive, Kind::Transmit, Kind::Link, Kind::Sweep] {
            wanted.push((kind, name));
        }
    }
    let mut cases = Vec::new();
    for (kind, given) in wanted {
        let scheme = given.parse::<Scheme>();
        let case = Case {
            kind,
            scheme: scheme.map_err(|error| error.at("--scheme"))?,
            given,
        };
        if case.name().contains(&options.only.to_lowercase()) {
            cases.push(case);
        }
    }
    require!(
        !cases.is_empty(),
        "no benchmark's name holds --only {:?}; try decode, or without --bytes rx, tx, link or sweep",
        options.only
    );
    Ok(cases)
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let seconds = bounded(&options.duration, Unit::Seconds, 1e-3, 3600.0)
        .map_err(|error| error.at("--duration"))?;
    let mut array_bytes = None;
    if let Some(text) = &options.bytes {
        let bytes = whole(text, LEAST_ARRAY_BYTES, MOST_ARRAY_BYTES);
        array_bytes = Some(bytes.map_err(|error| error.at("--bytes"))? as usize);
    }
    let simd = crate::instruction_set()?;
    for case in &cases(options)? {
        let working_db = working_ebn0_db(&case.scheme)?;
        let bench = Bench {
            case,
            ebn0_db: chosen_ebn0_db(options, &case.scheme, working_db)?,
            seconds,
            array_bytes,
        };
        let figure = bench.run()?;
        let name = case.name();
        let event = json!({
            "event": "bench",
            "name": name,
            "simd": simd,
            "per_cpu_second": figure.per_cpu_second,
            "ebn0_db": bench.ebn0_db,
            "ber": figure.ber,
        });
        let speed = engineering(figure.per_cpu_second);
        let unit = case.kind.unit();
        let line = format!("{name:<28} {simd:<7} {speed:>8}{unit} per CPU second");
        console.report(&event, &line)?;
    }
    Ok(())
}
