//! A sweep's points, and the files that they are kept in.

use crate::Result;
use crate::analysis::results::{self, Form};
use crate::analysis::{Point, RunId};
use crate::cli::console::Console;
use crate::io::back_up;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A file is rewritten whole, so saving waits this many times as long as it last took. The time spent on it then stays
/// a small share of a sweep's, however many points there are.
const REST_RATIO: u32 = 20;
/// An unfinished point is saved this often.
const PROGRESS_INTERVAL: Duration = Duration::from_secs(20);

pub struct Store {
    points: Vec<Point>,
    places: HashMap<RunId, usize>,
    files: Vec<PathBuf>,
    /// Those of them that hold something which the first save would destroy.
    to_back_up: Vec<PathBuf>,
    /// Devices and pipes, which cannot be rewritten and so are written once, at the end.
    streams: Vec<PathBuf>,
    /// Whether the points have changed since they were last saved.
    unsaved: bool,
    saved_at: Instant,
    rest: Duration,
}

fn is_rewritable(path: &Path) -> bool {
    !path.starts_with("/dev") && (path.is_file() || !path.exists())
}

fn holds_other_than(path: &Path, points: &[Point]) -> bool {
    let length = path.metadata().map_or(0, |file| file.len());
    if length == 0 {
        return false;
    }
    let kept = results::encode(Form::of(path), points);
    length != kept.len() as u64 || !std::fs::read(path).is_ok_and(|bytes| bytes == kept)
}

impl Store {
    /// Of several `earlier` runs of one point, the longest is kept.
    pub fn new(earlier: Vec<Point>, outputs: Vec<PathBuf>) -> Self {
        let (files, streams) = outputs.into_iter().partition(|path| is_rewritable(path));
        let mut store = Self {
            points: Vec::new(),
            places: HashMap::new(),
            files,
            to_back_up: Vec::new(),
            streams,
            unsaved: false,
            saved_at: Instant::now(),
            rest: Duration::ZERO,
        };
        for point in earlier {
            let place = store.places.get(&point.run_id());
            if place.is_none_or(|&place| store.points[place].bits_sent() < point.bits_sent()) {
                store.put(&point);
            }
        }
        for path in &store.files {
            if holds_other_than(path, &store.points) {
                store.to_back_up.push(path.clone());
            }
        }
        store
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Adds a point, or replaces an earlier state of it.
    pub fn put(&mut self, point: &Point) {
        let next_place = self.points.len();
        let place = *self.places.entry(point.run_id()).or_insert(next_place);
        match self.points.get_mut(place) {
            Some(kept) => *kept = point.clone(),
            None => self.points.push(point.clone()),
        }
        self.unsaved = true;
    }

    /// For measured points, whose Eb/N0 moves as they grow.
    pub fn replace(&mut self, points: &[Point]) {
        self.points = points.to_vec();
        self.places.clear();
        self.unsaved = true;
    }

    /// Takes the point in hand, if nothing has been saved for a while.
    pub fn put_unfinished(&mut self, point: &Point) {
        if self.saved_at.elapsed() > PROGRESS_INTERVAL {
            self.put(point);
        }
    }

    pub fn save_if_due(&mut self, console: &mut Console) -> Result<()> {
        if self.saved_at.elapsed() < self.rest {
            return Ok(());
        }
        self.save(console)
    }

    pub fn save(&mut self, console: &mut Console) -> Result<()> {
        if !self.unsaved {
            return Ok(());
        }
        while let Some(path) = self.to_back_up.last() {
            let copy = back_up(path)?;
            console.remark(&format!(
                "note: the earlier {} is kept as {}",
                path.display(),
                copy.display()
            ));
            self.to_back_up.pop();
        }
        let start = Instant::now();
        for path in &self.files {
            results::write(path, &self.points)?;
        }
        self.unsaved = false;
        self.rest = start.elapsed() * REST_RATIO;
        self.saved_at = Instant::now();
        Ok(())
    }

    /// Saves for the last time.
    pub fn finish(&mut self, console: &mut Console) -> Result<()> {
        self.save(console)?;
        if !self.points.is_empty() {
            for path in &self.streams {
                results::write(path, &self.points)?;
            }
        }
        Ok(())
    }
}
