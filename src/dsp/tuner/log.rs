//! What the tuner has found beside its signal, over the whole run.

use super::beside::{Beside, Input, LEAST_TONE, Steadiness};
use super::scene::{SAME_PLACE, Scene};
use super::selector::Selector;

const MAX_ENTRIES: usize = 24;
/// The sightings that rule out chance.
const LEAST_SIGHTINGS: u32 = 3;
/// Tones that are closer than this many symbol rates are one. The signal's own centre is known no better.
const SAME_TONE: f64 = 0.012;
/// A neighbour with less than this share of its known level was on for only part of the time.
const PARTIAL: f32 = 0.7;
/// The sightings that a level is averaged over.
const MEMORY: u32 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Neighbour,
    /// A neighbour whose frames are of the receiver's own format.
    Kindred,
    Tone,
    DcOffset,
}

#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub kind: Kind,
    /// From the signal's centre, in symbol rates.
    pub offset: f64,
    /// In symbol rates; 0 for a tone.
    pub width: f64,
    /// Against the signal's.
    pub power: f32,
    sightings: u32,
    /// Whether its level was measured while the signal was still coming on.
    is_stale: bool,
}

impl Finding {
    pub(super) fn new(kind: Kind, offset: f64, width: f64, power: f32) -> Self {
        Self {
            kind,
            offset,
            width,
            power,
            sightings: 1,
            is_stale: false,
        }
    }

    fn is_same(&self, other: &Self) -> bool {
        let distance = (self.offset - other.offset).abs();
        match (self.kind, other.kind) {
            (Kind::DcOffset, Kind::DcOffset) => true,
            (Kind::Tone, Kind::Tone) => distance < SAME_TONE,
            (Kind::Neighbour | Kind::Kindred, Kind::Neighbour | Kind::Kindred) => {
                distance < SAME_PLACE * self.width.max(other.width)
            }
            _ => false,
        }
    }
}

struct Findings(Vec<Finding>);

impl Findings {
    /// Drops what was not yet sure, and lets the next sighting of the rest set its level.
    fn forget_levels(&mut self) {
        self.0
            .retain(|finding| finding.sightings >= LEAST_SIGHTINGS);
        for finding in &mut self.0 {
            finding.is_stale = true;
        }
    }

    fn add(&mut self, new: Finding) {
        let Some(known) = self.0.iter_mut().find(|known| known.is_same(&new)) else {
            if self.0.len() == MAX_ENTRIES {
                self.0
                    .retain(|finding| finding.sightings >= LEAST_SIGHTINGS);
            }
            if self.0.len() < MAX_ENTRIES {
                self.0.push(new);
            }
            return;
        };
        if new.kind == Kind::Kindred {
            known.kind = Kind::Kindred;
        }
        known.sightings = known.sightings.saturating_add(new.sightings);
        let mut weight = 1.0 / known.sightings.min(MEMORY) as f32;
        // A neighbour that is on for part of the spectrum's window looks weaker than it is.
        let is_neighbour = new.width > 0.0;
        if std::mem::take(&mut known.is_stale)
            || (is_neighbour && known.power < PARTIAL * new.power)
        {
            weight = 1.0;
        } else if is_neighbour && new.power < PARTIAL * known.power {
            return;
        }
        known.power += weight * (new.power - known.power);
        known.offset += f64::from(weight) * (new.offset - known.offset);
        known.width += f64::from(weight) * (new.width - known.width);
    }
}

pub struct Log {
    findings: Findings,
    beside: Beside,
}

impl Log {
    /// For spectra of this size.
    pub fn new(size: usize) -> Self {
        Self {
            findings: Findings(Vec::with_capacity(MAX_ENTRIES)),
            beside: Beside::new(size),
        }
    }

    pub fn clear(&mut self) {
        self.findings.0.clear();
        self.beside.reset();
    }

    pub fn findings(&self) -> impl Iterator<Item = &Finding> {
        let is_sure = |finding: &&Finding| finding.sightings >= LEAST_SIGHTINGS;
        self.findings.0.iter().filter(is_sure)
    }

    /// Notes the tones that the chosen lane has seen inside the signal.
    pub fn add_tones(&mut self, selector: &mut Selector, scene: &Scene) {
        let error = scene.offset(selector.lane.centre(), selector.chosen.candidate.centre);
        for sighting in selector.lane.cleaner.sightings.drain(..) {
            let offset = sighting.frequency + error;
            let is_measured = selector.chosen.is_present && sighting.power.is_finite();
            if is_measured && sighting.power > LEAST_TONE && offset.abs() <= scene.edge() {
                self.findings
                    .add(Finding::new(Kind::Tone, offset, 0.0, sighting.power));
            }
        }
    }

    /// Notes what is beside the chosen signal. At the last look, one sighting has to be enough.
    pub fn add_neighbours(
        &mut self,
        selector: &Selector,
        scene: &Scene,
        input: Input,
        is_last: bool,
    ) {
        if !selector.chosen.is_present {
            return;
        }
        match self.beside.look(scene, selector.chosen.candidate.centre) {
            Steadiness::Weaker => return,
            Steadiness::Stronger => self.findings.forget_levels(),
            Steadiness::New => self.findings.0.retain(|finding| finding.kind == Kind::Tone),
            Steadiness::Steady => {}
        }
        let sightings = if is_last { LEAST_SIGHTINGS } else { 1 };
        let note = |finding: Finding| {
            self.findings.add(Finding {
                sightings,
                ..finding
            })
        };
        self.beside.list(selector, scene, input, note);
    }
}
