//! A recording as a source of samples.

use super::Recording;
use super::silence::{BURST_END_SAMPLES, trailing_zeros};
use super::stream::ByteSource;
use crate::io::Pacer;
use crate::measure::Monitor;
use crate::stage::Source;
use crate::{Complex32, Result};
use std::io::{self, Read};

/// The most samples in one read.
const BLOCK: usize = 16_384;
/// A recording that is held to the clock is read this many times a second.
const PACED_READS: f64 = 200.0;

/// A [`Recording`] as a [`Source`] of samples, with full scale at ±1.
///
/// From a pipe it gives whatever has arrived. A burst ends where 16 or more samples are exactly zero and the pipe then
/// stays empty for 20 ms. A writer that is merely slow ends none.
pub struct Replay {
    recording: Recording,
    bytes: Vec<u8>,
    /// The bytes of a sample that a read has cut in two.
    held: usize,
    /// The sample rate to hold, if any.
    pace: Option<(Pacer, f64)>,
    samples: u64,
    /// How many of the latest samples were zero.
    zeros: usize,
    ends_burst: bool,
    monitor: Monitor,
}

impl Replay {
    /// With a positive `pace`, it gives no more than that many samples a second. The monitor hears of damage.
    pub fn new(recording: Recording, pace: Option<f64>, monitor: &Monitor) -> Self {
        let pace = pace.filter(|&rate| rate > 0.0);
        let block = match pace {
            Some(rate) => ((rate / PACED_READS) as usize).clamp(1, BLOCK),
            None => BLOCK,
        };
        let bytes = vec![0; block * recording.format.sample_bytes()];
        Self {
            recording,
            bytes,
            held: 0,
            pace: pace.map(|rate| (Pacer::default(), rate)),
            samples: 0,
            zeros: 0,
            ends_burst: false,
            monitor: monitor.clone(),
        }
    }

    /// Reads once, and returns the number of whole samples that came, or `None` at the end.
    fn read_samples(&mut self, output: &mut [Complex32]) -> io::Result<Option<usize>> {
        let format = self.recording.format;
        let room = self.bytes.len().min(output.len() * format.sample_bytes());
        // Samples that need no conversion are read straight into the output.
        let direct = format.is_native() && self.held == 0;
        let buffer: &mut [u8] = if direct {
            &mut bytemuck::cast_slice_mut(output)[..room]
        } else {
            &mut self.bytes[self.held..room]
        };
        let read = self.recording.samples.read(buffer)?;
        if read == 0 {
            return Ok(None);
        }
        let filled = self.held + read;
        let count = filled / format.sample_bytes();
        let whole = count * format.sample_bytes();
        self.held = filled - whole;
        if direct {
            let cut_sample = &bytemuck::cast_slice(output)[whole..filled];
            self.bytes[..self.held].copy_from_slice(cut_sample);
        } else {
            format.decode(&self.bytes[..whole], &mut output[..count]);
            self.bytes.copy_within(whole..filled, 0);
        }
        Ok(Some(count))
    }

    fn look_for_burst_end(&mut self, samples: &[Complex32]) {
        let zeros = trailing_zeros(samples);
        if zeros == samples.len() {
            self.zeros = self.zeros.saturating_add(zeros);
        } else {
            self.zeros = zeros;
        }
        let silent = !samples.is_empty() && self.held == 0 && self.zeros >= BURST_END_SAMPLES;
        self.ends_burst = silent && self.recording.samples.has_paused();
    }
}

impl Source for Replay {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn read(&mut self, output: &mut [Complex32]) -> Result<Option<usize>> {
        self.ends_burst = false;
        if output.is_empty() {
            return Ok(Some(0));
        }
        if let Some((pacer, rate)) = &mut self.pace
            && !pacer.reached(self.samples as f64 / *rate)
        {
            return Ok(Some(0));
        }
        let count = match self.read_samples(output) {
            Ok(Some(count)) => count,
            Ok(None) => {
                if self.held > 0 {
                    let format = self.recording.format;
                    let fault = format!(
                        "ends within a {format} sample, so it is truncated or in another format"
                    );
                    self.recording.warn(&fault, &self.monitor);
                }
                return Ok(None);
            }
            Err(error) => {
                self.recording.report_damage(&error, &self.monitor)?;
                return Ok(None);
            }
        };
        let samples = &mut output[..count];
        if self.recording.gain != 1.0 {
            for sample in samples.iter_mut() {
                *sample *= self.recording.gain;
            }
        }
        self.samples += count as u64;
        self.look_for_burst_end(samples);
        Ok(Some(count))
    }

    fn ends_burst(&self) -> bool {
        self.ends_burst
    }
}
