//! A sweep's points, and the files that they are kept in.

use crate::Result;
use crate::analysis::results::{self, Form};
use crate::analysis::{Point, PointKey};
use crate::cli::console::Console;
use crate::io::{back_up, replace};
use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// A file is rewritten whole, so saving waits this many times as long as it last took. The time spent on it then stays
/// a small share of a sweep's, however many points there are.
const REST_RATIO: u32 = 20;
/// An unfinished point is saved this often.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(20);

/// What makes a saved point the one to go on from: its key, seed and shard.
type Identity = (PointKey, u64, (u64, u64));

fn identity(point: &Point) -> Identity {
    (point.key(), point.seed, point.shard)
}

pub struct Store {
    points: Vec<Point>,
    places: HashMap<Identity, usize>,
    tables: Vec<PathBuf>,
    /// Those of them that hold something which the first save would destroy.
    endangered: Vec<PathBuf>,
    /// Whether a finished point has yet to be saved.
    unsaved: bool,
    saved_at: Instant,
    rest: Duration,
}

impl Store {
    /// `points` are those read from earlier results.
    pub fn new(points: Vec<Point>, tables: Vec<PathBuf>) -> Self {
        let holds_more = |path: &&PathBuf| {
            let length = path
                .metadata()
                .ok()
                .filter(|metadata| metadata.is_file())
                .map_or(0, |file| file.len());
            let kept = results::encode(Form::of(path), &points);
            let is_same =
                length == kept.len() as u64 && std::fs::read(path).is_ok_and(|bytes| bytes == kept);
            length > 0 && !is_same && !path.starts_with("/dev")
        };
        Self {
            endangered: tables.iter().filter(holds_more).cloned().collect(),
            places: points
                .iter()
                .enumerate()
                .map(|(place, point)| (identity(point), place))
                .collect(),
            unsaved: !points.is_empty(),
            points,
            tables,
            saved_at: Instant::now(),
            rest: Duration::ZERO,
        }
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The saved point that `fresh` would repeat, or else `fresh`.
    pub fn resume(&self, fresh: Point) -> Point {
        self.places
            .get(&identity(&fresh))
            .map_or(fresh, |&place| self.points[place].clone())
    }

    fn put(&mut self, point: &Point) {
        let place = *self
            .places
            .entry(identity(point))
            .or_insert(self.points.len());
        match self.points.get_mut(place) {
            Some(kept) => *kept = point.clone(),
            None => self.points.push(point.clone()),
        }
        self.unsaved = true;
    }

    /// Takes the point in hand, and saves if it is time to.
    pub fn update(&mut self, point: &Point, finished: bool, console: &mut Console) -> Result<()> {
        let elapsed = self.saved_at.elapsed();
        if finished || elapsed > PROGRESS_INTERVAL {
            self.put(point);
        }
        if elapsed >= self.rest {
            self.save(false, console)?;
        }
        Ok(())
    }

    /// A device or a pipe cannot be rewritten, so it is written only the `last` time.
    pub fn save(&mut self, last: bool, console: &mut Console) -> Result<()> {
        if self.points.is_empty() || !(self.unsaved || last) {
            return Ok(());
        }
        while let Some(path) = self.endangered.last() {
            let copy = back_up(path)?;
            console.remark(&format!(
                "note: the earlier {} is kept as {}",
                path.display(),
                copy.display()
            ));
            self.endangered.pop();
        }
        let start = Instant::now();
        for path in &self.tables {
            let is_rewritable = !path.starts_with("/dev") && (path.is_file() || !path.exists());
            if if is_rewritable { self.unsaved } else { last } {
                replace(path, &results::encode(Form::of(path), &self.points))?;
            }
        }
        self.unsaved = false;
        self.rest = start.elapsed() * REST_RATIO;
        self.saved_at = Instant::now();
        Ok(())
    }
}
