//! Adds up the points that measured the same thing with different noise.

use crate::Result;
use crate::analysis::{Point, PointKey};
use std::collections::{HashMap, HashSet};

/// A sum stays far enough below 2⁶⁴ for one more count to be added.
const MAX_SUM: u64 = 1 << 56;

pub struct Merged {
    pub points: Vec<Point>,
    /// One sentence for each kind of flaw, about the first point that has it.
    pub warnings: Vec<String>,
}

/// The shards of one seed that a sum holds, out of how many.
struct Shards {
    seen: HashSet<u64>,
    total: u64,
}

/// The trials after which none of this point's shard has been run.
fn reach(point: &Point) -> u64 {
    let (index, total) = point.shard;
    (point.trials * total + index + 1).saturating_sub(total)
}

fn claim_noise(noise: &mut HashMap<u64, Shards>, point: &Point) -> Result<()> {
    let whole_seeds = point.other_seeds.iter().map(|&seed| (seed, (0, 1)));
    for (seed, (index, total)) in whole_seeds.chain([(point.seed, point.shard)]) {
        let shards = noise.entry(seed).or_insert_with(|| Shards {
            seen: HashSet::new(),
            total,
        });
        require!(
            shards.total == total && shards.seen.insert(index),
            "{} at {} dB comes twice with seed {seed}, so the same noise would count twice; give each shard once",
            point.setup.label(),
            point.ebn0_db
        );
    }
    Ok(())
}

fn add(sum: &mut Point, point: &Point) -> Result<()> {
    sum.tally.merge(&point.tally);
    let (frames, _) = sum.tally.count.frames();
    let largest = [
        sum.tally.count.bits,
        sum.tally.words,
        sum.tally.frames_lost,
        frames,
    ]
    .into_iter()
    .max();
    require!(
        largest <= Some(MAX_SUM),
        "{} is over the limit of 2^56 bits; merge fewer files",
        sum.setup.label()
    );
    // A sum cannot be resumed shard by shard, so it goes on after the last trial of any of them.
    sum.trials = reach(sum).max(reach(point));
    sum.shard = (0, 1);
    Ok(())
}

pub fn merge(points: &[Point]) -> Result<Merged> {
    let mut places: HashMap<PointKey, usize> = HashMap::new();
    let mut sums: Vec<Point> = Vec::new();
    let mut noises: Vec<HashMap<u64, Shards>> = Vec::new();
    let mut mixed_frames = None;
    for point in points {
        let place = *places.entry(point.key()).or_insert(sums.len());
        if place == sums.len() {
            noises.push(HashMap::new());
        }
        claim_noise(&mut noises[place], point)?;
        let Some(sum) = sums.get_mut(place) else {
            sums.push(point.clone());
            continue;
        };
        add(sum, point)?;
        if sum.frame_bytes != point.frame_bytes {
            mixed_frames.get_or_insert_with(|| {
                format!(
                    "The FER of {} at {} dB mixes frames of different sizes.",
                    sum.setup.label(),
                    sum.ebn0_db
                )
            });
        }
    }
    let mut missing = None;
    for (sum, noise) in sums.iter_mut().zip(&noises) {
        sum.other_seeds = noise
            .keys()
            .copied()
            .filter(|&seed| seed != sum.seed)
            .collect();
        sum.other_seeds.sort_unstable();
        if let Some(shards) = noise
            .values()
            .find(|shards| (shards.seen.len() as u64) < shards.total)
        {
            let label = sum.setup.label();
            missing.get_or_insert(format!(
                "Some of the {} shards of {label} at {} dB are missing.",
                shards.total, sum.ebn0_db
            ));
        }
    }
    Ok(Merged {
        points: sums,
        warnings: missing.into_iter().chain(mixed_frames).collect(),
    })
}
