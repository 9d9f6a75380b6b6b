//! Where a measured curve falls through a target BER.
//!
//! The place is read from a straight line in log BER between the points on each side. A point with no errors stands at
//! its upper bound. The true curve is bent, so the line is good to about 0.02 dB only between near points; where they
//! are not near, [`Crossing::next_point`] says where to measure.

use super::Point;

/// The widest step that is trusted on a gentle curve, and the greatest fall in BER that is gentle.
const WIDEST_STEP_DB: f64 = 1.001;
const GENTLE_FALL: f64 = 100.0;
/// A step this narrow is trusted on any curve.
const NARROW_STEP_DB: f64 = 0.07;
/// More doubt than this, from the error counts, deserves a warning.
const TOLERATED_DB: f64 = 0.15;

#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub ebn0_db: f64,
    /// The Eb/N0 of the points on each side.
    pub between: [f64; 2],
    /// Half the width of the 95 % interval that their error counts give it.
    pub doubt_db: f64,
    is_coarse: bool,
}

/// A point as it is read off.
struct Reading {
    ebn0_db: f64,
    ber: f64,
    /// The logarithm of its upper bound over its BER; `None` with no errors.
    log_doubt: Option<f64>,
}

fn read(point: &Point) -> Option<Reading> {
    let count = point.tally.count;
    let (_, high) = count.interval()?;
    if count.errors == 0 {
        return Some(Reading {
            ebn0_db: point.ebn0_db,
            ber: high,
            log_doubt: None,
        });
    }
    let ber = count.ber()?;
    Some(Reading {
        ebn0_db: point.ebn0_db,
        ber,
        log_doubt: Some((high / ber).ln()),
    })
}

impl Crossing {
    pub fn find<'a>(points: impl IntoIterator<Item = &'a Point>, target: f64) -> Option<Self> {
        let mut readings: Vec<Reading> = points.into_iter().filter_map(read).collect();
        readings.sort_by(|a, b| a.ebn0_db.total_cmp(&b.ebn0_db));
        let pair = readings
            .windows(2)
            .find(|pair| pair[0].ber >= target && pair[1].ber < target)?;
        let (above, below) = (&pair[0], &pair[1]);
        let step = below.ebn0_db - above.ebn0_db;
        let fall = (above.ber / below.ber).ln();
        let share = (above.ber / target).ln() / fall;
        let doubt_db = match (above.log_doubt, below.log_doubt) {
            (Some(first), Some(second)) => {
                ((1.0 - share) * first).hypot(share * second) * step / fall
            }
            _ => step,
        };
        let is_gentle = below.log_doubt.is_some() && fall <= GENTLE_FALL.ln();
        Some(Self {
            ebn0_db: above.ebn0_db + share * step,
            between: [above.ebn0_db, below.ebn0_db],
            doubt_db,
            is_coarse: step
                > if is_gentle {
                    WIDEST_STEP_DB
                } else {
                    NARROW_STEP_DB
                },
        })
    }

    /// The Eb/N0 to measure next, if the points on each side are too far apart.
    pub fn next_point(&self) -> Option<f64> {
        let middle = (self.between[0] + self.between[1]) / 2.0;
        self.is_coarse
            .then(|| (middle * 100.0).round() / 100.0 + 0.0)
    }

    pub fn warnings(&self, label: &str) -> Vec<String> {
        let [from, to] = self.between;
        if self.is_coarse {
            vec![format!(
                "The gain of {label} is read between distant points, {from} and {to} dB; add points there."
            )]
        } else if self.doubt_db > TOLERATED_DB {
            let doubt = self.doubt_db;
            vec![format!(
                "The gain of {label} rests on few errors, and may be {doubt:.1} dB off; raise --bits or --errors."
            )]
        } else {
            Vec::new()
        }
    }
}
