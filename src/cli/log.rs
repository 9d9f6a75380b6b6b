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
    context: Option<Map<String, Value>>,
    started: bool,
}

fn holds_sweep_results(path: &Path) -> bool {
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
            context: None,
            started: false,
        })
    }

    pub fn describe(&mut self, settings: &Settings) {
        let values: Map<String, Value> = settings
            .description
            .values()
            .map(|(key, value)| (key.name.into(), value))
            .collect();
        let context = json!({
            "format_version": FORMAT_VERSION,
            "version": env!("CARGO_PKG_VERSION"),
            "command": (["link", "tx", "rx"][settings.role as usize]),
            "seed": settings.seed,
            "settings": values,
        });
        self.context = context.as_object().cloned();
    }

    pub fn write(&mut self, event: &Value) -> Result<()> {
        let (first, context) = (
            !std::mem::replace(&mut self.started, true),
            self.context.iter().flatten(),
        );
        let mut bytes = Vec::new();
        if self.csv {
            let (keys, values): (Vec<Value>, Vec<Value>) = event
                .as_object()
                .into_iter()
                .flatten()
                .chain(context)
                .map(|(key, value)| (key.as_str().into(), value.clone()))
                .unzip();
            bytes.extend(
                first
                    .then(|| csv_row(&keys))
                    .into_iter()
                    .flatten()
                    .chain(csv_row(&values)),
            );
        } else {
            let opening: Map<String, Value> = [("event".to_owned(), "settings".into())]
                .into_iter()
                .chain(context.map(|(key, value)| (key.clone(), value.clone())))
                .collect();
            for line in first
                .then_some(&Value::Object(opening))
                .into_iter()
                .chain([event])
            {
                bytes.extend(format!("{line}\n").bytes());
            }
        }
        self.output.write(&bytes)
    }
}
