//! `schemes`, `devices`, `flowgraphs` and `profiles`.

use super::console::Console;
use serde_json::json;
use trellink::Result;
use trellink::coding::{Scheme, catalogue};
use trellink::io::radio::{self, Arguments, Profile};
use trellink::text::choose;

pub fn schemes(console: &mut Console) -> Result<()> {
    console.line(&format!("{:<26} bits per symbol", "scheme"))?;
    for name in catalogue() {
        let bits = name.parse::<Scheme>()?.bits_per_symbol();
        console.report(
            &json!({"event": "scheme", "scheme": name, "bits_per_symbol": bits}),
            &format!("{name:<26} {}", (bits * 1e3).round() / 1e3),
        )?;
    }
    console.line("\nconv takes any generators up to K=9; conv, block and ldpc take any constellation; a .toml file gives a code of your own.")
}

pub fn devices(filter: &str, console: &mut Console) -> Result<()> {
    let found = radio::attached(&Arguments::parse(filter).map_err(|error| error.at("--device"))?)?;
    for line in Console::logged() {
        console.remark(&line);
    }
    let profiles = Profile::BUILT_IN
        .iter()
        .map(|(name, _)| Profile::open(name))
        .collect::<Result<Vec<Profile>>>()?;
    for listing in &found {
        let profile = profiles
            .iter()
            .find(|profile| profile.fits(listing))
            .map(Profile::name);
        let device = listing.identity();
        let usage = profile.map_or(
            "no built-in profile fits; write one, starting from `trellink profiles hackrf`".into(),
            |name| format!("--radio {name} --device {device}"),
        );
        let label = listing.get("label").or(listing.get("driver")).unwrap_or("");
        console.report(
            &json!({"event": "device", "label": label, "device": device.to_string(), "profile": profile}),
            &format!("{label}\n  {usage}"),
        )?;
    }
    if found.is_empty() {
        console.line(
            "No radio was found. Check the cable, and that its SoapySDR module is installed (SoapySDRUtil --info).",
        )?;
    }
    Ok(())
}

pub fn built_in(
    kind: &str,
    documents: &[(&str, &str)],
    name: Option<&str>,
    console: &mut Console,
) -> Result<()> {
    if let Some(name) = name {
        let text = choose(name, documents)?;
        return console.report(
            &json!({"event": kind, "name": name, "toml": text}),
            text.trim_end(),
        );
    }
    for (name, text) in documents {
        let table: toml::Table = text.parse().unwrap_or_default();
        let about = table
            .get("description")
            .and_then(toml::Value::as_str)
            .unwrap_or("");
        console.report(
            &json!({"event": kind, "name": name, "description": about}),
            &format!("{name:<14} {about}"),
        )?;
    }
    Ok(())
}
