//! Chooses the bands of each window that are probed for OQPSK, GMSK and FSK, since a probe costs more than a survey.

use crate::dsp::survey::{Emission, Panorama, Prober};
use rustfft::FftPlanner;

/// The most bands that are probed in one window, and that are remembered.
const MOST_PROBES: usize = 12;
const MOST_REMEMBERED: usize = 256;
/// A band is probed again in a window of another length, with so many times its power, or after so many windows.
const STRONGER: f64 = 1.3;
const BACKOFF_WINDOWS: u32 = 8;
/// Two bands are the same if they overlap and their widths are within this ratio.
const SAME_WIDTH: f64 = 1.5;

struct Probed {
    band: Emission,
    /// The windows that it has been passed over in since.
    waited: u32,
    was_found: bool,
}

pub struct Probes {
    probed: Vec<Probed>,
    planner: FftPlanner<f32>,
}

impl Probes {
    pub fn new() -> Self {
        Self {
            probed: Vec::new(),
            planner: FftPlanner::new(),
        }
    }

    /// Whether a band's turn has come. If so, it is forgotten until it has been probed.
    fn is_due(&mut self, band: &Emission) -> bool {
        let is_same = |known: &Probed| {
            let ratio = known.band.width / band.width;
            known.band.samples == band.samples
                && known.band.overlaps(band)
                && ratio.max(ratio.recip()) < SAME_WIDTH
        };
        let Some(index) = self.probed.iter().position(is_same) else {
            return true;
        };
        let known = &mut self.probed[index];
        known.waited += 1;
        let is_due = known.was_found
            || known.waited >= BACKOFF_WINDOWS
            || band.power > STRONGER * known.band.power;
        if is_due {
            self.probed.remove(index);
        }
        is_due
    }

    /// The signals among those of a window's bands that `is_open` accepts.
    pub fn look(
        &mut self,
        panorama: &Panorama,
        bands: &[Emission],
        is_open: impl Fn(&Emission) -> bool,
    ) -> Vec<Emission> {
        let mut open: Vec<_> = bands.iter().filter(|band| is_open(band)).copied().collect();
        open.sort_by(|a, b| b.power.total_cmp(&a.power));
        let mut signals: Vec<Emission> = Vec::new();
        let mut probes = 0;
        for band in &open {
            let is_explained = signals.iter().any(|signal| signal.covers(band));
            if is_explained || probes == MOST_PROBES || !self.is_due(band) {
                continue;
            }
            probes += 1;
            let planner = &mut self.planner;
            let found = Prober { panorama, planner }.probe(band, &open);
            if self.probed.len() == MOST_REMEMBERED {
                self.probed.remove(0);
            }
            self.probed.push(Probed {
                band: *band,
                waited: 0,
                was_found: !found.is_empty(),
            });
            signals.extend(found);
        }
        signals
    }
}
