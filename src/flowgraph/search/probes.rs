//! Chooses the bands of each window that are probed for OQPSK, GMSK and FSK, since a probe costs more than a survey.

use crate::dsp::survey::{Emission, Kind, Panorama, Prober};
use rustfft::FftPlanner;

/// The most bands that are probed in one window, and that are remembered.
const MOST_PROBES: usize = 12;
const MOST_REMEMBERED: usize = 256;
/// A band is probed again in a window of another length, with so many times its power, or after so many windows.
const STRONGER: f64 = 1.3;
const BACKOFF_WINDOWS: u32 = 8;
/// Two bands are the same if they overlap and their widths are within this ratio.
const SAME_WIDTH: f64 = 1.5;
/// A part of a band may be measured with up to this many times its power.
const MOST_PART_POWER: f64 = 2.0;

struct Probed {
    band: Emission,
    /// The windows that it has been passed over in since.
    waited: u32,
    was_found: bool,
    is_bpsk: bool,
}

pub struct Probes {
    probed: Vec<Probed>,
}

impl Probes {
    pub fn new() -> Self {
        Self { probed: Vec::new() }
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

    /// Whether what passed for OQPSK or GMSK lies in a band of BPSK. Data that repeats cuts such a band into parts, and
    /// gives each pairs of lines.
    fn is_part_of_bpsk(&self, signal: &Emission) -> bool {
        let holds_it = |known: &Probed| {
            known.is_bpsk
                && known.band.overlaps(signal)
                && signal.power < MOST_PART_POWER * known.band.power
        };
        matches!(signal.kind, Kind::Oqpsk | Kind::Gmsk) && self.probed.iter().any(holds_it)
    }

    /// The signals among those of a window's bands that are `open` to doubt.
    pub fn look(
        &mut self,
        panorama: &Panorama,
        mut open: Vec<Emission>,
        planner: &mut FftPlanner<f32>,
    ) -> Vec<Emission> {
        open.sort_by(|a, b| b.power.total_cmp(&a.power));
        let mut signals: Vec<Emission> = Vec::new();
        let mut probes = 0;
        for band in &open {
            let is_explained = signals.iter().any(|signal| signal.covers(band));
            if is_explained || probes == MOST_PROBES || !self.is_due(band) {
                continue;
            }
            probes += 1;
            let mut prober = Prober { panorama, planner };
            let mut found = prober.probe(band, &open);
            let is_bpsk = found.is_empty() && band.pulse.is_some() && prober.is_bpsk(band);
            for signal in &mut found {
                if self.is_part_of_bpsk(signal) {
                    signal.doubt();
                }
            }
            if self.probed.len() == MOST_REMEMBERED {
                self.probed.remove(0);
            }
            self.probed.push(Probed {
                band: *band,
                waited: 0,
                was_found: !found.is_empty(),
                is_bpsk,
            });
            signals.extend(found);
        }
        signals
    }
}
