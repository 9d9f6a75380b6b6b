//! `blocks`: the block types, their ports and their settings.

use super::console::Console;
use crate::Result;
use crate::flowgraph::{BlockInfo, block_types};
use crate::setting::Key;
use crate::text::choose;
use serde_json::{Value, json};

/// A port that takes several kinds of item is written as `bits|bytes`.
fn port_names(ports: &[impl AsRef<str>]) -> Vec<String> {
    let mut names = Vec::new();
    for port in ports {
        names.push(port.as_ref().replace(", ", "|").replace(" or ", "|"));
    }
    names
}

fn event(block: &BlockInfo) -> Value {
    let names: Vec<&str> = block.settings.iter().map(|key| key.name).collect();
    let mut details = json!({});
    for key in block.settings {
        details[key.name] = json!({
            "help": key.help,
            "value": key.placeholder(),
            "default": key.default.map(|text| key.to_json(text)),
            "required": key.required,
        });
    }
    json!({
        "event": "block",
        "name": block.name,
        "description": block.about,
        "inputs": port_names(&block.inputs),
        "outputs": port_names(&block.outputs),
        "settings": names,
        "setting_details": details,
    })
}

fn heading(block: &BlockInfo) -> String {
    let ports = match (block.inputs.join(", "), block.outputs.join(", ")) {
        (inputs, outputs) if inputs.is_empty() => format!("gives {outputs}"),
        (inputs, outputs) if outputs.is_empty() => format!("takes {inputs}"),
        (inputs, outputs) => format!("takes {inputs}, gives {outputs}"),
    };
    format!("{:<17} {}\n{:<17} {ports}", block.name, block.about, "")
}

fn setting_in_full(key: &Key) -> String {
    let note = match key.default {
        Some(default) => format!(" [default: {default}]"),
        None if key.required => " [required]".into(),
        None => String::new(),
    };
    format!(
        "\n  {} = {}\n      {}{note}",
        key.name,
        key.placeholder(),
        key.help
    )
}

pub fn run(name: Option<&str>, console: &mut Console) -> Result<()> {
    let blocks = block_types();
    if let Some(name) = name {
        let choices: Vec<(&str, &BlockInfo)> =
            blocks.iter().map(|block| (block.name, block)).collect();
        let block = choose(&name.replace('-', "_"), &choices)?;
        let settings: String = block.settings.iter().map(setting_in_full).collect();
        return console.report(&event(block), &(heading(block) + &settings));
    }
    for block in &blocks {
        let mut text = heading(block);
        if !block.settings.is_empty() {
            let names: Vec<&str> = block.settings.iter().map(|key| key.name).collect();
            text += &format!("\n{:<17} settings: {}", "", names.join(", "));
        }
        console.report(&event(block), &text)?;
    }
    console.line("\n`trellink blocks TYPE` explains one type's settings.")
}
