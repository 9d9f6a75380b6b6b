//! Bits per symbol against the Eb/N0 that each scheme needs, beside Shannon's limit.

use super::axes::{Axes, Labels, Scale, Span};
use super::legend::Legend;
use super::svg::{INK, Place, Stroke, colour};
use super::{Style, in_fading};
use crate::analysis::capacity::shannon_ebn0_db;
use crate::analysis::{Curve, Fading, Setup};
use crate::coding::OuterCode;

const SHANNON: Stroke = Stroke::solid(INK, 1.6);
/// Shannon's limit as the rate goes to zero, which the plot always reaches down to.
const ULTIMATE_LIMIT_DB: f64 = -1.6;
const LIMIT_SEGMENTS: u32 = 200;
/// The greatest rate that an empty plot makes room for.
const USUAL_BITS: f64 = 4.0;

struct Mark<'a> {
    family: &'a str,
    ebn0_db: f64,
    bits_per_symbol: f64,
}

fn mark(curve: &Curve, target_ber: f64) -> Option<Mark<'_>> {
    let name = &curve.setup().scheme;
    let family = match OuterCode::split_off(name).1 {
        Some(OuterCode::ReedSolomon) => "trellis + RS",
        Some(_) => "trellis + CIRC",
        None => name.split(':').next()?,
    };
    Some(Mark {
        family,
        ebn0_db: curve.crossing(target_ber)?.ebn0_db,
        bits_per_symbol: curve.setup().bits_per_symbol,
    })
}

fn shannon_limit(axes: &Axes, fading: Option<Fading>) -> Vec<Place> {
    let mut places = Vec::new();
    for step in 0..=LIMIT_SEGMENTS {
        // At exactly 0 bits, the formula is 0/0.
        let bits = (axes.y.high * f64::from(step) / f64::from(LIMIT_SEGMENTS)).max(1e-6);
        let ebn0_db = match fading {
            Some(fading) => fading.shannon_ebn0_db(bits),
            None => shannon_ebn0_db(bits),
        };
        places.push(axes.place(ebn0_db, bits));
    }
    places
}

pub fn draw(curves: &[Curve], style: &Style) -> String {
    let marks: Vec<Mark> = curves
        .iter()
        .filter_map(|curve| mark(curve, style.target_ber))
        .collect();
    let mut x = Span::new(ULTIMATE_LIMIT_DB, ULTIMATE_LIMIT_DB);
    for mark in &marks {
        x = Span::new(x.low.min(mark.ebn0_db), x.high.max(mark.ebn0_db));
    }
    let rates = Span::of(marks.iter().map(|mark| mark.bits_per_symbol));
    let most_bits = rates.map_or(USUAL_BITS, |rates| rates.high);
    let axes = Axes::new(x, Span::new(0.0, most_bits.floor() + 1.0), Scale::Linear);
    let labels = Labels {
        title: &style.title,
        x: &format!("Eb/N0 for BER {:e} (dB)", style.target_ber),
        y: "Information bits per complex symbol",
    };
    // The limit in Gaussian noise holds for any mixture of channels.
    let setups = || curves.iter().map(Curve::setup);
    let is_common = |first: &&Setup| setups().all(|setup| setup.fading() == first.fading());
    let common = setups().next().filter(is_common);
    let limit = shannon_limit(&axes, common.and_then(Setup::fading));
    let mut svg = axes.draw(&labels, |svg| svg.line(&limit, SHANNON));

    let mut legend = Legend::default();
    let mut families = Vec::new();
    for mark in &marks {
        let known = families.iter().position(|&family| family == mark.family);
        let series = known.unwrap_or(families.len());
        if known.is_none() {
            families.push(mark.family);
            legend.add_series(mark.family, series, None);
        }
        let place = axes.place(mark.ebn0_db, mark.bits_per_symbol);
        svg.marker(place, series, colour(series));
    }
    let channel = common.map(in_fading).unwrap_or_default();
    legend.add_note(&format!("Shannon limit{channel}"), Some(SHANNON));
    legend.finish(svg)
}
