//! `analyze`: distances, bounds and capacity, and the search for codes.

mod event;
mod exit;
mod search;
mod shaping;
mod text;

use super::call::Step;
use super::console::Console;
use super::plot::{self, Figure};
use crate::analysis::Report;
use crate::analysis::exit::Chart;
use crate::coding::OuterCode;
use crate::io::{Output, back_up, extension, replace};
use crate::text::choose;
use crate::{Result, Scheme};
use search::Best;
use std::path::{Path, PathBuf};

pub const DEFAULT_SCHEME: &str = "conv:7,5:pam4";

/// Work out a scheme's distances, bounds and capacity
#[derive(clap::Args)]
#[command(after_help = "Examples:
  trellink analyze --scheme tcm:8:psk8 --output trellis.svg
  trellink analyze --scheme turbo:1/2:pam2 --ebn0 0.8 --output exit.svg
  trellink analyze --search --states 32 --constellation psk8")]
pub struct Options {
    /// A name or a code file; may be repeated [default: conv:7,5:pam4]
    #[arg(long, value_name = "NAME")]
    scheme: Vec<String>,
    /// Put RS(255,223) or the compact disc's CIRC around each scheme
    #[arg(long, value_name = "rs|circ", conflicts_with = "search")]
    outer: Option<String>,
    /// Draw the constellation and the trellis, a shaped scheme's distribution or a turbo code's EXIT chart, to a .svg or .png file; with --search, a .toml file gets the code
    #[arg(long, visible_alias = "plot", value_name = "FILE")]
    output: Option<PathBuf>,
    /// The Eb/N0 of a turbo code's EXIT chart [default: just above its threshold]
    #[arg(
        long,
        value_name = "DB",
        allow_hyphen_values = true,
        conflicts_with = "search"
    )]
    ebn0: Option<String>,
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

/// Reads the value of `--outer`.
pub fn outer_code(value: Option<&str>) -> Result<Option<OuterCode>> {
    let choices = [
        ("rs", Some(OuterCode::ReedSolomon)),
        ("circ", Some(OuterCode::Circ)),
        ("none", None),
    ];
    let choice = choose(value.unwrap_or("none"), &choices);
    choice.map_err(|error| error.at("--outer"))
}

/// Distances come from single-precision points, so further digits would be noise. A whole count is exact.
fn six_digits(value: f64) -> f64 {
    if value.fract() == 0.0 {
        return value;
    }
    format!("{value:.5e}").parse().unwrap_or(value)
}

fn check_output(options: &Options, path: &Path) -> Result<()> {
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
    Ok(())
}

fn picture(scheme: &Scheme, report: &Report, chart: Option<&Chart>) -> String {
    if let Some(chart) = chart {
        return plot::exit_chart(scheme, chart);
    }
    match &report.shaping {
        Some(shaping) => plot::distribution(scheme, shaping),
        None => plot::drawing(scheme),
    }
}

fn save_code(path: &Path, text: &str, console: &mut Console) -> Result<()> {
    if path.is_file() {
        let copy = back_up(path)?;
        console.remark(&format!(
            "note: the earlier file is kept as {}",
            copy.display()
        ));
    }
    replace(path, text.as_bytes())
}

/// `best` is the search that found the scheme, if there was one.
fn show(
    scheme: &Scheme,
    best: Option<&Best>,
    step: Step,
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    if let Some(caller) = console.caller() {
        caller.begin(step, format!("analysing {}", scheme.name()))?;
    }
    let report = Report::new(scheme);
    let chart = exit::chart(scheme, &report, options.ebn0.as_deref())?;
    let mut event = event::analysis(scheme, &report, chart.as_ref());
    let mut text = text::analysis(scheme, &report, chart.as_ref());
    if let Some(best) = best {
        best.add_to_event(&mut event);
        text = best.code_file_with_comments(&text);
    }
    match &options.output {
        Some(path) if plot::is_picture(path) => {
            plot::save(path, &picture(scheme, &report, chart.as_ref()))?
        }
        Some(path) => save_code(path, &text, console)?,
        None => {}
    }
    let scheme = scheme.clone();
    console.keep_figure(Figure::fixed(move || {
        picture(&scheme, &report, chart.as_ref())
    }));
    console.report(&event, &text)
}

/// Nothing is shown until every search has succeeded.
fn search_and_show(options: &Options, schemes: &[Scheme], console: &mut Console) -> Result<()> {
    let searches = schemes.len().max(1);
    let count = 2 * searches;
    let mut found = Vec::new();
    for index in 0..searches {
        let step = Step { index, count };
        found.push(search::find(options, schemes.get(index), step, console)?);
    }
    for (shown, best) in found.iter().enumerate() {
        let index = searches + shown;
        let step = Step { index, count };
        show(best.scheme(), Some(best), step, options, console)?;
    }
    Ok(())
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let outer = outer_code(options.outer.as_deref())?;
    if let Some(path) = &options.output {
        check_output(options, path)?;
    }
    let load = |name: &str| {
        let mut scheme = Scheme::parse_any(name);
        if let Some(outer) = outer {
            scheme = scheme.and_then(|inner| inner.with_outer(outer));
        }
        scheme.map_err(|error| error.at("--scheme"))
    };
    let mut schemes = Vec::new();
    for name in &options.scheme {
        schemes.push(load(name)?);
    }
    if options.search {
        return search_and_show(options, &schemes, console);
    }
    if schemes.is_empty() {
        schemes.push(load(DEFAULT_SCHEME)?);
    }
    let count = schemes.len();
    for (index, scheme) in schemes.iter().enumerate() {
        show(scheme, None, Step { index, count }, options, console)?;
    }
    Ok(())
}
