//! `schemes`, `devices`, `flowgraphs` and `profiles`.

use super::console::Console;
use crate::Result;
use crate::coding::{Scheme, catalogue};
use crate::io::radio::{self, Arguments, Profile};
use crate::text::choose;
use serde_json::json;

/// The catalogue leaves these out, since trellink's own frames cannot carry them.
const FSK_SCHEMES: [&str; 2] = ["uncoded:fsk2", "uncoded:fsk4"];

pub fn schemes(console: &mut Console) -> Result<()> {
    console.line(&format!("{:<34} bits per symbol", "scheme"))?;
    for name in catalogue().into_iter().chain(FSK_SCHEMES.map(String::from)) {
        let bits = name.parse::<Scheme>()?.bits_per_symbol();
        console.report(
            &json!({"event": "scheme", "scheme": name, "bits_per_symbol": bits}),
            &format!("{name:<34} {}", (bits * 1e3).round() / 1e3),
        )?;
    }
    console.line("\nconv takes any generators up to K=15, ldpc any DVB-S2 rate from 1/4 to 9/10, and shaped 1 to 8 in steps of 0.25.\nOptions follow a comma, as in turbo:1/2,block=4096,iterations=8:pam2 and polar:1024,512,list=32:pam2.\nBinary codes take any constellation; +rs or +circ adds an outer code; a .toml file gives a code of your own.")
}

fn filter(text: &str) -> Result<Arguments> {
    Arguments::parse(text).map_err(|error| error.at("--device"))
}

pub fn device_profile(device: &str, console: &mut Console) -> Result<()> {
    let text = radio::describe(&filter(device)?)?;
    let event = json!({"event": "profile", "name": "auto", "toml": text});
    console.report(&event, text.trim_end())
}

pub fn devices(device: &str, console: &mut Console) -> Result<()> {
    let found = radio::attached(&filter(device)?)?;
    for line in Console::logged() {
        console.remark(&line);
    }
    for listing in &found {
        let fitting = Profile::fitting(listing);
        let profile = fitting.as_ref().map(Profile::name);
        let device = listing.identity();
        let usage = format!("--radio {} --device {device}", profile.unwrap_or("auto"));
        let label = listing.get("label").or(listing.get("driver")).unwrap_or("");
        console.report(
            &json!({"event": "device", "label": label, "device": device.to_string(), "profile": profile}),
            &format!("{label}\n  {usage}"),
        )?;
    }
    if found.is_empty() {
        console.line(
            "No radio was found. Check the cable, and that its SoapySDR module is installed (SoapySDRUtil --info).\nA USRP needs UHD's images too, from `sudo uhd_images_downloader`.",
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
