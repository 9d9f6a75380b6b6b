//! A sweep's points as JSON Lines and CSV. Either holds enough to resume a sweep or to merge shards.

mod fields;
mod merge;
mod table;

pub use merge::merge;

use super::Point;
use crate::Result;
use crate::io::extension;
use crate::text::{self, csv_row};
use fields::Fields;
use serde_json::{Map, Value, json};
use std::path::Path;

const FORMAT_VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;
const SUMS: [&str; 7] = [
    "batches",
    "batches_in_error",
    "batch_squares",
    "frames",
    "frames_in_error",
    "frame_squares",
    "burst",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Csv,
    JsonLines,
}

impl Form {
    pub fn of(path: &Path) -> Self {
        if extension(path) == "csv" {
            Self::Csv
        } else {
            Self::JsonLines
        }
    }
}

pub fn to_json(point: &Point) -> Value {
    let setup = &point.setup;
    let tally = &point.tally;
    let (low, high) = tally.count.interval().unzip();
    let mut event = json!({
        "event": "point",
        "scheme": setup.scheme,
        "ebn0_db": point.ebn0_db,
        "bits": tally.count.bits,
        "bit_errors": tally.count.errors,
        "ber": tally.count.ber(),
        "ber_low": low,
        "ber_high": high,
        "words": tally.words,
        "word_errors": tally.word_errors,
        "frames_lost": tally.frames_lost,
        "decision": setup.decision.to_string(),
        "traceback": setup.traceback,
        "waveform": setup.waveform,
        "bits_per_symbol": setup.bits_per_symbol,
        "scheme_id": format!("x{:012x}", setup.scheme_id),
        "seed": point.seed,
        "shard": point.shard.0,
        "shards": point.shard.1,
        "trials": point.trials,
        "frame_bytes": point.frame_bytes,
        "format_version": FORMAT_VERSION,
    });
    for (key, sum) in SUMS.into_iter().zip(tally.count.sums()) {
        event[key] = if key != "burst" && sum < 1e18 {
            json!(sum.round() as u64)
        } else {
            json!(sum)
        };
    }
    event["fer"] = json!(tally.frame_errors().ber());
    let other_seeds: Vec<String> = point
        .other_seeds
        .iter()
        .map(|seed| format!("s{seed}"))
        .collect();
    event["other_seeds"] = json!((!other_seeds.is_empty()).then(|| other_seeds.join(" ")));
    event
}

pub fn encode(form: Form, points: &[Point]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for event in points.iter().map(to_json) {
        if form == Form::JsonLines {
            bytes.extend(format!("{event}\n").bytes());
            continue;
        }
        let columns = || {
            event
                .as_object()
                .into_iter()
                .flatten()
                .filter(|(key, _)| *key != "event")
        };
        if bytes.is_empty() {
            let keys: Vec<Value> = columns().map(|(key, _)| key.as_str().into()).collect();
            bytes.extend(csv_row(&keys));
        }
        let values: Vec<Value> = columns().map(|(_, value)| value.clone()).collect();
        bytes.extend(csv_row(&values));
    }
    bytes
}

fn parse_json_lines(text: &str) -> Result<Vec<Point>> {
    let mut points = Vec::new();
    for record in serde_json::Deserializer::from_str(text).into_iter::<Map<String, Value>>() {
        let record = match record {
            Ok(record) => record,
            // A sweep that was killed may have left half a line.
            Err(error) if error.is_eof() => break,
            Err(error) => return Err(invalid!("{error}; repair that line")),
        };
        let mut fields = Fields::new('.');
        for (key, value) in record {
            match value {
                Value::Null => {}
                Value::String(text) => fields.insert(&key, &text),
                other => fields.insert(&key, &other.to_string()),
            }
        }
        if fields.is_point() {
            let place = format!("point {}", points.len() + 1);
            points.push(fields.to_point().map_err(|error| error.at(place))?);
        }
    }
    Ok(points)
}

/// Reads either form, by its content.
pub fn parse(text: &str) -> Result<Vec<Point>> {
    if text.trim_start().starts_with('{') {
        parse_json_lines(text)
    } else {
        table::parse(text)
    }
}

pub fn read(path: &Path) -> Result<Vec<Point>> {
    let workbook = ["xlsx", "xls", "ods"].contains(&extension(path).as_str());
    require!(
        !workbook,
        "{} is a spreadsheet's own file; save it as CSV",
        path.display()
    );
    parse(&text::read_file(path, MAX_BYTES)?).map_err(|error| error.at(path.display()))
}
