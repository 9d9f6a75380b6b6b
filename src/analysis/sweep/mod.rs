//! Monte Carlo BER curves.

mod workers;

use super::{Crossing, Curve, Experiment, Point, RunId, Setup, Shard, Tally};
use crate::Result;
use crate::coding::Scheme;
use crate::measure::Bursts;
use std::collections::HashMap;
use std::ops::ControlFlow;
use workers::Job;

/// With no limit given, a point ends at this many bursts of errors, which puts its BER within about 12 %.
const DEFAULT_BURSTS: f64 = 300.0;
const DEFAULT_BITS: u64 = 100_000_000;
/// Ends a point whose limit of errors is never reached.
const DEFAULT_BITS_BESIDE_ERRORS: u64 = 1_000_000_000;
/// The most points that are added to one curve, which can halve a step of 16 dB down to 0.07.
const MAX_ADDED_POINTS: usize = 8;
/// The longest frame that a result file can hold.
pub(super) const MAX_FRAME_BYTES: usize = 65_535;

/// Measures an [`Experiment`]'s error rate at a list of Eb/N0 values, on all cores.
///
/// Each trial has its own seed, and they are counted in order. So the result does not depend on the threads, and a sweep
/// that is stopped and resumed ends as an unbroken one would.
///
/// ```
/// use std::ops::ControlFlow;
/// use trellink::analysis::{Awgn, Phase, Sweep};
///
/// let sweep = Sweep::new(Awgn::new(&"tcm:8:psk8".parse()?)).bits(1_000_000);
/// let ebn0_db = [4.0, 5.0, 6.0];
///
/// let begun = sweep.run(&ebn0_db, |progress| match progress.phase {
///     Phase::Ended => ControlFlow::Break(()),
///     _ => ControlFlow::Continue(()),
/// })?;
/// assert_eq!(begun.points().len(), 1);
///
/// let resumed = sweep.resume(&ebn0_db, begun.points(), |_| ControlFlow::Continue(()))?;
/// let unbroken = sweep.run(&ebn0_db, |_| ControlFlow::Continue(()))?;
/// assert_eq!(resumed.points(), unbroken.points());
/// # Ok::<(), trellink::Error>(())
/// ```
pub struct Sweep {
    experiment: Box<dyn Experiment>,
    bits: Option<u64>,
    errors: Option<u64>,
    seed: u64,
    shard: Shard,
    threads: usize,
    refined_ber: Option<f64>,
}

/// Where a point stands when it is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// It is about to be simulated. Stopping now leaves it out of the curve.
    Starting,
    /// More trials have been counted. This comes every few milliseconds, or after each trial if those are longer.
    Running,
    /// It has reached its limit, or was stopped while running.
    Ended,
}

/// What a sweep tells its caller as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The point in hand. It can be saved at any time, and resumed from.
    pub point: &'a Point,
    /// Where it stands.
    pub phase: Phase,
    /// How much of it is done, from 0 to 1.
    pub fraction: f64,
    /// Whether the sweep chose it, for [`Sweep::refine_at`].
    pub added: bool,
}

pub(super) fn check_frame_bytes(scheme: &Scheme, bytes: usize) -> Result<()> {
    let unit = scheme.unit_bytes();
    require!(
        (1..=MAX_FRAME_BYTES).contains(&bytes) && bytes.is_multiple_of(unit),
        "a frame_bytes of {bytes} does not suit {}, which needs a multiple of {unit} up to {MAX_FRAME_BYTES}",
        scheme.name()
    );
    Ok(())
}

impl Sweep {
    /// The greatest limit of bits or errors.
    pub const MAX_COUNT: u64 = 10_000_000_000_000_000;
    /// The most threads.
    pub const MAX_THREADS: usize = 1024;
    /// The Eb/N0 values that can be simulated, in dB.
    pub const EBN0_RANGE_DB: std::ops::RangeInclusive<f64> = -50.0..=200.0;

    /// A sweep with seed 1, whose points end at about 300 bursts of errors or at 10⁸ bits.
    pub fn new(experiment: impl Experiment + 'static) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            experiment: Box::new(experiment),
            bits: None,
            errors: None,
            seed: 1,
            shard: Shard::WHOLE,
            threads: cores.min(Self::MAX_THREADS),
            refined_ber: None,
        }
    }

    /// Ends a point at this many bits, rounded up to a whole trial. Given alone, it is the only limit.
    #[must_use]
    pub fn bits(mut self, bits: u64) -> Self {
        self.bits = Some(bits);
        self
    }

    /// Ends a point at this many bit errors. Given alone, it also ends one at 10⁹ bits.
    #[must_use]
    pub fn errors(mut self, errors: u64) -> Self {
        self.errors = Some(errors);
        self
    }

    /// Seeds the data and the noise.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Runs one share of the trials, with that share of the limits.
    #[must_use]
    pub fn shard(mut self, shard: Shard) -> Self {
        self.shard = shard;
        self
    }

    /// Uses this many threads in place of one for each core.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Adds up to 8 points where those on either side of this BER are too far apart for a good [`Crossing`]. Shards
    /// would each choose other points, so the two cannot be combined.
    #[must_use]
    pub fn refine_at(mut self, ber: f64) -> Self {
        self.refined_ber = Some(ber);
        self
    }

    /// What its points are labelled with.
    pub fn setup(&self) -> Setup {
        self.experiment.setup()
    }

    /// Fails if the sweep could not start. It simulates nothing.
    pub fn check(&self) -> Result<()> {
        for limit in [self.bits, self.errors].into_iter().flatten() {
            require!(
                (1..=Self::MAX_COUNT).contains(&limit),
                "a point cannot end at {limit} bits or errors; give a limit from 1 to 1e16"
            );
        }
        require!(
            (1..=Self::MAX_THREADS).contains(&self.threads),
            "a sweep cannot have {} threads; give 1 to {}",
            self.threads,
            Self::MAX_THREADS
        );
        require!(
            self.refined_ber.is_none() || self.shard == Shard::WHOLE,
            "shards that add their own points could not be added up; leave out refine_at"
        );
        let point = self.empty_point(0.0)?;
        self.experiment
            .trial(point.frame_bytes, self.frames_per_trial(&point))?;
        Ok(())
    }

    /// Measures a point at each Eb/N0, in dB.
    ///
    /// `observe` is called on this thread as each point starts, runs and ends. If it returns [`ControlFlow::Break`], the
    /// sweep stops and returns what it has.
    pub fn run(
        &self,
        ebn0_db: &[f64],
        observe: impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Curve> {
        self.resume(ebn0_db, &[], observe)
    }

    /// As [`run`](Self::run), but goes on from those `earlier` points that have the same setup, Eb/N0, seed and shard.
    /// Higher limits extend them.
    pub fn resume(
        &self,
        ebn0_db: &[f64],
        earlier: &[Point],
        mut observe: impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<Curve> {
        self.check()?;
        for value in ebn0_db {
            require!(
                Self::EBN0_RANGE_DB.contains(value),
                "an Eb/N0 of {value} dB is out of range; give a value from -50 to 200"
            );
        }
        let setup = self.setup();
        let earlier: HashMap<RunId, &Point> = earlier
            .iter()
            .filter(|point| point.setup.scheme_id == setup.scheme_id)
            .map(|point| (point.run_id(), point))
            .collect();
        // An air format with a code of its own has a scheme that only resembles it.
        let scheme = Some(self.experiment.scheme()).filter(|scheme| scheme.id() == setup.scheme_id);
        let mut curve = Curve::new(setup, scheme.cloned());
        for step in 0..ebn0_db.len() + MAX_ADDED_POINTS {
            let added = step >= ebn0_db.len();
            let next = if added {
                self.point_to_add(&curve)
            } else {
                Some(ebn0_db[step])
            };
            let Some(next) = next else { break };
            if curve.has_point_at(next) {
                continue;
            }
            let point = self.starting_point(next, &earlier)?;
            let flow = self.measure(point, added, &mut curve, &mut observe)?;
            if flow.is_break() {
                break;
            }
        }
        Ok(curve)
    }

    fn point_to_add(&self, curve: &Curve) -> Option<f64> {
        Crossing::find(curve, self.refined_ber?)?.next_point()
    }

    fn check_frames(&self, bytes: usize) -> Result<()> {
        let scheme = self.experiment.scheme();
        // The frames of an air format with a code of its own need not suit the scheme that resembles it.
        let is_own_size = self.experiment.frame_bytes(self.bit_limit()) == Ok(bytes);
        if is_own_size && scheme.id() != self.setup().scheme_id {
            return Ok(());
        }
        check_frame_bytes(scheme, bytes)
    }

    fn empty_point(&self, ebn0_db: f64) -> Result<Point> {
        let frame_bytes = self.experiment.frame_bytes(self.bit_limit())?;
        self.check_frames(frame_bytes)?;
        Ok(Point {
            setup: self.setup(),
            // Adding zero turns −0 into 0, which is how it is read back from a file.
            ebn0_db: ebn0_db + 0.0,
            tally: Tally::default(),
            seed: self.seed,
            other_seeds: Vec::new(),
            shard: self.shard,
            trials: 0,
            frame_bytes,
        })
    }

    fn starting_point(&self, ebn0_db: f64, earlier: &HashMap<RunId, &Point>) -> Result<Point> {
        let empty = self.empty_point(ebn0_db)?;
        let Some(&saved) = earlier.get(&empty.run_id()) else {
            return Ok(empty);
        };
        self.check_frames(saved.frame_bytes)
            .map_err(|error| invalid!("in the saved results, {error}; run without --resume"))?;
        Ok(saved.clone())
    }

    /// Takes a point to its limit, and puts it in the curve.
    fn measure(
        &self,
        mut point: Point,
        added: bool,
        curve: &mut Curve,
        observe: &mut impl FnMut(Progress<'_>) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let job = self.job(&point);
        let mut report = |point: &Point, phase: Phase| {
            observe(Progress {
                point,
                phase,
                fraction: job.fraction_done(point),
                added,
            })
        };
        if report(&point, Phase::Starting).is_break() {
            return Ok(ControlFlow::Break(()));
        }
        let while_running = job.run(&mut point, |point| report(point, Phase::Running))?;
        let at_the_end = report(&point, Phase::Ended);
        curve.insert(point);
        if while_running.is_break() {
            return Ok(while_running);
        }
        Ok(at_the_end)
    }

    fn job(&self, point: &Point) -> Job<'_> {
        let frames_per_trial = self.frames_per_trial(point);
        let all_trials = self.frames(point).div_ceil(frames_per_trial);
        Job {
            experiment: &*self.experiment,
            threads: self.threads,
            frames_per_trial,
            trial_limit: self.shard.share_of(all_trials),
            error_limit: self.error_limit().div_ceil(self.shard.total),
        }
    }

    /// The frames that all shards together need to reach the limit of bits.
    fn frames(&self, point: &Point) -> u64 {
        self.bit_limit().div_ceil(8 * point.frame_bytes as u64)
    }

    fn frames_per_trial(&self, point: &Point) -> u64 {
        let usual = self.experiment.frames_per_trial();
        usual.clamp(1, self.frames(point))
    }

    /// The bits and the errors at which a point ends, with the defaults for those that are not given.
    pub(crate) fn limits_for(
        scheme: &Scheme,
        bits: Option<u64>,
        errors: Option<u64>,
    ) -> (u64, u64) {
        match (bits, errors) {
            (Some(bits), errors) => (bits, errors.unwrap_or(u64::MAX)),
            (None, Some(errors)) => (DEFAULT_BITS_BESIDE_ERRORS, errors),
            (None, None) => (
                DEFAULT_BITS,
                (DEFAULT_BURSTS * Bursts::of(scheme).size) as u64,
            ),
        }
    }

    fn bit_limit(&self) -> u64 {
        let (bits, _) = Self::limits_for(self.experiment.scheme(), self.bits, self.errors);
        bits
    }

    fn error_limit(&self) -> u64 {
        let (_, errors) = Self::limits_for(self.experiment.scheme(), self.bits, self.errors);
        errors
    }
}
