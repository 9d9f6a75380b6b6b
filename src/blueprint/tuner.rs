//! The tuner as a block. Each air format has a type of its own, which knows that format's frames.

use super::waveform::{Place, Pulse, placed, received_waveform};
use super::{Host, Outline, Port, Probed, Site};
use crate::Result;
use crate::dsp::{
    Finding, FindingKind, Recogniser, Recognition, Removal, Repairs, Tuner, Waveform,
};
use crate::measure::{Interferer, InterfererKind, Shared, View, to_db};

/// The bins of the spectrum that is kept for display.
const SHOWN_BINS: usize = 128;

settings! {
    pub struct Tuning {
        /// How far from the carrier to look [default: everywhere]
        search: Option<f64> => Number(Hertz, 0.0, 5e9);
        /// Take out DC offset
        repair_dc: bool = "true" => Flag;
        /// Take out IQ imbalance
        repair_iq: bool = "true" => Flag;
        /// Find neighbours, tones and DC offset, but leave them in
        raw: bool = "false" => Flag;
    }
}

/// Builds an air format's recogniser for a waveform.
type Builder = Box<dyn Fn(&Waveform) -> Result<Box<dyn Recogniser>> + Send>;

pub fn tuner_outline(name: &'static str, about: &'static str) -> Outline {
    Outline::new(name, about)
        .takes(Port::SAMPLES)
        .gives(Port::SAMPLES)
        .with::<Pulse>()
        .with::<Place>()
        .with::<Tuning>()
}

/// Shows a power spectrum of any size, which goes from 0 Hz upward and around.
pub fn show_spectrum(spectrum: &[f32], view: &mut View) {
    let size = spectrum.len();
    let bound = |bin: usize| size / 2 + bin * size / SHOWN_BINS;
    view.spectrum.clear();
    for bin in 0..SHOWN_BINS {
        let group = bound(bin)..bound(bin + 1).max(bound(bin) + 1);
        let sum: f32 = group.clone().map(|index| spectrum[index % size]).sum();
        view.spectrum.push(sum / group.len() as f32);
    }
}

fn interferer(finding: &Finding, symbol_rate: f64, is_removed: bool) -> Interferer {
    Interferer {
        kind: match finding.kind {
            FindingKind::Neighbour => InterfererKind::Neighbour,
            FindingKind::Kindred => InterfererKind::SameFormat,
            FindingKind::Tone => InterfererKind::Tone,
            FindingKind::DcOffset => InterfererKind::DcOffset,
        },
        offset_hz: finding.offset * symbol_rate,
        width_hz: finding.width * symbol_rate,
        level_db: to_db(finding.power.into()),
        is_removed,
    }
}

/// `removal` is the most that the format's signal can bear.
pub fn add_tuner<H: Host>(
    site: &mut Site<'_, H>,
    mut removal: Removal,
    builder: Option<Builder>,
) -> Result<()> {
    let tuning: Tuning = site.read()?;
    let waveform = received_waveform(site)?;
    let (mut waveform, sample_rate) = placed(site, waveform)?;
    if let Some(search) = tuning.search {
        waveform = waveform.with_search((search / sample_rate).min(0.5))?;
    }
    let repairs = Repairs {
        dc: tuning.repair_dc,
        imbalance: tuning.repair_iq,
    };
    if tuning.raw {
        removal = Removal::None;
    } else if !tuning.repair_dc {
        // Its constellation has a mean, which is a tone at the carrier.
        removal = Removal::Careful;
    }
    let mut recognition: Option<Recognition> = None;
    if let Some(builder) = builder {
        recognition = Some(Box::new(move || builder(&waveform.tuned()).ok()));
    }
    site.flow.samples_per_symbol = Some(2.0);
    site.flow.carrier = None;
    let symbol_rate = site.flow.symbol_rate();
    let show = move |tuner: &mut Tuner, shared: &mut Shared| {
        show_spectrum(tuner.spectrum(), &mut shared.view);
        shared.view.power = tuner.power();
        shared.view.periods = tuner.periods();
        shared.view.centre = tuner.centre();
        let interferers = &mut shared.statistics.interferers;
        interferers.clear();
        for finding in tuner.findings() {
            interferers.push(interferer(finding, symbol_rate, !tuning.raw));
        }
    };
    let tuner = Tuner::with(&waveform, repairs, removal, recognition);
    site.stage(Probed::new(tuner, &site.monitor(), show))
}
