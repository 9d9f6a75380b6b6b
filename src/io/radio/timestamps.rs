//! Finds the gaps that a driver does not announce, from its timestamps.
//!
//! Some drivers have none, and SoapyRTLSDR's count bytes where they should count samples. So they are believed only
//! once several reads in a row have come exactly on time.

/// A timestamp is on time within this many samples and nanoseconds together.
const SLACK_SAMPLES: f64 = 4.0;
const SLACK_NS: f64 = 1e3;
const PUNCTUAL_READS_FOR_TRUST: u32 = 4;

pub struct Timestamps {
    sample_ns: f64,
    /// The timestamp that the next read should have.
    due_ns: Option<f64>,
    punctual_reads: u32,
}

impl Timestamps {
    pub fn new(sample_rate: f64) -> Self {
        Self {
            sample_ns: 1e9 / sample_rate,
            due_ns: None,
            punctual_reads: 0,
        }
    }

    /// After a gap that is already known of.
    #[cfg_attr(not(feature = "soapy"), allow(dead_code))]
    pub fn skip(&mut self) {
        self.due_ns = None;
    }

    /// Takes a read's timestamp and length. Returns whether samples are missing before it.
    pub fn shows_gap(&mut self, stamp_ns: i64, samples: usize) -> bool {
        let stamp_ns = stamp_ns as f64;
        let next_ns = stamp_ns + samples as f64 * self.sample_ns;
        let Some(due_ns) = self.due_ns.replace(next_ns) else {
            return false;
        };
        let late_ns = stamp_ns - due_ns;
        let slack_ns = SLACK_SAMPLES * self.sample_ns + SLACK_NS;
        if self.punctual_reads == PUNCTUAL_READS_FOR_TRUST {
            return late_ns > slack_ns;
        }
        if late_ns.abs() <= slack_ns {
            self.punctual_reads += 1;
        } else {
            self.punctual_reads = 0;
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The reads, of 1000 samples at 1 MS/s, that follow a gap.
    fn gaps(stamp_ms: impl Fn(i64) -> i64) -> Vec<i64> {
        let mut timestamps = Timestamps::new(1e6);
        (0..20)
            .filter(|&read| timestamps.shows_gap(1_000_000 * stamp_ms(read), 1000))
            .collect()
    }

    #[test]
    fn only_timestamps_that_count_samples_show_gaps() {
        assert_eq!(gaps(|read| read + i64::from(read >= 12)), [12]);
        assert!(gaps(|read| 2 * read).is_empty());
        assert!(gaps(|_| 0).is_empty());
    }
}
