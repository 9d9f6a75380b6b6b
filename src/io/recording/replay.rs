//! A recording as a source of samples.

use super::Recording;
use crate::io::Pacer;
use crate::measure::Monitor;
use crate::stage::Source;
use crate::{Complex32, Result};
use std::io::{ErrorKind, Read};

const BLOCK: usize = 16_384;
/// A recording that is held to the clock is read this many times a second.
const PACED_READS: f64 = 200.0;

pub struct Replay {
    recording: Recording,
    bytes: Vec<u8>,
    /// The bytes of a sample that a read has cut in two.
    held: usize,
    /// The sample rate to hold, if any.
    pace: Option<(Pacer, f64)>,
    samples: u64,
    monitor: Monitor,
}

impl Replay {
    pub fn new(recording: Recording, pace: Option<f64>, monitor: &Monitor) -> Self {
        let block = pace.map_or(BLOCK, |rate| {
            ((rate / PACED_READS) as usize).clamp(1, BLOCK)
        });
        let bytes = vec![0; block * recording.format.sample_bytes()];
        Self {
            recording,
            bytes,
            held: 0,
            pace: pace.map(|rate| (Pacer::default(), rate)),
            samples: 0,
            monitor: monitor.clone(),
        }
    }

    fn warn(&self, fault: &str) {
        if !self.monitor.is_stopped() {
            self.monitor
                .warn(format!("{} {fault}.", self.recording.name));
        }
    }
}

impl Source for Replay {
    type Out = Complex32;

    fn max_output(&self) -> usize {
        BLOCK
    }

    fn read(&mut self, output: &mut [Complex32]) -> Result<Option<usize>> {
        if let Some((pacer, rate)) = &mut self.pace
            && !pacer.reached(self.samples as f64 / *rate)
        {
            return Ok(Some(0));
        }
        let format = self.recording.format;
        // Samples that need no conversion are read straight into the stream.
        let direct = format.is_native() && self.held == 0;
        let buffer: &mut [u8] = if direct {
            &mut bytemuck::cast_slice_mut(output)[..self.bytes.len()]
        } else {
            &mut self.bytes[self.held..]
        };
        let read = match self.recording.samples.read(buffer) {
            Ok(0) => {
                if self.held > 0 {
                    self.warn(&format!(
                        "ends within a {format} sample, so it is truncated or in another format"
                    ));
                }
                return Ok(None);
            }
            Ok(read) => read,
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                self.warn("has fewer samples than it should, so it is truncated or damaged");
                return Ok(None);
            }
            Err(error) => {
                return Err(failed!(
                    "{} is damaged ({error}); copy it again",
                    self.recording.name
                ));
            }
        };
        let count = (self.held + read) / format.sample_bytes();
        let whole = count * format.sample_bytes();
        self.held = self.held + read - whole;
        if direct {
            self.bytes[..self.held]
                .copy_from_slice(&bytemuck::cast_slice(output)[whole..][..self.held]);
        } else {
            format.decode(&self.bytes[..whole], &mut output[..count]);
            self.bytes.copy_within(whole..whole + self.held, 0);
        }
        if self.recording.gain != 1.0 {
            for sample in &mut output[..count] {
                *sample *= self.recording.gain;
            }
        }
        self.samples += count as u64;
        Ok(Some(count))
    }
}
