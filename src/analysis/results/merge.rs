//! Adds up the points that measured the same thing with different noise.

use crate::Result;
use crate::analysis::point::PointKey;
use crate::analysis::{Point, Shard};
use std::collections::{HashMap, HashSet};

/// A sum stays far enough below 2⁶⁴ for one more count to be added.
const MAX_SUM: u64 = 1 << 56;

/// What [`merge`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Merged {
    /// One for each setup and Eb/N0, in the order in which they first came.
    pub points: Vec<Point>,
    /// One sentence for each kind of flaw, about the first point that has it.
    pub warnings: Vec<String>,
}

/// The shards of one seed that a sum holds, out of how many.
struct Shards {
    seen: HashSet<u64>,
    total: u64,
}

/// The points so far that measured one thing.
struct Sum {
    point: Point,
    shards_by_seed: HashMap<u64, Shards>,
    has_mixed_frames: bool,
}

/// The trials after which none of this point's shard has been run.
fn reach(point: &Point) -> u64 {
    match point.trials.checked_sub(1) {
        Some(last) => point.shard.trial_number(last) + 1,
        None => 0,
    }
}

impl Sum {
    fn new(point: &Point) -> Result<Self> {
        let mut sum = Self {
            point: point.clone(),
            shards_by_seed: HashMap::new(),
            has_mixed_frames: false,
        };
        sum.claim_noise(point)?;
        Ok(sum)
    }

    fn claim_noise(&mut self, point: &Point) -> Result<()> {
        for &seed in &point.other_seeds {
            self.claim_shard(seed, Shard::WHOLE)?;
        }
        self.claim_shard(point.seed, point.shard)
    }

    fn claim_shard(&mut self, seed: u64, shard: Shard) -> Result<()> {
        let shards = self.shards_by_seed.entry(seed).or_insert_with(|| Shards {
            seen: HashSet::new(),
            total: shard.total,
        });
        require!(
            shards.total == shard.total && shards.seen.insert(shard.index),
            "{} comes twice with seed {seed}, so the same noise would count twice; give each shard once",
            self.point.name()
        );
        Ok(())
    }

    fn add(&mut self, point: &Point) -> Result<()> {
        self.claim_noise(point)?;
        let sum = &mut self.point;
        sum.tally.merge(&point.tally);
        let tally = &sum.tally;
        let (frames, _) = tally.count.frames();
        let counts = [tally.bits(), tally.words, tally.frames_lost, frames];
        require!(
            counts.iter().all(|&count| count <= MAX_SUM),
            "{} is over the limit of 2^56 bits; merge fewer files",
            sum.setup.label()
        );
        // A sum cannot be resumed shard by shard, so it goes on after the last trial of any of them.
        sum.trials = reach(sum).max(reach(point));
        sum.shard = Shard::WHOLE;
        self.has_mixed_frames |= sum.frame_bytes != point.frame_bytes;
        Ok(())
    }

    fn missing_shards(&self) -> Option<String> {
        let mut all = self.shards_by_seed.values();
        let incomplete = all.find(|shards| (shards.seen.len() as u64) < shards.total)?;
        Some(format!(
            "Some of the {} shards of {} are missing.",
            incomplete.total,
            self.point.name()
        ))
    }

    fn into_point(self) -> Point {
        let mut point = self.point;
        point.other_seeds = self.shards_by_seed.into_keys().collect();
        point.other_seeds.retain(|&seed| seed != point.seed);
        point.other_seeds.sort_unstable();
        point
    }
}

/// Adds up the shards, and the runs with different seeds, of each setup and Eb/N0. Fails if the same noise would count
/// twice.
pub fn merge(points: &[Point]) -> Result<Merged> {
    let mut places: HashMap<PointKey, usize> = HashMap::new();
    let mut sums: Vec<Sum> = Vec::new();
    for point in points {
        let place = *places.entry(point.key()).or_insert(sums.len());
        match sums.get_mut(place) {
            Some(sum) => sum.add(point)?,
            None => sums.push(Sum::new(point)?),
        }
    }
    let mut warnings = Vec::new();
    warnings.extend(sums.iter().find_map(Sum::missing_shards));
    if let Some(sum) = sums.iter().find(|sum| sum.has_mixed_frames) {
        warnings.push(format!(
            "The FER of {} mixes frames of different sizes.",
            sum.point.name()
        ));
    }
    Ok(Merged {
        points: sums.into_iter().map(Sum::into_point).collect(),
        warnings,
    })
}
