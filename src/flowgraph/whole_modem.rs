//! A built-in link as a sweep's experiment. It is the link's own graph, run on the sweep's thread.

use super::host::AnyHost;
use super::inline::InlineHost;
use super::keys::is_of_air_format;
use super::{Description, Graph, Role, Settings};
use crate::Result;
use crate::analysis::{Awgn, Experiment, Setup, Tally, Trial};
use crate::blueprint::Context;
use crate::coding::{Decision, DecoderOptions, Scheme, Watch};
use crate::measure::{Monitor, Statistics};
use crate::phy::native;
use crate::random::SplitMix;

/// The receiver starts cold this often, unless the air format says otherwise.
const FRAMES_PER_TRIAL: u64 = 48;
/// With spread frames, it does so after the fewest whole groups that have this many.
const LEAST_SPREAD_FRAMES: u64 = 12;
/// Each thread takes about 110 bytes for each symbol of a group.
const MOST_SPREAD_SYMBOLS: f64 = 6e6;
/// Far enough below full scale that nothing is clipped.
const BACKOFF_DB: f64 = 20.0;
/// A trial's first frame number has so many bits, which leaves room to count on.
const FIRST_FRAME_BITS: u32 = 23;
/// A fade can outlast a frame if the frame is shorter than this many periods of the Doppler spread.
const SLOW_FADING: f64 = 0.5;
/// A stream is counted as frames of this many bytes, as its meter groups its errors.
const STREAM_FRAME_BYTES: usize = 2048;
/// The general keys that a sweep may set, beside those of the channel.
const WAVEFORM_KEYS: [&str; 4] = ["symbol_rate", "sample_rate", "rolloff", "raw_receiver"];
/// A longer decision delay than any frame has steps.
const LONGEST_TRACEBACK: usize = 1_000_000_000;

/// The transmitter, a simulated channel and the whole receiver, for a [`Sweep`](crate::analysis::Sweep).
///
/// ```
/// use std::ops::ControlFlow;
/// use trellink::analysis::Sweep;
/// use trellink::flowgraph::WholeModem;
/// use trellink::{Decision, Description};
///
/// let mut channel = Description::new();
/// channel.set("cfo", "70 kHz")?.set("clock_ppm", 40)?;
/// let modem = WholeModem::new(&"uncoded:pam2".parse()?, Decision::Soft, &channel)?;
/// let curve = Sweep::new(modem).bits(300_000).run(&[4.0], |_| ControlFlow::Continue(()))?;
///
/// // Theory gives 0.0125.
/// let ber = curve.points()[0].tally.ber().unwrap();
/// assert!((0.0118..0.0135).contains(&ber));
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone)]
pub struct WholeModem {
    scheme: Scheme,
    setup: Setup,
    frame_bytes: usize,
    frames_per_trial: u64,
    counting: Counting,
    graph: Graph,
    symbol_rate: f64,
    doppler: Option<f64>,
    /// The frames in a group, if they are spread.
    depth: Option<u64>,
    /// The samples from one drop to the next, if any are dropped.
    drop_period: Option<u64>,
}

/// What stands for a trial's errors.
#[derive(Clone, Copy)]
enum Counting {
    /// The wrong bits in the frames that arrived.
    Frames,
    /// The same in a stream, where bits that were left out count as lost frames.
    Stream,
    /// Half the bits of each frame that was not delivered, as `--max-ber` has it. The others have no errors.
    Deliveries,
}

fn check_keys(channel: &Description) -> Result<()> {
    for (key, _) in channel.values() {
        let is_impairment = key.section == "channel" && !["ebn0", "esn0"].contains(&key.name);
        require!(
            is_impairment || is_of_air_format(key) || WAVEFORM_KEYS.contains(&key.name),
            "{} has no place in a sweep; remove it",
            key.name
        );
    }
    Ok(())
}

fn label(channel: &Description) -> String {
    let mut words = Vec::new();
    for (key, value) in channel.values() {
        words.push(format!(
            "{}={}",
            key.name,
            value.to_string().trim_matches('"')
        ));
    }
    if words.is_empty() {
        "clean".into()
    } else {
        words.join(" ")
    }
}

impl WholeModem {
    /// `channel` may have the keys of the simulated channel but for `ebn0`, and `symbol_rate`, `sample_rate`,
    /// `rolloff` and `raw_receiver`. It may also choose another air format that takes a scheme, and have that one's keys.
    pub fn new(scheme: &Scheme, decision: Decision, channel: &Description) -> Result<Self> {
        Self::build(Some(scheme), decision, channel)
    }

    /// The same with no scheme, for an air format whose own keys say what is sent, such as `ccsds`. Where only frames
    /// that pass a check are delivered, half the bits of the others count as wrong.
    pub fn of_format(decision: Decision, channel: &Description) -> Result<Self> {
        Self::build(None, decision, channel)
    }

    fn build(scheme: Option<&Scheme>, decision: Decision, channel: &Description) -> Result<Self> {
        check_keys(channel)?;
        let mut description = channel.clone();
        if let Some(scheme) = scheme {
            description.set_scheme(scheme);
        }
        description
            .set("decision", decision)?
            .set("backoff", BACKOFF_DB)?;
        let settings = description.settings(Role::Link)?;
        let impairments = settings.channel().cloned().unwrap_or_default();

        let mut modem = Self {
            scheme: settings.scheme().clone(),
            setup: Setup::new(settings.scheme(), decision),
            frame_bytes: STREAM_FRAME_BYTES,
            frames_per_trial: settings
                .format
                .frames_per_trial()
                .unwrap_or(FRAMES_PER_TRIAL),
            counting: Counting::Frames,
            graph: settings.spell_out()?,
            symbol_rate: settings.symbol_rate(),
            doppler: impairments.fading,
            depth: None,
            drop_period: impairments
                .drops(settings.sample_rate())
                .map(|(_, period)| period),
        };
        if settings.has_choice_of_scheme() {
            modem.frame_bytes = Awgn::new(&modem.scheme).frame_bytes(u64::MAX)?;
        } else {
            modem.take_own_code(&settings)?;
        }
        if let Some(depth) = native::spread_depth(&description, &modem.scheme, modem.symbol_rate)? {
            let symbols =
                (8 * depth * modem.frame_bytes as u64) as f64 / modem.scheme.bits_per_symbol();
            require!(
                symbols <= MOST_SPREAD_SYMBOLS,
                "a sweep holds all of a group's samples, so its limit is {MOST_SPREAD_SYMBOLS:e} symbols, and this spread has {symbols:.1e}; give a shorter --spread and a faster --fading"
            );
            modem.depth = Some(depth);
            modem.frames_per_trial = LEAST_SPREAD_FRAMES.next_multiple_of(depth);
        }
        modem.setup.waveform = Some(label(channel));
        Ok(modem)
    }

    /// Names and counts as an air format with a code of its own has it.
    fn take_own_code(&mut self, settings: &Settings) -> Result<()> {
        let Some(swept) = settings.format.swept() else {
            return Err(invalid!(
                "--framing {} counts no errors, so it has no curve; sweep --framing prbs with the same --modulation",
                settings.framing()
            ));
        };
        let decision = settings.decision();
        let bits_per_symbol = settings.bits_per_symbol(&self.scheme);
        self.setup = Setup::named(&swept.name, bits_per_symbol, decision);
        // The scheme also says how many errors end a point.
        self.scheme = match Scheme::recorded(&swept.name, None) {
            Ok(equal) => {
                self.setup.scheme_id = equal.id();
                if equal.tones().is_some() {
                    self.setup.bits_per_symbol = equal.bits_per_symbol();
                }
                equal
            }
            Err(_) if swept.is_checked => "conv:171,133:pam2+rs".parse()?,
            Err(_) => "conv:171,133:pam2".parse()?,
        };
        self.frame_bytes = swept.frame_bytes.unwrap_or(STREAM_FRAME_BYTES);
        self.counting = match swept.frame_bytes {
            None => Counting::Stream,
            Some(_) if swept.is_checked => Counting::Deliveries,
            Some(_) => Counting::Frames,
        };
        Ok(())
    }

    /// The errors of a trial that sent so many frames.
    fn tally(&self, statistics: &Statistics, frames: u64) -> Tally {
        let frame_bits = 8 * self.frame_bytes as u64;
        let mut tally = Tally::default();
        tally.add_effort(&statistics.effort);
        // The packets of a transport stream are compared with the pattern even if they fail their check.
        let counting = match statistics.transport {
            Some(_) => Counting::Frames,
            None => self.counting,
        };
        match counting {
            Counting::Frames => {
                tally.count = statistics.errors;
                tally.frames_lost = frames.saturating_sub(statistics.frames);
            }
            Counting::Stream => {
                tally.count = statistics.errors;
                let left_out = (frames * frame_bits).saturating_sub(statistics.bits());
                tally.frames_lost = (left_out + frame_bits / 2) / frame_bits;
            }
            Counting::Deliveries => {
                for frame in 0..frames {
                    let errors = if frame < statistics.frames {
                        0
                    } else {
                        frame_bits / 2
                    };
                    tally
                        .count
                        .add_batch(frame_bits, errors, frame_bits as f64 / 2.0);
                    tally.count.end_frame(errors);
                }
            }
        }
        tally
    }

    /// Decodes a trellis code in floating point, deciding this many steps late. `usize::MAX` waits for the frame's end.
    pub fn traceback(mut self, steps: usize) -> Result<Self> {
        require!(
            self.graph.first_of("frame_decoder").is_some(),
            "only trellink's own frames have a choice of traceback; remove --traceback"
        );
        let mut options = DecoderOptions::new(self.setup.decision, 0);
        options.traceback = Some(steps);
        self.scheme.value_decoder(options)?;
        self.graph
            .set_first("traceback", steps.min(LONGEST_TRACEBACK))?;
        self.setup.traceback = Some(steps);
        Ok(self)
    }
}

impl Experiment for WholeModem {
    fn scheme(&self) -> &Scheme {
        &self.scheme
    }

    fn setup(&self) -> Setup {
        self.setup.clone()
    }

    fn frame_bytes(&self, _bits: u64) -> Result<usize> {
        Ok(self.frame_bytes)
    }

    fn frames_per_trial(&self) -> u64 {
        self.frames_per_trial
    }

    fn trial(&self, frame_bytes: usize, frames: u64) -> Result<Box<dyn Trial>> {
        let usual = self.frame_bytes(u64::MAX)?;
        require!(
            frame_bytes == usual,
            "the modem's frames have {usual} bytes, not {frame_bytes}; start the sweep afresh"
        );
        let mut modem = self.clone();
        let frames = frames.next_multiple_of(self.depth.unwrap_or(1));
        let bits = 8 * frame_bytes as u64 * frames;
        modem.graph.set_first("bits", bits)?;
        if self.depth.is_none() {
            // The frames are counted here, since the meter cannot know the first one's number.
            modem.graph.set_first("origin", "recording")?;
        }
        Ok(Box::new(ModemTrial {
            modem,
            frames,
            watch: Watch::new(),
        }))
    }
}

struct ModemTrial {
    modem: WholeModem,
    frames: u64,
    watch: Watch,
}

impl Trial for ModemTrial {
    fn set_watch(&mut self, watch: &Watch) {
        self.watch = watch.clone();
    }

    fn run(&mut self, ebn0_db: f64, seed: u64) -> Result<Tally> {
        let modem = &mut self.modem;
        let mut random = SplitMix(seed);
        modem
            .graph
            .set_first("ebn0", ebn0_db)?
            .set_first("seed", random.word())?;
        if let Some(period) = modem.drop_period {
            // A trial may be shorter than the time between drops, so each starts anywhere in it.
            modem.graph.set_first("start", random.word() % period)?;
        }
        // A receiver knows only of the very first group that it has not come in late.
        if modem.depth.is_none() {
            let first_frame = random.word() as u32 >> (u32::BITS - FIRST_FRAME_BITS);
            modem.graph.set_first("first_frame", first_frame)?;
        }

        let monitor = Monitor::new();
        let mut host = InlineHost::default();
        modem
            .graph
            .build(AnyHost::Inline(&mut host), &mut Context::new(&monitor))?;
        host.run(&self.watch)?;

        let statistics = monitor.statistics();
        let mut tally = modem.tally(&statistics, self.frames);
        let frame_symbols = statistics.symbols as f64 / statistics.frames.max(1) as f64;
        let frame_seconds = frame_symbols / modem.symbol_rate;
        let joins_frames =
            |doppler: f64| modem.depth.is_some() || doppler * frame_seconds < SLOW_FADING;
        if modem.doppler.is_some_and(joins_frames) {
            // A fade can touch many frames, but each trial fades by itself.
            tally.count = tally.count.into_one_batch();
        }
        Ok(tally)
    }
}
