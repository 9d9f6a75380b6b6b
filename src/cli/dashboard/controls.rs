//! The settings of a simulation that the dashboard's keys can change while a run goes on.

use crate::flowgraph::{Run, Settings};
use crate::measure::to_db;
use crate::{Result, Scheme};
use std::collections::VecDeque;

/// The schemes that the `s` key moves through, after the run's own.
const TOUR: [&str; 8] = [
    "uncoded:pam2",
    "conv:7,5:pam4",
    "conv:171,133:pam4",
    "tcm:64:pam4",
    "tcm:8:psk8",
    "tcm:64:psk8",
    "v32:qam16",
    "ldpc:1/2:pam4",
];
const EBN0_STEP_DB: f64 = 0.5;
const LEAST_EBN0_DB: f64 = -50.0;
const MOST_EBN0_DB: f64 = 200.0;
/// Where the first step takes a channel that had no noise.
const FIRST_EBN0_DB: f64 = 15.0;

pub enum Controls {
    /// The schemes on offer, with the present one first, and the channel's Eb/N0.
    Simulation {
        tour: VecDeque<Scheme>,
        ebn0_db: Option<f64>,
    },
    None,
}

fn tour(settings: &Settings) -> VecDeque<Scheme> {
    let mut tour = VecDeque::from([settings.scheme().clone()]);
    for name in TOUR {
        if let Ok(scheme) = name.parse::<Scheme>()
            && scheme.name() != settings.scheme().name()
            && settings.carries(&scheme)
            && scheme.decoder(settings.decision()).is_ok()
        {
            tour.push_back(scheme);
        }
    }
    tour
}

/// To a hundredth of a decibel, if it follows from Es/N0.
fn channel_ebn0_db(settings: &Settings) -> Option<f64> {
    let channel = settings.channel()?;
    let Some(esn0_db) = channel.esn0 else {
        return channel.ebn0;
    };
    let ebn0_db = esn0_db - to_db(settings.bits_per_symbol(settings.scheme()));
    Some((100.0 * ebn0_db).round() / 100.0)
}

impl Controls {
    pub fn new(settings: &Settings) -> Self {
        if settings.is_simulated() {
            Self::Simulation {
                tour: tour(settings),
                ebn0_db: channel_ebn0_db(settings),
            }
        } else {
            Self::None
        }
    }

    pub fn legend(&self) -> Option<&'static str> {
        match self {
            Self::Simulation { tour, .. } if tour.len() > 1 => Some("+/- Eb/N0  s/S scheme"),
            Self::Simulation { .. } => Some("+/- Eb/N0"),
            Self::None => None,
        }
    }

    /// What a simulated channel is set to.
    pub fn ebn0_db(&self) -> Option<f64> {
        match self {
            Self::Simulation { ebn0_db, .. } => *ebn0_db,
            _ => None,
        }
    }

    /// Raises a simulated channel's Eb/N0, or lowers it. Returns false if the run has none.
    pub fn change_level(&mut self, steps: i32, run: &Run) -> Result<bool> {
        let Self::Simulation { tour, ebn0_db } = self else {
            return Ok(false);
        };
        let changed = match *ebn0_db {
            Some(db) => db + EBN0_STEP_DB * f64::from(steps),
            None => FIRST_EBN0_DB,
        };
        let changed = changed.clamp(LEAST_EBN0_DB, MOST_EBN0_DB);
        *ebn0_db = Some(changed);
        request_ebn0(changed, &tour[0], run)?;
        Ok(true)
    }

    /// Moves to the next scheme or the one before, at the same Eb/N0. Returns false if there is no other.
    pub fn change_scheme(&mut self, forwards: bool, run: &Run) -> Result<bool> {
        let Self::Simulation { tour, ebn0_db } = self else {
            return Ok(false);
        };
        if tour.len() == 1 {
            return Ok(false);
        }
        if forwards {
            tour.rotate_left(1);
        } else {
            tour.rotate_right(1);
        }
        run.monitor().request_scheme(tour[0].clone());
        if let Some(db) = *ebn0_db {
            request_ebn0(db, &tour[0], run)?;
        }
        Ok(true)
    }
}

fn request_ebn0(ebn0_db: f64, scheme: &Scheme, run: &Run) -> Result<()> {
    let esn0_db = ebn0_db + to_db(run.settings().bits_per_symbol(scheme));
    run.monitor().request_esn0_db(esn0_db)
}
