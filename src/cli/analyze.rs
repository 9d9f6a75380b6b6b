//! `analyze`: distances, bounds and capacity, and the search for codes.

use super::console::Console;
use super::plot;
use crate::Result;
use crate::analysis::search::{Form, search};
use crate::analysis::{Report, TARGET_BER};
use crate::coding::{Constellation, Scheme, Shape, Structure, Trellis};
use crate::io::{Output, back_up, extension, replace};
use crate::text::choose;
use crate::text::whole;
use serde_json::{Value, json};
use std::path::PathBuf;

const SHOWN_TERMS: usize = 6;
const SHOWN_STATES: usize = 16;

/// Work out a scheme's distances, bounds and capacity
#[derive(clap::Args)]
#[command(after_help = "Examples:
  trellink analyze --scheme tcm:8:psk8 --output trellis.svg
  trellink analyze --search --states 32 --constellation psk8")]
pub struct Options {
    /// A name or a code file; may be repeated [default: conv:7,5:pam4]
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Put RS(255,223) around each scheme
    #[arg(long, value_name = "rs", conflicts_with = "search")]
    outer: Option<String>,
    /// Draw the labelled constellation and the trellis to a .svg or .png file; with --search, a .toml file gets the code
    #[arg(long, visible_alias = "plot", value_name = "FILE")]
    output: Option<PathBuf>,
    /// Find the best code like the --scheme (tcm or conv), or for --states and --constellation
    #[arg(long)]
    search: bool,
    /// With --search: the number of states
    #[arg(long, value_name = "N", requires = "search")]
    states: Option<String>,
    /// With --search: the constellation
    #[arg(long, value_name = "NAME", requires = "search")]
    constellation: Option<String>,
}

/// Distances come from single-precision points, so further digits would be noise.
fn tidy(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

fn event(scheme: &Scheme, report: &Report) -> Value {
    let gap = |limit: Option<f64>| {
        report
            .bound_ebn0_db
            .zip(limit)
            .map(|(needed, limit)| needed - limit)
    };
    let terms = report.terms.iter().take(4 * SHOWN_TERMS).map(|term| json!({"distance_squared": tidy(term.distance), "events": tidy(term.events), "bit_errors": tidy(term.bit_errors)}));
    json!({
        "event": "analysis",
        "scheme": scheme.name(),
        "bits_per_symbol": scheme.bits_per_symbol(),
        "free_distance_squared": report.free_distance_squared.map(tidy),
        "asymptotic_gain_db": report.asymptotic_gain_db,
        "capacity_ebn0_db": report.capacity_ebn0_db,
        "shannon_ebn0_db": report.shannon_ebn0_db,
        "states": report.states,
        "hamming_distance": report.hamming_distance,
        "catastrophic": report.catastrophic,
        "rotation_degrees": report.rotation_degrees,
        "spectrum": terms.collect::<Vec<_>>(),
        "points": (!matches!(scheme.structure(), Structure::Lattice(_))).then(|| scheme.constellation().points.iter().map(|point| [point.re, point.im].map(|value| tidy(value.into()))).collect::<Vec<_>>()),
        "spectrum_bits": report.term_bits,
        "union_bound": report.bound.iter().map(|(ebn0_db, ber)| json!({"ebn0_db": ebn0_db, "ber": ber})).collect::<Vec<_>>(),
        "bound_ebn0_db": report.bound_ebn0_db,
        "gap_to_capacity_db": gap(report.capacity_ebn0_db),
        "gap_to_shannon_db": gap(Some(report.shannon_ebn0_db)),
        "levels": report.levels.iter().map(|(capacity, rate)| json!({"capacity": capacity, "rate": rate})).collect::<Vec<_>>(),
    })
}

fn text(scheme: &Scheme, report: &Report) -> String {
    let mut rows: Vec<(&str, String)> = vec![
        ("scheme", scheme.name().into()),
        (
            "bits per symbol",
            tidy(scheme.bits_per_symbol()).to_string(),
        ),
    ];
    let limit = |db: f64| {
        format!(
            "{db:.2} dB{}",
            report.bound_ebn0_db.map_or(String::new(), |needed| format!(
                ", a gap of {:.2} dB",
                needed - db
            ))
        )
    };
    rows.extend(scheme.has_outer_code().then(|| {
        (
            "outer code",
            "RS(255,223); the distances below are the inner code's".into(),
        )
    }));
    rows.extend(report.states.map(|states| ("states", states.to_string())));
    rows.extend(
        report
            .components
            .iter()
            .map(|(length, dimension)| ("block code", format!("({length}, {dimension})"))),
    );
    rows.extend(report.catastrophic.map(|yes| {
        (
            "catastrophic",
            if yes { "yes: it cannot be used" } else { "no" }.into(),
        )
    }));
    rows.extend(
        report
            .free_distance_squared
            .map(|distance| ("free distance squared", format!("{distance:.3}"))),
    );
    rows.extend(
        report
            .hamming_distance
            .map(|distance| ("Hamming distance", distance.to_string())),
    );
    rows.extend(report.asymptotic_gain_db.map(|gain| {
        (
            "asymptotic gain",
            format!("{gain:.2} dB over uncoded 2-PAM"),
        )
    }));
    let turn = |degrees: f64| {
        format!(
            "{degrees}°, {}",
            if report.transparent {
                "and the data are unchanged"
            } else {
                "but the data change"
            }
        )
    };
    rows.extend(report.states.map(|_| {
        (
            "rotational invariance",
            report.rotation_degrees.map_or("none".into(), turn),
        )
    }));
    rows.extend(report.bound_ebn0_db.map(|db| {
        (
            "union bound",
            format!(
                "BER {TARGET_BER:e} at {db:.2} dB, from {} terms",
                report.terms.len()
            ),
        )
    }));
    rows.extend(
        report
            .bound
            .iter()
            .map(|(db, ber)| ("", format!("{ber:.2e} at {db} dB"))),
    );
    rows.extend(
        report
            .capacity_ebn0_db
            .map(|db| ("constellation's limit", limit(db))),
    );
    rows.push(("Shannon's limit", limit(report.shannon_ebn0_db)));
    rows.extend(
        report
            .levels
            .iter()
            .enumerate()
            .map(|(level, (capacity, rate))| {
                (
                    "level",
                    format!("{level}: capacity {capacity:.3}, rate {rate:.3}"),
                )
            }),
    );
    rows.extend((!report.levels.is_empty()).then(|| {
        (
            "sum of levels",
            format!(
                "{:.3} bits, the constellation's capacity at its limit",
                report.levels.iter().map(|level| level.0).sum::<f64>()
            ),
        )
    }));
    rows.extend(report.terms.is_empty().then(|| {
        (
            "BER",
            "no bound applies; measure it with trellink sweep".into(),
        )
    }));
    let mut text: String = rows
        .iter()
        .map(|(name, value)| format!("{name:<23} {value}\n"))
        .collect();
    if !report.terms.is_empty() {
        text += &format!(
            "\n{:>10} {:>12} {:>12}   (per {} information bits)\n",
            "d²", "events", "bit errors", report.term_bits
        );
        text.extend(report.terms.iter().take(SHOWN_TERMS).map(|term| {
            format!(
                "{:>10.3} {:>12} {:>12}\n",
                term.distance,
                tidy(term.events),
                tidy(term.bit_errors)
            )
        }));
    }
    if !matches!(scheme.structure(), Structure::Lattice(_)) {
        text += &format!("\nlabels\n{}", constellation(scheme.constellation()));
    }
    text + &scheme
        .trellis()
        .filter(|trellis| trellis.states > 1)
        .map_or(String::new(), |trellis| branches(trellis))
}

/// Each label at its point, with a row and a column for each level in use.
fn constellation(constellation: &Constellation) -> String {
    let cells: Vec<[i32; 2]> = constellation
        .points
        .iter()
        .map(|point| [point.re, -point.im].map(|value| (value * 1e3).round() as i32))
        .collect();
    let [columns, rows] = [0, 1].map(|axis| {
        cells
            .iter()
            .map(|cell| cell[axis])
            .collect::<std::collections::BTreeSet<i32>>()
    });
    let label = |cell: [i32; 2]| {
        cells
            .iter()
            .position(|&other| other == cell)
            .map_or("    ".into(), |label| format!("{label:>4}"))
    };
    rows.iter()
        .map(|&y| {
            columns
                .iter()
                .map(|&x| label([x, y]))
                .collect::<String>()
                .trim_end()
                .to_owned()
                + "\n"
        })
        .collect()
}

fn branches(trellis: &Trellis) -> String {
    let section = &trellis.sections[0];
    let mut text = String::from(
        "\ntrellis: for each input, next state/labels (of parallel branches, the lowest)\n",
    );
    for state in 0..trellis.states.min(SHOWN_STATES) {
        let branch = |input: usize| {
            format!(
                "{:>10}",
                format!(
                    "{}/{}",
                    section.branch(state, input as u32).next,
                    plot::branch_label(trellis, section, state, input)
                )
            )
        };
        text += &format!(
            "{state:>4} ->{}\n",
            (0..(1 << section.coded_bits).min(8))
                .map(branch)
                .collect::<String>()
        );
    }
    let partial =
        trellis.states > SHOWN_STATES || trellis.sections.len() > 1 || section.coded_bits > 3;
    text + if partial {
        "   and more; --output FILE.svg draws it\n"
    } else {
        ""
    }
}

/// The best code, as a scheme, with the description that gives it.
fn find(
    options: &Options,
    like: Option<&String>,
    console: &mut Console,
) -> Result<(Scheme, Value, String)> {
    let like = like
        .map(|name| Scheme::parse_any(name))
        .transpose()
        .map_err(|error| error.at("--scheme"))?;
    let states = options
        .states
        .as_ref()
        .map(|text| whole(text, 4.0, 256.0).map_err(|error| error.at("--states")))
        .transpose()?
        .map(|states| states as usize);
    let states = states.or(like.as_ref().and_then(|like| Some(like.trellis()?.states)));
    let shape = options.constellation.as_deref().or(like
        .as_ref()
        .and_then(|like| like.name().rsplit(':').next()));
    let shape = shape.map(|name| name.trim_end_matches("+rs").trim_end_matches("-natural"));
    let (Some(states), Some(shape)) = (states, shape) else {
        return Err(invalid!(
            "--search needs --states and --constellation, or a --scheme such as tcm:16:psk8"
        ));
    };
    let shape = Shape::parse(shape).map_err(|error| error.at("--constellation"))?;
    let feedforward = shape.size() == 2
        || like
            .as_ref()
            .is_some_and(|like| like.name().starts_with("conv:"));
    if let Some(name) = like.as_ref().map(Scheme::name) {
        let is_plain_pair = name.starts_with("conv:")
            && name.matches(',').count() == 1
            && !name.contains(['@', '-']);
        if name.ends_with("+rs") || !(is_plain_pair || name.starts_with("tcm:")) {
            let searched = if feedforward {
                "rate 1/2 codes with Gray labels"
            } else {
                "Ungerboeck's codes"
            };
            console.warn(&format!(
                "Only the states and the constellation of {name} count; the search is over {searched}."
            ));
        }
    }
    let found = search(
        states,
        shape,
        if feedforward {
            Form::Feedforward
        } else {
            Form::Feedback
        },
    )?;
    let octal: Vec<String> = found
        .polynomials
        .iter()
        .map(|polynomial| format!("{polynomial:o}"))
        .collect();
    let key = if feedforward {
        "generators"
    } else {
        "parity_checks"
    };
    let file = format!(
        "version = 1\nname = \"best {states}-state {shape}\"\nconstellation = \"{shape}\"\n{key} = {octal:?}\n"
    );
    let scheme = if feedforward {
        format!("conv:{}:{shape}", octal.join(",")).parse()?
    } else {
        Scheme::from_toml(&file)?
    };
    Ok((
        scheme,
        json!({key: octal, "candidates": found.candidates, "code_file": file}),
        format!(
            "# The best of {} codes. Saved as a .toml file, all of this works as a --scheme.\n{file}",
            found.candidates
        ),
    ))
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let outer = options
        .outer
        .as_ref()
        .map_or(Ok(false), |name| {
            choose(name, &[("rs", true), ("none", false)])
        })
        .map_err(|error| error.at("--outer"))?;
    if let Some(path) = &options.output {
        require!(
            plot::is_picture(path) || (options.search && extension(path) == "toml"),
            "--output {} is not a picture; end it with .svg or .png, or after --search with .toml",
            path.display()
        );
        require!(
            options.scheme.len() <= 1,
            "--output draws one scheme, and {} are given; keep one",
            options.scheme.len()
        );
        Output::open(path)?;
    }
    let named = |name: Option<&String>| {
        Scheme::parse_any(name.map_or("conv:7,5:pam4", String::as_str)).and_then(|scheme| {
            if outer {
                scheme.with_outer_code()
            } else {
                Ok(scheme)
            }
        })
    };
    let choose = |name: Option<&String>| {
        if options.search {
            find(options, name, console)
        } else {
            Ok((
                named(name).map_err(|error| error.at("--scheme"))?,
                json!({}),
                String::new(),
            ))
        }
    };
    let names: Vec<Option<&String>> = if options.scheme.is_empty() {
        vec![None]
    } else {
        options.scheme.iter().map(Some).collect()
    };
    for (scheme, more, preface) in names.into_iter().map(choose).collect::<Result<Vec<_>>>()? {
        let report = Report::new(&scheme);
        let mut event = event(&scheme, &report);
        more.as_object()
            .into_iter()
            .flatten()
            .for_each(|(key, value)| event[key] = value.clone());
        let mut printed = text(&scheme, &report);
        if options.search {
            let comments: String = printed
                .lines()
                .map(|line| format!("# {line}").trim_end().to_owned() + "\n")
                .collect();
            printed = format!("{preface}\n{comments}");
        }
        match &options.output {
            Some(path) if plot::is_picture(path) => plot::save(path, &plot::drawing(&scheme))?,
            Some(path) => {
                if path.is_file() {
                    console.remark(&format!(
                        "note: the earlier file is kept as {}",
                        back_up(path)?.display()
                    ));
                }
                replace(path, printed.as_bytes())?;
            }
            None => {}
        }
        console.report(&event, &printed)?;
    }
    Ok(())
}
