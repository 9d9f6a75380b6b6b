//! Runs a point's trials on several threads. Each trial has its own seed and they are counted in order, so the result
//! does not depend on the threads.

use super::point::{Point, Tally};
use super::trial::{SymbolTrial, Trial, WaveformTrial};
use crate::Result;
use crate::channel::Impairments;
use crate::coding::Axes;
use crate::coding::{DecoderOptions, Scheme};
use crate::random::SplitMix;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// Frames in a trial of the whole receiver.
const WAVEFORM_FRAMES: u64 = 48;

#[derive(Clone)]
pub struct Sweep<'a> {
    pub scheme: &'a Scheme,
    /// The channel and the roll-off, to run the whole receiver.
    pub waveform: Option<(Impairments, f64)>,
    /// The limits for all shards together.
    pub bits: u64,
    pub errors: u64,
    pub threads: usize,
}

impl Sweep<'_> {
    pub fn frame_bytes(&self) -> Result<usize> {
        let (usual, unit) = (Axes::Iq.frame_bytes(self.scheme)?, self.scheme.unit_bytes());
        Ok(if self.waveform.is_some() {
            usual
        } else {
            (self.bits.div_ceil(8).min(usual as u64) as usize).next_multiple_of(unit)
        })
    }

    /// The frames in each trial, and the trials that fall to this point's shard.
    fn trials(&self, point: &Point) -> (u64, u64) {
        let frames = self.bits.div_ceil(8 * point.frame_bytes as u64);
        let each = if self.waveform.is_some() {
            frames.min(WAVEFORM_FRAMES)
        } else {
            1
        };
        (
            each,
            frames
                .div_ceil(each)
                .saturating_sub(point.shard.0)
                .div_ceil(point.shard.1),
        )
    }

    /// How much of the point is done, from 0 to 1.
    pub fn progress(&self, point: &Point) -> f64 {
        let (trials, errors) = (self.trials(point).1, self.errors.div_ceil(point.shard.1));
        let share = |done: u64, all: u64| {
            if done >= all {
                1.0
            } else {
                (done as f64 / all as f64).min(0.999)
            }
        };
        share(point.trials, trials).max(share(point.tally.count.errors, errors))
    }

    pub fn trial(&self, point: &Point) -> Result<Box<dyn Trial>> {
        let options = DecoderOptions {
            traceback: point.setup.traceback,
            ..DecoderOptions::new(point.setup.decision, point.frame_bytes)
        };
        let symbols = SymbolTrial::new(self.scheme, options)?;
        Ok(match self.waveform.clone() {
            Some((impairments, rolloff)) => Box::new(WaveformTrial {
                scheme: self.scheme.clone(),
                options,
                impairments,
                rolloff,
                frames: self.trials(point).0 as u32,
            }),
            None => Box::new(symbols),
        })
    }

    /// Goes on from wherever the point is, until it is done or `report` returns false.
    pub fn run(&self, point: &mut Point, mut report: impl FnMut(&Point) -> bool) -> Result<()> {
        let (start, end) = (
            point.clone(),
            if self.progress(point) < 1.0 {
                self.trials(point).1
            } else {
                0
            },
        );
        let (next, done) = (AtomicU64::new(point.trials), AtomicBool::new(false));
        let (sender, results) =
            crossbeam_channel::bounded::<Result<(u64, Vec<Tally>)>>(4 * self.threads);
        let work = |sender: crossbeam_channel::Sender<_>| -> Result<()> {
            let mut trial = self.trial(&start)?;
            let mut batch = 1;
            loop {
                let (first, began) = (next.fetch_add(batch, Relaxed), std::time::Instant::now());
                let numbers = (first..end.min(first + batch))
                    .take_while(|_| !done.load(Relaxed))
                    .map(|index| index * start.shard.1 + start.shard.0);
                let seeded = |number: u64| {
                    SplitMix::keyed(&[
                        start.seed,
                        (start.ebn0_db * 1e6).round() as i64 as u64,
                        number,
                    ])
                };
                let tallies = numbers
                    .map(|number| trial.run(start.ebn0_db, seeded(number)))
                    .collect::<Result<Vec<Tally>>>()?;
                if tallies.is_empty() || sender.send(Ok((first, tallies))).is_err() {
                    return Ok(());
                }
                // Batches grow to a few milliseconds, so that handing them over costs nothing.
                batch *= if began.elapsed().as_millis() < 3 {
                    2
                } else {
                    1
                };
            }
        };
        std::thread::scope(|scope| {
            for sender in vec![sender; self.threads] {
                scope.spawn(move || {
                    work(sender.clone())
                        .or_else(|error| sender.send(Err(error)))
                        .is_ok()
                });
            }
            let mut waiting = BTreeMap::new();
            let outcome = results.into_iter().try_for_each(|result| {
                let (first, tallies) = result.map_err(Some)?;
                waiting.insert(first, tallies);
                while let Some(tallies) = waiting.remove(&point.trials) {
                    for tally in &tallies {
                        point.tally.merge(tally);
                        point.trials += 1;
                        (self.progress(point) < 1.0).then_some(()).ok_or(None)?;
                    }
                }
                report(point).then_some(()).ok_or(None)
            });
            done.store(true, Relaxed);
            outcome.err().flatten().map_or(Ok(()), Err)
        })
    }
}
