//! `analyze`: distances, bounds and capacity, and the search for codes.

mod event;
mod search;
mod text;

use super::console::Console;
use super::plot;
use search::Best;
use std::path::{Path, PathBuf};
use trellink::analysis::Report;
use trellink::io::{Output, back_up, extension, replace};
use trellink::text::choose;
use trellink::{Result, Scheme};

pub const DEFAULT_SCHEME: &str = "conv:7,5:pam4";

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

/// Reads the value of `--outer`.
pub fn wants_outer_code(value: Option<&str>) -> Result<bool> {
    let choice = choose(value.unwrap_or("none"), &[("rs", true), ("none", false)]);
    choice.map_err(|error| error.at("--outer"))
}

/// Distances come from single-precision points, so further digits would be noise.
fn six_digits(value: f64) -> f64 {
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

fn save(path: &Path, scheme: &Scheme, text: &str, console: &mut Console) -> Result<()> {
    if plot::is_picture(path) {
        return plot::save(path, &plot::drawing(scheme));
    }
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
    options: &Options,
    console: &mut Console,
) -> Result<()> {
    let report = Report::new(scheme);
    let mut event = event::analysis(scheme, &report);
    let mut text = text::analysis(scheme, &report);
    if let Some(best) = best {
        best.add_to_event(&mut event);
        text = best.code_file_with_comments(&text);
    }
    if let Some(path) = &options.output {
        save(path, scheme, &text, console)?;
    }
    console.report(&event, &text)
}

pub fn run(options: &Options, console: &mut Console) -> Result<()> {
    let outer = wants_outer_code(options.outer.as_deref())?;
    if let Some(path) = &options.output {
        check_output(options, path)?;
    }
    let load = |name: &str| {
        let mut scheme = Scheme::parse_any(name);
        if outer {
            scheme = scheme.and_then(Scheme::with_outer_code);
        }
        scheme.map_err(|error| error.at("--scheme"))
    };
    let mut schemes = Vec::new();
    for name in &options.scheme {
        schemes.push(load(name)?);
    }
    if options.search {
        for best in search::run(options, &schemes, console)? {
            show(best.scheme(), Some(&best), options, console)?;
        }
        return Ok(());
    }
    if schemes.is_empty() {
        schemes.push(load(DEFAULT_SCHEME)?);
    }
    for scheme in &schemes {
        show(scheme, None, options, console)?;
    }
    Ok(())
}
