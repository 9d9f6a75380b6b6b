//! BER curves measured through radios, against the Eb/N0 that the receiver measures.

mod dwell;
mod levels;
mod link;
mod listen;
mod sorter;
mod walker;

use super::{Description, Launch, Role, Run, Settings};
use crate::analysis::{Point, Sweep};
use crate::coding::Scheme;
use crate::measure::Ration;
use crate::setting::Given;
use crate::{Error, Result};
use dwell::Labels;
use levels::{GainLevels, with_noise};
use link::Link;
use listen::listen;
use walker::{Limits, Walker};

/// A lone transmitter cannot know when there have been errors enough, so its steps are shorter.
const DEFAULT_SCHEDULE_BITS: u64 = 10_000_000;

/// How a [`RadioSweep`] goes from one Eb/N0 to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stepping {
    /// By the transmitter's main gain, which never passes this many decibels. Infinity leaves only the radio's limit.
    GainUpTo(f64),
    /// By noise that the transmitter adds, at a fixed gain and total power. The noise fills its whole sampled band.
    Noise,
}

/// One scheme at one level.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Step<'a> {
    /// What is sent.
    pub scheme: &'a Scheme,
    /// The Eb/N0 that is aimed at, if the transmitter can know it.
    pub ebn0_db: Option<f64>,
    /// The main gain that the level stands for, if that is what is stepped.
    pub gain_db: Option<f64>,
}

/// What a [`RadioSweep`] tells its caller as it goes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum News<'a> {
    /// Nothing has happened for a few hundredths of a second.
    Waiting,
    /// It is about to look at the signal's level, at this gain if that is stepped.
    Probing(Option<f64>),
    /// It is about to send a step.
    Sending(Step<'a>),
    /// A point that is new or has grown, and all of the points as they now stand.
    Measured(&'a Point, &'a [Point]),
}

/// An error from it stops the sweep.
type Observer<'a> = &'a mut dyn FnMut(News<'_>) -> Result<()>;

/// Measures BER against measured Eb/N0 through radios, in a build with the feature `soapy`.
///
/// [`link`](Self::link) runs both ends. On two computers, one calls [`transmit`](Self::transmit) and the other
/// [`receive`](Self::receive). Each blocks until it is done or the launch's monitor is stopped, and the transmitter is
/// off when it returns. Notices and warnings go to that monitor.
///
/// ```no_run
/// use trellink::flowgraph::{Launch, RadioSweep, Stepping};
/// use trellink::{Description, Monitor};
///
/// let mut radio = Description::new();
/// radio.set("radio", "usrp-b210")?.set("frequency", "915M")?;
/// let sweep = RadioSweep::new(&radio, &["conv:7,5:pam4".parse()?])?.bits(10_000_000);
/// let launch = Launch::new(&Monitor::new());
/// for point in sweep.link(Stepping::GainUpTo(60.0), &[4.0, 5.0, 6.0], &launch, |_| Ok(()))? {
///     println!("{} dB: {:?}", point.ebn0_db, point.tally.ber());
/// }
/// # Ok::<(), trellink::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RadioSweep {
    description: Description,
    schemes: Vec<Scheme>,
    bits: Option<u64>,
    errors: Option<u64>,
    refined_ber: Option<f64>,
    repeats: bool,
}

fn no_radio() -> Error {
    invalid!("this sweep needs a radio to send with; add --radio PROFILE")
}

fn gain_levels(settings: &Settings, stepping: Stepping) -> Result<Option<GainLevels>> {
    let Some(plan) = settings.transmit_plan() else {
        return Err(no_radio());
    };
    match stepping {
        Stepping::GainUpTo(ceiling_db) => GainLevels::new(plan, ceiling_db).map(Some),
        Stepping::Noise => Ok(None),
    }
}

fn check_values(values: &[f64], range: std::ops::RangeInclusive<f64>, what: &str) -> Result<()> {
    require!(
        !values.is_empty(),
        "the sweep has no levels to step through; give at least one"
    );
    for value in values {
        require!(
            range.contains(value),
            "the sweep cannot reach {what} {value} dB; give values from {} to {}",
            range.start(),
            range.end()
        );
    }
    Ok(())
}

/// One step of a lone transmitter. `db` is a gain if there are `gains` to step, and otherwise an Eb/N0.
fn send_step(
    walker: &mut Walker<'_>,
    scheme: &Scheme,
    gains: Option<&GainLevels>,
    db: f64,
    limits: Limits,
) -> Result<()> {
    let mut step = Step {
        scheme,
        ebn0_db: None,
        gain_db: None,
    };
    let level = if let Some(gains) = gains {
        step.gain_db = Some(db);
        gains.at(db)
    } else {
        step.ebn0_db = Some(db);
        with_noise(walker.run.settings(), scheme, db)
    };
    (walker.observe)(News::Sending(step))?;
    walker.step(scheme, level, limits).map(drop)
}

/// Stops a run whose work is done, and gives its failure if it had one.
fn end(run: Run) -> Result<()> {
    run.monitor().stop();
    run.wait().map(drop)
}

impl RadioSweep {
    /// The keys of a [`Description`] that it takes, beside those of the section `radio`.
    pub const KEYS: &[&str] = &[
        "decision",
        "symbol_rate",
        "sample_rate",
        "rolloff",
        "search",
        "raw_receiver",
        "backoff",
        "duration",
        "input",
        "format",
        "record",
    ];

    /// `description` names the radios and the waveform. One of the schemes may be a code of your own. A lone receiver
    /// needs only that one, since it knows the catalogue.
    pub fn new(description: &Description, schemes: &[Scheme]) -> Result<Self> {
        for (key, _) in description.values() {
            require!(
                key.section == "radio" || Self::KEYS.contains(&key.name),
                "{} has no place in a sweep over radios; remove it",
                description.origin(key.name)
            );
        }
        let mut distinct: Vec<Scheme> = Vec::new();
        for scheme in schemes {
            if distinct.iter().all(|other| other.id() != scheme.id()) {
                distinct.push(scheme.clone());
            }
        }
        let mut description = description.clone();
        let mut own_codes = distinct.clone();
        own_codes.retain(|scheme| Scheme::from_id(scheme.id()).is_none());
        require!(
            own_codes.len() <= 1,
            "a receiver can be told of only one code file; sweep the others separately, and join the results with --merge"
        );
        if let Some(scheme) = own_codes.first().or(distinct.first()) {
            description.set_scheme(scheme);
        }
        Ok(Self {
            description,
            schemes: distinct,
            bits: None,
            errors: None,
            refined_ber: None,
            repeats: false,
        })
    }

    /// Ends a step at this many bits, as [`Sweep::bits`] does. A lone transmitter's default is 10⁷.
    #[must_use]
    pub fn bits(mut self, bits: u64) -> Self {
        self.bits = Some(bits.max(1));
        self
    }

    /// Ends a link's step at this many bit errors, as [`Sweep::errors`] does, but not before 12 frames have come.
    /// The frames then under way count too.
    #[must_use]
    pub fn errors(mut self, errors: u64) -> Self {
        self.errors = Some(errors.max(1));
        self
    }

    /// Has a link add up to 4 points where those on either side of this BER are too far apart.
    #[must_use]
    pub fn refine_at(mut self, ber: f64) -> Self {
        self.refined_ber = Some(ber);
        self
    }

    /// Has a lone transmitter walk its schedule again and again.
    #[must_use]
    pub fn repeat(mut self) -> Self {
        self.repeats = true;
        self
    }

    fn limits(&self, scheme: &Scheme) -> Limits {
        let (bits, errors) = Sweep::limits_for(scheme, self.bits, self.errors);
        Limits { bits, errors }
    }

    fn check_keys(&self, role: Role) -> Result<()> {
        for (key, _) in self.description.values() {
            let is_for_receiver = ["duration", "input"].contains(&key.name);
            require!(
                key.applies_to(role) && (role == Role::Receive || !is_for_receiver),
                "{} has no place in {}; remove it",
                self.description.origin(key.name),
                match role {
                    Role::Transmit => "a sweep's transmitter",
                    Role::Receive => "a sweep's receiver",
                    _ => "a sweep with both ends",
                }
            );
        }
        Ok(())
    }

    /// Checks what it can before the transmitter is keyed, and starts it on idle frames.
    fn start_sending(
        &self,
        role: Role,
        stepping: Stepping,
        steps_db: &[f64],
        launch: &Launch,
    ) -> Result<(Run, Option<GainLevels>)> {
        require!(
            !self.schemes.is_empty(),
            "a sweep needs a scheme to send; give one"
        );
        self.check_keys(role)?;
        if self.description.text("radio").is_none() {
            return Err(no_radio());
        }
        launch.monitor.shared().radios.starts_at_least_gain = stepping != Stepping::Noise;
        let prepared = self.description.prepare(role, launch)?;
        let settings = prepared.settings();
        for scheme in &self.schemes {
            require!(
                settings.carries(scheme),
                "{} cannot be sent in frames and decoded as set; leave it out, or change --decision",
                scheme.name()
            );
        }
        let gains = gain_levels(settings, stepping)?;
        match &gains {
            Some(gains) if role == Role::Transmit => {
                check_values(steps_db, gains.lowest_db()..=gains.ceiling_db, "a gain of")?;
            }
            _ => check_values(steps_db, Sweep::EBN0_RANGE_DB, "an Eb/N0 of")?,
        }
        let mut shared = launch.monitor.shared();
        shared.ration = Some(Ration::default());
        shared.frame_log = Some(Vec::new());
        drop(shared);
        Ok((prepared.start(), gains))
    }

    /// Runs both ends, and measures each scheme near each Eb/N0, in dB. Points that are out of reach get a warning.
    pub fn link(
        &self,
        stepping: Stepping,
        ebn0_db: &[f64],
        launch: &Launch,
        mut observe: impl FnMut(News<'_>) -> Result<()>,
    ) -> Result<Vec<Point>> {
        let (run, gains) = self.start_sending(Role::Link, stepping, ebn0_db, launch)?;
        let mut rising_db = ebn0_db.to_vec();
        rising_db.sort_by(f64::total_cmp);
        let mut link = Link {
            sweep: self,
            walker: Walker {
                run: &run,
                observe: &mut observe,
            },
            labels: Labels::of(run.settings()),
            gains,
            gain_offset_db: 0.0,
            points: Vec::new(),
        };
        let measured = link.measure_curves(&rising_db);
        let points = link.points;
        let ended = end(run);
        measured.and(ended)?;
        Ok(points)
    }

    /// Sends each scheme at each of `steps_db`: gains, or with [`Stepping::Noise`], values of Eb/N0.
    pub fn transmit(
        &self,
        stepping: Stepping,
        steps_db: &[f64],
        launch: &Launch,
        mut observe: impl FnMut(News<'_>) -> Result<()>,
    ) -> Result<()> {
        let (run, gains) = self.start_sending(Role::Transmit, stepping, steps_db, launch)?;
        let limits = Limits {
            bits: self.bits.unwrap_or(DEFAULT_SCHEDULE_BITS),
            errors: u64::MAX,
        };
        let mut walker = Walker {
            run: &run,
            observe: &mut observe,
        };
        loop {
            for scheme in &self.schemes {
                for &db in steps_db {
                    send_step(&mut walker, scheme, gains.as_ref(), db, limits)?;
                }
            }
            if !self.repeats {
                return end(run);
            }
        }
    }

    /// Sorts the frames from a radio or a recording by scheme and measured Eb/N0, until it is stopped or they end.
    pub fn receive(
        &self,
        launch: &Launch,
        mut observe: impl FnMut(News<'_>) -> Result<()>,
    ) -> Result<Vec<Point>> {
        self.check_keys(Role::Receive)?;
        let prepared = self.description.prepare(Role::Receive, launch)?;
        require!(
            prepared.settings().has_choice_of_scheme(),
            "this recording holds {} frames, and a sweep needs trellink's; use rx",
            prepared.settings().framing()
        );
        launch.monitor.shared().frame_log = Some(Vec::new());
        let run = prepared.start();
        let points = listen(&run, &mut observe)?;
        end(run)?;
        Ok(points)
    }
}
