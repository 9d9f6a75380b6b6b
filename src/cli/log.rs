//! `--log`: every status and the summary, with the settings that made them.

use crate::Result;
use crate::flowgraph::Settings;
use crate::io::{Output, extension};
use crate::text::csv_row;
use serde_json::{Map, Value, json};
use std::io::Read;
use std::path::Path;

const FORMAT_VERSION: u32 = 1;

pub struct Log {
    output: Output,
    csv: bool,
    /// What the first line says in JSON Lines, and every row in CSV.
    context: Map<String, Value>,
    started: bool,
}

pub fn holds_sweep_results(path: &Path) -> bool {
    /// A column of every results file, and how far into the file it is sought.
    const COLUMN: &str = "batch_squares";
    const HEAD_BYTES: u64 = 1 << 16;
    if !path.is_file() {
        return false;
    }
    let Ok(file) = std::fs::File::open(path) else {
        return false;
    };
    let mut head = Vec::new();
    let read = file.take(HEAD_BYTES).read_to_end(&mut head);
    read.is_ok() && String::from_utf8_lossy(&head).contains(COLUMN)
}

impl Log {
    pub fn open(path: &Path) -> Result<Self> {
        require!(
            !crate::io::is_standard(path),
            "--log - would mix with the readout; use --json, or name a file"
        );
        require!(
            !holds_sweep_results(path),
            "{} holds a sweep's results, which --log would overwrite; choose another name",
            path.display()
        );
        Ok(Self {
            output: Output::open(path)?,
            csv: extension(path) == "csv",
            context: Map::new(),
            started: false,
        })
    }

    pub fn describe(&mut self, settings: &Settings) {
        let values: Map<String, Value> = settings
            .description()
            .values()
            .map(|(key, value)| (key.name.into(), value))
            .collect();
        let command = if settings.is_own_graph() {
            "run"
        } else {
            settings.role().command()
        };
        self.context = Map::from_iter([
            ("format_version".into(), FORMAT_VERSION.into()),
            ("version".into(), env!("CARGO_PKG_VERSION").into()),
            ("command".into(), command.into()),
            ("seed".into(), json!(settings.seed())),
            ("settings".into(), values.into()),
        ]);
        if settings.is_own_graph()
            && let Ok(graph) = settings.graph()
        {
            self.context.insert("graph".into(), graph.to_toml().into());
        }
    }

    fn csv_lines(&self, event: &Value) -> Vec<u8> {
        let mut keys: Vec<Value> = Vec::new();
        let mut values = Vec::new();
        for (key, value) in event.as_object().into_iter().flatten().chain(&self.context) {
            keys.push(key.as_str().into());
            values.push(value.clone());
        }
        let mut bytes = Vec::new();
        if !self.started {
            bytes.extend(csv_row(&keys));
        }
        bytes.extend(csv_row(&values));
        bytes
    }

    fn json_lines(&self, event: &Value) -> Vec<u8> {
        let mut text = String::new();
        if !self.started {
            let mut opening = json!({"event": "settings"});
            for (key, value) in &self.context {
                opening[key] = value.clone();
            }
            text += &format!("{opening}\n");
        }
        text += &format!("{event}\n");
        text.into_bytes()
    }

    pub fn write(&mut self, event: &Value) -> Result<()> {
        let bytes = if self.csv {
            self.csv_lines(event)
        } else {
            self.json_lines(event)
        };
        self.started = true;
        self.output.write(&bytes)
    }
}
