//! Error-rate curves, and the plane of bits per symbol against Eb/N0.

use super::svg::{COLOURS, INK, Place, Stroke, Svg};
use crate::analysis::capacity::shannon_ebn0_db;
use crate::analysis::theory::{self, Measure};
use crate::analysis::{Crossing, Point, Report};
use crate::coding::Scheme;
use crate::measure::{ErrorCount, pam2_ber};
use std::collections::{HashMap, HashSet};

const FRAME: [Place; 2] = [(72.0, 40.0), (632.0, 460.0)];
const GREY: &str = "#777777";
const THEORY: Stroke = Stroke {
    colour: GREY,
    width: 1.1,
    dashes: "6 3",
};
const BOUND: Stroke = Stroke {
    colour: GREY,
    width: 1.1,
    dashes: "2 3",
};
const SHANNON: Stroke = Stroke {
    colour: INK,
    width: 2.0,
    dashes: "12 4",
};
const LIMIT: Stroke = Stroke {
    colour: GREY,
    width: 1.3,
    dashes: "9 3 2 3",
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Axis {
    Ebn0,
    /// Eb/N0 over Shannon's limit for the scheme's rate (Forney and Ungerboeck, 1998).
    SnrNorm,
    Plane,
}

pub struct Curve<'a> {
    /// By rising Eb/N0; never empty.
    pub points: Vec<&'a Point>,
    /// Unlike that of any other curve.
    pub label: String,
    /// `None` for a custom code known only from a result file.
    pub scheme: Option<Scheme>,
}

pub fn curves<'a>(points: &'a [Point], schemes: &[Scheme]) -> Vec<Curve<'a>> {
    let mut curves: Vec<Curve> = Vec::new();
    let mut places = HashMap::new();
    let mut labels = HashSet::new();
    for point in points
        .iter()
        .filter(|point| point.tally.count.bits > 0 || point.tally.frames_lost > 0)
    {
        let place = *places.entry(point.setup.key()).or_insert(curves.len());
        if place == curves.len() {
            let id = point.setup.scheme_id;
            let mut label = point.setup.label();
            // Two code files may have one name.
            if !labels.insert(label.clone()) {
                label += &format!(" (x{id:012x})");
            }
            let scheme = schemes
                .iter()
                .find(|scheme| scheme.id() == id)
                .cloned()
                .or_else(|| Scheme::from_id(id));
            curves.push(Curve {
                points: Vec::new(),
                label,
                scheme,
            });
        }
        curves[place].points.push(point);
    }
    for curve in &mut curves {
        curve.points.sort_by(|a, b| a.ebn0_db.total_cmp(&b.ebn0_db));
    }
    curves
}

/// Shannon's limit for each rate: its place on the axis, its name, and its colour.
fn shannon_limits(curves: &[Curve<'_>], axis: Axis) -> Vec<(f64, String, &'static str)> {
    let mut limits: Vec<(f64, String, &str)> = Vec::new();
    for (index, curve) in curves.iter().enumerate() {
        let bits = curve.points[0].setup.bits_per_symbol;
        let place = if axis == Axis::SnrNorm {
            0.0
        } else {
            shannon_ebn0_db(bits)
        };
        if !limits
            .iter()
            .any(|(other, _, _)| (other - place).abs() < 0.005)
        {
            let name = format!(
                "Shannon limit, {} bits/symbol",
                (bits * 100.0).round() / 100.0
            );
            limits.push((place, name, colour(index)));
        }
    }
    if let [(_, name, colour)] = &mut limits[..] {
        *name = "Shannon limit".into();
        *colour = INK;
    }
    limits
}

/// Axes in the frame, and a legend to their right.
struct Chart {
    svg: Svg,
    x: [f64; 2],
    y: [f64; 2],
    legend: Vec<(String, Option<Stroke>, Option<usize>)>,
}

fn colour(index: usize) -> &'static str {
    COLOURS[index % COLOURS.len()]
}

fn place(x: [f64; 2], y: [f64; 2], at: Place) -> Place {
    let [(left, top), (right, bottom)] = FRAME;
    (
        left + (right - left) * (at.0 - x[0]) / (x[1] - x[0]),
        (bottom - (bottom - top) * (at.1 - y[0]) / (y[1] - y[0])).clamp(-1e4, 1e4),
    )
}

fn span(values: impl Iterator<Item = f64>, usual: [f64; 2]) -> [f64; 2] {
    values
        .filter(|value| value.is_finite())
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        .unwrap_or(usual)
}

impl Chart {
    /// With `logarithmic`, y is a power of ten.
    fn new(
        x: [f64; 2],
        y: [f64; 2],
        logarithmic: bool,
        [title, x_label, y_label]: [&str; 3],
    ) -> Self {
        let step = [0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0]
            .into_iter()
            .find(|step| (x[1] - x[0]) / step <= 15.0)
            .unwrap_or(50.0);
        let ticks = ((x[0] - 0.1 * step) / step).floor() as i32
            ..=((x[1] + 0.1 * step) / step).ceil() as i32;
        let x = [ticks.start(), ticks.end()].map(|&tick| f64::from(tick) * step);
        let (mut svg, at, [(left, top), (right, bottom)]) =
            (Svg::default(), |point: Place| place(x, y, point), FRAME);
        for decade in y[0] as i32..=y[1] as i32 {
            let minors = (2..10)
                .filter(|_| logarithmic && f64::from(decade) < y[1])
                .map(|minor| (f64::from(minor).log10(), "#f0f0f0"));
            for (offset, grey) in minors.chain([(0.0, "#d4d4d4")]) {
                svg.line(
                    &x.map(|x| at((x, f64::from(decade) + offset))),
                    Stroke::solid(grey, 0.7),
                );
            }
            let beside = (left - 7.0, at((0.0, decade.into())).1 + 5.0);
            if logarithmic {
                svg.power_of_ten(beside, decade)
            } else {
                svg.text(beside, 13, "end", &decade.to_string())
            }
        }
        for tick in ticks.map(|tick| (f64::from(tick) * step * 10.0).round() / 10.0) {
            svg.line(&y.map(|y| at((tick, y))), Stroke::solid("#d4d4d4", 0.7));
            svg.text(
                (at((tick, 0.0)).0, bottom + 19.0),
                13,
                "middle",
                &tick.to_string().replace('-', "−"),
            );
        }
        svg.line(
            &[
                (left, top),
                (right, top),
                (right, bottom),
                (left, bottom),
                (left, top),
            ],
            Stroke::solid(INK, 1.0),
        );
        svg.text(((left + right) / 2.0, top - 14.0), 15, "middle", title);
        svg.text(((left + right) / 2.0, bottom + 43.0), 14, "middle", x_label);
        svg.upright_text((20.0, (top + bottom) / 2.0), 14, y_label);
        Self {
            svg,
            x,
            y,
            legend: Vec::new(),
        }
    }

    fn note(&mut self, text: &str, stroke: Stroke) {
        if !self.legend.iter().any(|(known, _, _)| known == text) {
            self.legend.push((text.into(), Some(stroke), None));
        }
    }

    fn finish(mut self) -> String {
        let left = FRAME[1].0 + 16.0;
        self.legend.sort_by_key(|(_, _, marker)| marker.is_none());
        for (row, (text, stroke, marker)) in self.legend.iter().enumerate() {
            let y = FRAME[0].1 + 10.0 + 21.0 * row as f64;
            stroke
                .iter()
                .for_each(|&stroke| self.svg.line(&[(left, y), (left + 32.0, y)], stroke));
            marker.iter().for_each(|&index| {
                self.svg
                    .marker((left + 16.0, y), index, colour(index), true)
            });
            self.svg.text((left + 40.0, y + 4.0), 12, "start", text);
        }
        let longest = self
            .legend
            .iter()
            .map(|(text, _, _)| text.chars().count())
            .max()
            .unwrap_or(0);
        self.svg.finish(
            left + 52.0 + 6.9 * longest as f64,
            (FRAME[1].1 + 56.0).max(FRAME[0].1 + 21.0 * self.legend.len() as f64 + 10.0),
        )
    }
}

/// A point's error rate with its interval, as powers of ten. With no errors there is only the upper bound.
fn heights(point: &Point, measure: Measure) -> Option<[f64; 3]> {
    let mut count = if measure == Measure::Frames {
        point.tally.frame_errors()
    } else {
        point.tally.count
    };
    if measure == Measure::Words {
        // Wrong words bunch less than wrong bits do, so the bits' relative interval covers them.
        let (rate, (low, high)) = (
            point.tally.word_errors as f64 / point.tally.words as f64,
            count.interval().filter(|_| point.tally.words > 0)?,
        );
        if let Some(ber) = count.ber().filter(|_| rate > 0.0) {
            return Some([rate * low / ber, rate, (rate * high / ber).min(1.0)].map(f64::log10));
        }
        count = ErrorCount::default();
        count.add_frame(point.tally.words, 0);
    }
    count
        .interval()
        .zip(count.ber())
        .map(|((low, high), ber)| [low, ber, high].map(f64::log10))
}

fn error_rates(curves: &[Curve<'_>], axis: Axis, measure: Measure, title: &str) -> String {
    let shift = |bits_per_symbol: f64| {
        if axis == Axis::SnrNorm {
            shannon_ebn0_db(bits_per_symbol)
        } else {
            0.0
        }
    };
    let own_shift = |curve: &Curve| shift(curve.points[0].setup.bits_per_symbol);
    let limit = |curve: &Curve| {
        curve
            .scheme
            .as_ref()
            .and_then(Report::capacity)
            .filter(|_| axis == Axis::Ebn0)
    };
    let limits: Vec<Option<f64>> = curves.iter().map(limit).collect();
    let shannon = shannon_limits(curves, axis);
    let all = || {
        curves.iter().flat_map(|curve| {
            curve.points.iter().filter_map(|point| {
                Some((point.ebn0_db - own_shift(curve), heights(point, measure)?))
            })
        })
    };
    let [low, high] = span(
        all().map(|(_, [_, rate, high])| if rate.is_finite() { rate } else { high }),
        [-5.0, -1.0],
    );
    let labels = [
        title,
        if axis == Axis::Ebn0 {
            "Eb/N0 (dB)"
        } else {
            "SNRnorm (dB)"
        },
        match measure {
            Measure::Bits => "Bit error rate",
            Measure::Words => "Symbol or word error rate",
            Measure::Frames => "Frame error rate",
        },
    ];
    let mut chart = Chart::new(
        span(
            all()
                .map(|(x, _)| x)
                .chain(shannon.iter().map(|limit| limit.0)),
            [0.0, 10.0],
        ),
        [(low - 0.1).floor().min(high.ceil() - 2.0), high.ceil()],
        true,
        labels,
    );
    let (x, y, mut svg) = (chart.x, chart.y, std::mem::take(&mut chart.svg));
    let at = |point: Place| place(x, y, point);
    let trace = |from: f64, rate: &dyn Fn(f64) -> f64, ceiling: f64| -> Vec<Place> {
        let samples = (0..=120)
            .map(|i| from + (x[1] - from) * f64::from(i) / 120.0)
            .map(|x| (x, rate(x).max(1e-30).log10()));
        samples
            .filter(|&(_, height)| height <= ceiling && height > y[0] - 1.0)
            .map(at)
            .collect()
    };
    svg.clipped(FRAME, |svg| {
        if measure != Measure::Frames {
            svg.line(
                &trace(x[0], &|x| pam2_ber(x + shift(2.0)), 0.0),
                Stroke::solid(INK, 1.3),
            );
            chart.note("uncoded 2-PAM, theory", Stroke::solid(INK, 1.3));
        }
        for (place, name, colour) in &shannon {
            let stroke = Stroke { colour, ..SHANNON };
            svg.line(&y.map(|y| at((*place, y))), stroke);
            chart.note(name, stroke);
        }
        for (index, curve) in curves.iter().enumerate() {
            let (setup, shift, colour) = (&curve.points[0].setup, own_shift(curve), colour(index));
            if let Some(limit) = limits[index].filter(|limit| {
                !limits[..index]
                    .iter()
                    .flatten()
                    .any(|other| (other - limit).abs() < 0.01)
            }) {
                svg.line(&y.map(|y| at((limit, y))), Stroke { colour, ..LIMIT });
                chart.note("constellation's limit", LIMIT);
            }
            let theory = curve
                .scheme
                .as_ref()
                .and_then(|scheme| theory::curve(scheme, setup.decision, measure));
            if let Some(theory) = &theory {
                // A truncated union bound says nothing at high error rates.
                let (stroke, name, ceiling) = if theory.exact {
                    (THEORY, "exact theory", 0.0)
                } else {
                    (BOUND, "union bound", -2.0)
                };
                svg.line(
                    &trace(x[0], &|x| (theory.rate)(x + shift), ceiling),
                    Stroke { colour, ..stroke },
                );
                chart.note(name, stroke);
            }
            let measured: Vec<(f64, [f64; 3])> = curve
                .points
                .iter()
                .filter_map(|point| Some((point.ebn0_db - shift, heights(point, measure)?)))
                .collect();
            let joined =
                (!theory.is_some_and(|theory| theory.exact)).then_some(Stroke::solid(colour, 1.6));
            joined.iter().for_each(|&stroke| {
                svg.line(
                    &measured
                        .iter()
                        .filter(|(_, h)| h[1].is_finite())
                        .map(|&(x, h)| at((x, h[1])))
                        .collect::<Vec<_>>(),
                    stroke,
                )
            });
            for &(x, [low, rate, high]) in &measured {
                let (top, bottom) = (at((x, high)), at((x, low.max(y[0] - 1.0))));
                svg.line(
                    &[
                        top,
                        if rate.is_finite() {
                            bottom
                        } else {
                            (top.0, top.1 + 16.0)
                        },
                    ],
                    Stroke::solid(colour, 1.0),
                );
                for (x, y) in [top, bottom] {
                    svg.line(&[(x - 3.5, y), (x + 3.5, y)], Stroke::solid(colour, 1.0));
                }
                svg.marker(
                    if rate.is_finite() { at((x, rate)) } else { top },
                    index,
                    colour,
                    rate.is_finite(),
                );
            }
            chart
                .legend
                .push((curve.label.clone(), joined, Some(index)));
        }
    });
    chart
        .legend
        .push(("bars: 95 % intervals".into(), None, None));
    chart.legend.extend(
        all()
            .any(|(_, heights)| !heights[1].is_finite())
            .then(|| ("hollow: no errors, upper bound".into(), None, None)),
    );
    Chart { svg, ..chart }.finish()
}

fn plane(curves: &[Curve<'_>], target: f64, title: &str) -> String {
    let family = |name: &str| {
        if name.ends_with("+rs") {
            "trellis + RS".to_owned()
        } else {
            name.split(':').next().unwrap_or(name).to_owned()
        }
    };
    let marks = |curve: &Curve| {
        Some((
            family(&curve.points[0].setup.scheme),
            (
                Crossing::find(curve.points.iter().copied(), target)?.ebn0_db,
                curve.points[0].setup.bits_per_symbol,
            ),
        ))
    };
    let marks: Vec<(String, Place)> = curves.iter().filter_map(marks).collect();
    let top = span(marks.iter().map(|(_, (_, bits))| *bits), [0.0, 4.0])[1].floor() + 1.0;
    let x_label = format!("Eb/N0 for BER {target:e} (dB)");
    let mut chart = Chart::new(
        span(
            marks.iter().map(|(_, (x, _))| *x).chain([-1.6]),
            [0.0, 10.0],
        ),
        [0.0, top],
        false,
        [title, &x_label, "Information bits per complex symbol"],
    );
    let (x, y) = (chart.x, chart.y);
    let limit: Vec<Place> = (0..=200)
        .map(|i| (top * f64::from(i) / 200.0).max(1e-6))
        .map(|bits| place(x, y, (shannon_ebn0_db(bits), bits)))
        .collect();
    chart
        .svg
        .clipped(FRAME, |svg| svg.line(&limit, Stroke::solid(INK, 1.6)));
    for (family, at) in marks {
        let index = chart
            .legend
            .iter()
            .position(|(known, _, _)| *known == family)
            .unwrap_or(chart.legend.len());
        chart
            .legend
            .extend((index == chart.legend.len()).then_some((family, None, Some(index))));
        chart
            .svg
            .marker(place(x, y, at), index, colour(index), true);
    }
    chart.note("Shannon limit", Stroke::solid(INK, 1.6));
    chart.finish()
}

pub fn chart(
    curves: &[Curve<'_>],
    axis: Axis,
    measure: Measure,
    target: f64,
    title: Option<&str>,
) -> String {
    if axis == Axis::Plane {
        plane(curves, target, title.unwrap_or(""))
    } else {
        error_rates(curves, axis, measure, title.unwrap_or(""))
    }
}
