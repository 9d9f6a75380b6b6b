//! Judges a run: which of its figures are doubtful, and whether it did what was asked.

use super::{Settings, Shortfall};
use crate::analysis::IdealBound;
use crate::coding::Scheme;
use crate::measure::{InterfererKind, Monitor, Statistics};
use crate::setting::{Given, Role};
use crate::text::{engineering, plural, round_to_scale};

/// A BER is far above its Eb/N0's if an ideal decoder does better with this much less, and this many times better
/// with the same. The receiver's own loss is under 1.2 dB on the channels that it is made for.
const FAR_DB: f64 = 1.5;
const FAR_RATIO: f64 = 3.0;
/// The fades, as Doppler spread times duration, that a simulated run needs for its interval to hold.
pub const ENOUGH_FADES: f64 = 30.0;

/// A goodput under this share of the textbook's draws a warning.
const NEAR_THEORY: f64 = 0.9;

/// A receiver that starts in the middle of a signal locks within this many frame times.
const FRAMES_TO_LOCK: u64 = 2;

/// Judges a run: which of its figures are doubtful, and whether it did what was asked.
pub struct Review {
    settings: Settings,
    monitor: Monitor,
    /// The ideal decoder's errors, for the scheme of that name.
    ideal: Option<(String, IdealBound)>,
}

impl Review {
    /// A review of the run that has these settings and this monitor.
    pub fn new(settings: &Settings, monitor: &Monitor) -> Self {
        Self {
            settings: settings.clone(),
            monitor: monitor.clone(),
            ideal: None,
        }
    }

    /// The doubts that follow from the statistics as they stand. Some are known only once the run has `ended`.
    pub fn doubts(&mut self, statistics: &Statistics, ended: bool) -> Vec<String> {
        let mut doubts = Vec::new();
        if self.settings.is_two_way() {
            doubts.extend(self.short_fading());
            if ended {
                doubts.extend(short_of_theory(statistics));
                doubts.extend(self.unreached(statistics));
            }
            return doubts;
        }
        doubts.extend(outages(statistics));
        doubts.extend(rivals(statistics));
        let few_fades = self.few_fades(statistics);
        if few_fades.is_none() {
            doubts.extend(self.far_above_ideal(statistics));
        }
        doubts.extend(few_fades);
        doubts.extend(
            self.settings
                .format
                .doubts(statistics, self.settings.description()),
        );
        if ended {
            doubts.extend(self.gate_doubts(statistics));
            doubts.extend(self.late_lock(statistics));
            doubts.extend(self.unreached(statistics));
        }
        doubts
    }

    fn signal_seconds(&self) -> f64 {
        self.monitor.shared().seconds_made
    }

    fn is_short_for_its_fading(&self) -> bool {
        let doppler = self.settings.channel().and_then(|channel| channel.fading);
        doppler.is_some_and(|doppler| doppler * self.signal_seconds() < ENOUGH_FADES)
    }

    fn short_fading(&self) -> Option<String> {
        if !self.is_short_for_its_fading() {
            return None;
        }
        Some("The run has seen few fades, so its goodput depends on the seed; send more.".into())
    }

    fn few_fades(&self, statistics: &Statistics) -> Option<String> {
        let channel = self.settings.channel();
        let doppler = channel.and_then(|channel| channel.fading);
        // With no noise, the ratio that is measured wanders as the demodulator settles.
        let is_ideal = doppler.is_none() && channel.is_some_and(|channel| !channel.has_noise());
        if is_ideal && statistics.bit_errors() == 0 {
            return None;
        }
        let too_short = self.is_short_for_its_fading();
        if statistics.bits() == 0 || !(too_short || statistics.fades.are_too_few()) {
            return None;
        }
        Some(
            "The signal's level changes slowly or in steps, and the run has seen too few fades for the BER's interval to hold; run longer."
                .into(),
        )
    }

    fn far_above_ideal(&mut self, statistics: &Statistics) -> Option<String> {
        // Simulating a sequential decoder in heavy noise can take minutes, and its timeouts have their own warning.
        if statistics.effort().is_some() {
            return None;
        }
        // Spread frames show their fading, which the ideal decoder does not have.
        if statistics.fades.are_interleaved() {
            return None;
        }
        let outside = statistics.outages.totals().outside;
        let (low, _) = outside.interval()?;
        if low == 0.0 {
            return None;
        }
        let name = statistics.scheme.as_ref()?;
        if self.ideal.as_ref().is_none_or(|(known, _)| known != name) {
            let given = self.settings.scheme();
            let scheme = if name == given.name() {
                given.clone()
            } else {
                Scheme::recorded(name, None).ok()?
            };
            self.ideal = Some((
                name.clone(),
                IdealBound::new(&scheme, self.settings.decision()).ok()?,
            ));
        }
        let (_, ideal) = self.ideal.as_mut()?;
        let ebn0_db = statistics.ebn0_db()?;
        if low <= ideal.at(ebn0_db - FAR_DB).ok()? || low <= FAR_RATIO * ideal.at(ebn0_db).ok()? {
            return None;
        }
        Some(format!(
            "The BER is far above what an Eb/N0 of {ebn0_db:.1} dB gives in Gaussian noise; look for fading, phase noise, clipping, interference or a wrong --rolloff."
        ))
    }

    fn gate_doubts(&self, statistics: &Statistics) -> Vec<String> {
        let mut doubts = Vec::new();
        let limit = self.settings.run.max_ber;
        let (Some(limit), Some((ber, high))) = (limit, statistics.delivered_ber()) else {
            return doubts;
        };
        if ber > limit {
            return doubts;
        }
        // A limit of 0 asks for no errors, which no length of run could bound.
        if high > limit && limit > 0.0 {
            doubts.push(format!(
                "The run was too short to show --max-ber {limit:e}: the BER may be as high as {high:.1e}."
            ));
        }
        if !statistics.locked {
            doubts.push("The run ended with no lock, and --max-ber judges only the time up to the last frame.".into());
        }
        doubts
    }

    /// Nothing tells a lone receiver what was sent before its first frame.
    fn late_lock(&self, statistics: &Statistics) -> Option<String> {
        let settings = &self.settings;
        let late = statistics.frames_before_lock;
        if settings.role() != Role::Receive || late <= FRAMES_TO_LOCK {
            return None;
        }
        let gives_frames = settings.prints_frames() || statistics.transport.is_some();
        let consequence = if settings.run.max_ber.is_some() {
            "--max-ber judges only the time from there"
        } else if gives_frames && settings.writes_payload() {
            "any that were sent before it are missing from the output"
        } else {
            return None;
        };
        Some(format!(
            "The first frame came after {late} frame times, and {consequence}."
        ))
    }

    /// Settings that the run ended too soon for.
    fn unreached(&self, statistics: &Statistics) -> Vec<String> {
        let settings = &self.settings;
        let description = settings.description();
        let mut doubts = Vec::new();
        if settings.role() == Role::Receive || !settings.has_frames() || self.monitor.is_stopped() {
            return doubts;
        }
        let seconds = self.signal_seconds();
        if let Some(channel) = settings.channel() {
            let period = channel.drop_every.unwrap_or(1.0);
            if channel.drop.is_some() && seconds < period {
                doubts.push(format!(
                    "{} had no effect: the run ended within the first {period} s; lower --drop-every.",
                    description.origin("drop")
                ));
            }
            let interval = channel.retuning_interval();
            if channel.retune.is_some() && seconds < interval {
                doubts.push(format!(
                    "{} had no effect: the run ended within the first {interval} s; lower --retune-every.",
                    description.origin("retune")
                ));
            }
            if channel
                .neighbour
                .iter()
                .any(|neighbour| neighbour.spell > Some(seconds))
            {
                doubts.push("A neighbour had no effect: the run ended before it came on; give it a shorter time.".into());
            }
        }
        let bits = statistics.payload_bits + statistics.lost_bits;
        let short_of_bits = settings.run.bits.is_some_and(|wanted| bits < wanted);
        let short_of_time = settings.run.duration.is_some_and(|wanted| seconds < wanted);
        for (key, short, other) in [
            ("bits", short_of_bits, "duration"),
            ("duration", short_of_time, "bits"),
        ] {
            let inherited = description.text(other).is_some() && !description.is_direct(other);
            if short && inherited && description.is_direct(key) && statistics.frames > 0 {
                doubts.push(format!(
                    "--{key} was not reached, because {} ended the run; raise that with --{other}.",
                    description.origin(other)
                ));
            }
        }
        doubts
    }

    /// Whether a run that has ended did what was asked.
    pub fn check(&self, statistics: &Statistics) -> Result<(), Shortfall> {
        if self.settings.has_meter() && !statistics.ever_locked {
            return Err(Shortfall::NoLock);
        }
        self.check_upload(statistics)?;
        self.check_gate(statistics)
    }

    /// Fails if the transmitter did not get to the end of its file.
    fn check_upload(&self, statistics: &Statistics) -> Result<(), Shortfall> {
        let Some(upload) = self.monitor.shared().upload else {
            return Ok(());
        };
        let stopped = self.monitor.is_stopped();
        let is_link = self.settings.role() == Role::Link;
        let all_left = upload
            .frames
            .is_some_and(|frames| is_link || statistics.frames >= frames);
        // Ctrl-C is the usual end of a live stream.
        if all_left || (stopped && upload.size.is_none()) {
            return Ok(());
        }
        if stopped {
            return Err(Shortfall::Stopped);
        }
        Err(Shortfall::FileCutShort {
            sent: upload.bytes,
            size: upload.size,
        })
    }

    fn check_gate(&self, statistics: &Statistics) -> Result<(), Shortfall> {
        let Some(limit) = self.settings.run.max_ber else {
            return Ok(());
        };
        let Some((ber, _)) = statistics.delivered_ber() else {
            return Err(Shortfall::NoBits { limit });
        };
        if ber <= limit {
            return Ok(());
        }
        let frames_lost =
            statistics.frames_lost + statistics.frames_silent + statistics.crc_failures;
        Err(Shortfall::BerTooHigh {
            ber,
            limit,
            frames_lost,
        })
    }
}

fn short_of_theory(statistics: &Statistics) -> Option<String> {
    let figures = statistics.two_way()?;
    let share = figures.goodput? / figures.goodput_theory?;
    if share.is_nan() || share >= NEAR_THEORY {
        return None;
    }
    Some(format!(
        "The goodput is {:.0} % of the theory's, which leaves out the start, the last round trips and the window's limit; send more, or lower --delay.",
        100.0 * share
    ))
}

/// Other signals that the receiver could have taken for its own.
fn rivals(statistics: &Statistics) -> Option<String> {
    let mut offsets = Vec::new();
    for interferer in statistics.interferers() {
        if interferer.kind == InterfererKind::SameFormat {
            // A width that is measured a little short of a power of ten earns no further digit.
            let offset = round_to_scale(interferer.offset_hz, 3.0 * interferer.width_hz);
            offsets.push(format!("{}Hz", engineering(offset)));
        }
    }
    if offsets.is_empty() {
        return None;
    }
    Some(format!(
        "The band holds other signals of this format, at {} from this one; to measure one of those, state its frequency with --carrier or --frequency.",
        offsets.join(" and ")
    ))
}

fn outages(statistics: &Statistics) -> Vec<String> {
    let totals = statistics.outages.totals();
    let mut doubts = Vec::new();
    if totals.tracking > 0 {
        let consequence = if statistics.checked_bits > 0 {
            "those frames are lost"
        } else if statistics.bits() == 0 {
            "those frames are lost, or may hold wrong bits"
        } else {
            "those frames' errors stay in the BER"
        };
        doubts.push(format!(
            "The receiver lost track {}, with the signal still there; {consequence}.",
            plural(totals.tracking, "time")
        ));
    }
    if statistics.frames_silent > 0 {
        doubts.push(format!(
            "The transmitter was silent for {} and started again; the BER leaves that out, and --max-ber counts it as lost.",
            plural(statistics.frames_silent, "frame time")
        ));
    }
    if statistics.bit_errors() > totals.outside.errors
        && totals.frames_excused > 0
        && statistics.checked_bits == 0
    {
        doubts.push(format!(
            "{} of the {} bit errors lie at gaps or in fades; ber counts them, and ber_unbroken does not.",
            statistics.bit_errors() - totals.outside.errors,
            statistics.bit_errors()
        ));
    }
    if statistics.pauses > 0 {
        doubts.push(format!(
            "The transmitter seems to pause {} between frames; a frame lost there counts only if its marker was seen.",
            plural(statistics.pauses, "time")
        ));
    }
    if statistics.frames_lost > 0 && statistics.bits() > 0 {
        doubts.push(format!(
            "The BER leaves out {}, of {} in all.",
            plural(statistics.frames_lost, "lost frame"),
            statistics.frames + statistics.frames_lost
        ));
    }
    doubts
}
