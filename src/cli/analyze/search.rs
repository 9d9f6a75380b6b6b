//! `analyze --search`.

use super::Options;
use crate::analysis::search::{Form, Found, Search};
use crate::cli::call::Step;
use crate::cli::console::Console;
use crate::coding::OuterCode;
use crate::text::whole;
use crate::{Result, Scheme};
use serde_json::{Value, json};

pub struct Best {
    found: Found,
    form: Form,
}

impl Best {
    pub fn scheme(&self) -> &Scheme {
        &self.found.scheme
    }

    pub fn add_to_event(&self, event: &mut Value) {
        let key = match self.form {
            Form::Feedforward => "generators",
            _ => "parity_checks",
        };
        let polynomials = self.found.polynomials.iter();
        let octal: Vec<String> = polynomials.map(|each| format!("{each:o}")).collect();
        event[key] = json!(octal);
        event["candidates"] = json!(self.found.candidates);
        event["code_file"] = json!(self.found.code_file);
    }

    pub fn code_file_with_comments(&self, comments: &str) -> String {
        let mut text = format!(
            "# The best of {} codes. Saved as a .toml file, all of this works as a --scheme.\n{}\n",
            self.found.candidates, self.found.code_file
        );
        for line in comments.lines() {
            text += format!("# {line}").trim_end();
            text += "\n";
        }
        text
    }
}

fn constellation_name(scheme: &Scheme) -> Option<&str> {
    scheme.name().rsplit(':').next()
}

/// The family that the flags name. What they leave out is taken from the scheme `like`.
fn family(options: &Options, like: Option<&Scheme>) -> Result<Search> {
    let mut states = like.and_then(Scheme::diagram).map(|trellis| trellis.states);
    if let Some(text) = &options.states {
        let given = whole(text, 4.0, 256.0).map_err(|error| error.at("--states"))?;
        states = Some(given as usize);
    }
    let given = options.constellation.as_deref();
    let constellation = given.or(like.and_then(constellation_name));
    let (Some(states), Some(constellation)) = (states, constellation) else {
        return Err(invalid!(
            "--search needs --states and --constellation, or a --scheme such as tcm:16:psk8"
        ));
    };
    let shape = OuterCode::split_off(constellation)
        .0
        .trim_end_matches("-natural");
    let search = Search::new(states, shape).map_err(|error| error.at("--constellation"))?;
    if like.is_some_and(|like| like.name().starts_with("conv:")) {
        return Ok(search.feedforward());
    }
    Ok(search)
}

/// Whether a scheme of this name is itself among the codes that are searched.
fn is_searchable(name: &str) -> bool {
    let has_two_generators = name.starts_with("conv:") && name.matches(',').count() == 1;
    let is_plain_pair = has_two_generators && !name.contains(['@', '-']);
    (is_plain_pair || name.starts_with("tcm:")) && OuterCode::split_off(name).1.is_none()
}

/// The best code like a scheme, or with none, the best for the flags alone.
pub fn find(
    options: &Options,
    like: Option<&Scheme>,
    step: Step,
    console: &mut Console,
) -> Result<Best> {
    let search = family(options, like)?;
    if let Some(name) = like.map(Scheme::name)
        && !is_searchable(name)
    {
        let searched = match search.form() {
            Form::Feedforward => "rate 1/2 codes with Gray labels",
            _ => "Ungerboeck's codes",
        };
        console.warn(&format!(
            "Only the states and the constellation of {name} count; the search is over {searched}."
        ));
    }
    let found = match console.caller() {
        Some(caller) => search.run_watched(caller.begin(step, "searching".into())?)?,
        None => search.run()?,
    };
    Ok(Best {
        found,
        form: search.form(),
    })
}
