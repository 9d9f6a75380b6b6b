//! A sweep's points as JSON Lines and CSV. Either holds enough to resume a sweep or to merge shards.

use crate::Result;
use crate::analysis::{Point, Setup, Tally};
use crate::io::extension;
use crate::measure::ErrorCount;
use crate::text::{self, quoted};
use serde_json::{Map, Value, json};
use std::path::Path;

const FORMAT_VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 << 20;
const SUMS: [&str; 7] =
    ["batches", "batches_in_error", "batch_squares", "frames", "frames_in_error", "frame_squares", "burst"];
/// A spreadsheet runs text that starts with one of these.
const FORMULA: [char; 6] = ['=', '+', '-', '@', '\t', '\''];

pub fn csv_row(values: &[Value]) -> Vec<u8> {
    let cell = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) if text.starts_with(FORMULA) => format!("'{text}"),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    let _ = writer.write_record(values.iter().map(cell));
    writer.into_inner().unwrap_or_default()
}

pub fn to_json(point: &Point) -> Value {
    let (setup, tally) = (&point.setup, &point.tally);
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
    SUMS.into_iter()
        .zip(tally.count.sums())
        .for_each(|(key, sum)| event[key] = if sum < 1e18 { json!(sum.round() as u64) } else { json!(sum) });
    event["burst"] = tally.count.sums()[6].into();
    event
}

fn from_fields(fields: &Map<String, Value>) -> Result<Point> {
    let optional = |key: &str| {
        fields
            .get(key)
            .filter(|value| !value.is_null() && *value != "")
            .map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
    };
    let text =
        |key: &str| optional(key).ok_or_else(|| invalid!("{key} is missing; give a file that trellink sweep wrote"));
    let bad = |key: &str| {
        invalid!(
            "{key} cannot be {}; give a file that trellink sweep wrote",
            quoted(&optional(key).unwrap_or_default())
        )
    };
    let number =
        |key: &str| text(key)?.trim().parse::<f64>().ok().filter(|value| value.is_finite()).ok_or_else(|| bad(key));
    let whole = |key: &str| {
        text(key)?.trim().parse::<u64>().or_else(|_| {
            number(key).and_then(|value| {
                (value >= 0.0 && value.fract() == 0.0).then_some(value as u64).ok_or_else(|| bad(key))
            })
        })
    };
    let count = |key: &str| whole(key).and_then(|value| (value < 1 << 56).then_some(value).ok_or_else(|| bad(key)));
    require!(
        whole("format_version")? == FORMAT_VERSION,
        "format_version {} is not known; use a newer trellink",
        text("format_version")?
    );
    let mut sums = [0.0; 7];
    SUMS.into_iter().zip(&mut sums).try_for_each(|(key, sum)| number(key).map(|value| *sum = value.abs()))?;
    let point = Point {
        setup: Setup {
            scheme: text::printable(&text("scheme")?),
            scheme_id: u64::from_str_radix(text("scheme_id")?.trim_start_matches('x'), 16)
                .map_err(|_| bad("scheme_id"))?,
            bits_per_symbol: Some(number("bits_per_symbol")?)
                .filter(|bits| (1e-3..64.0).contains(bits))
                .ok_or_else(|| bad("bits_per_symbol"))?,
            decision: text("decision")?.parse()?,
            traceback: optional("traceback").map(|_| count("traceback")).transpose()?.map(|steps| steps as usize),
            waveform: optional("waveform"),
        },
        ebn0_db: Some(number("ebn0_db")?).filter(|db| db.abs() <= 200.0).ok_or_else(|| bad("ebn0_db"))?,
        seed: whole("seed")?,
        shard: (count("shard")?, count("shards")?),
        trials: count("trials")?,
        frame_bytes: count("frame_bytes")? as usize,
        tally: Tally {
            count: ErrorCount::from_sums(count("bits")?, count("bit_errors")?, sums),
            words: count("words")?,
            word_errors: count("word_errors")?,
            frames_lost: count("frames_lost")?,
        },
    };
    let checks = [
        ("shard", point.shard.0 < point.shard.1),
        ("bit_errors", point.tally.count.errors <= point.tally.count.bits),
        ("frame_bytes", (1..1 << 16).contains(&point.frame_bytes)),
    ];
    checks.into_iter().find(|(_, sound)| !sound).map_or(Ok(point), |(key, _)| Err(bad(key)))
}

pub fn read(path: &Path) -> Result<Vec<Point>> {
    let text = text::read_file(path, MAX_BYTES)?;
    let mut records: Vec<Result<Map<String, Value>>> = Vec::new();
    if text.trim_start().starts_with('{') {
        let lines = serde_json::Deserializer::from_str(&text).into_iter();
        // A sweep that was killed may have left half a line.
        records.extend(
            lines
                .take_while(|line| !line.as_ref().is_err_and(serde_json::Error::is_eof))
                .take(1 << 20)
                .map(|line| line.map_err(|error| invalid!("{error}; repair that line"))),
        );
    } else {
        let first = text.lines().next().unwrap_or("");
        let delimiter =
            [b',', b';', b'\t'].into_iter().find(|&delimiter| first.contains(char::from(delimiter))).unwrap_or(b',');
        let mut reader =
            csv::ReaderBuilder::new().delimiter(delimiter).trim(csv::Trim::All).from_reader(text.as_bytes());
        let keys = reader.headers().cloned().unwrap_or_default();
        let fields = |row: csv::StringRecord| {
            keys.iter()
                .zip(&row)
                .map(|(key, cell)| (key.to_lowercase(), cell.strip_prefix('\'').unwrap_or(cell).into()))
                .collect()
        };
        records
            .extend(reader.records().map(|row| row.map(fields).map_err(|error| invalid!("{error}; repair that row"))));
    }
    let points = records.into_iter().filter(|record| {
        record.as_ref().map_or(true, |fields| fields.get("event").is_none_or(|event| event == "point"))
    });
    points.map(|record| from_fields(&record?)).collect::<Result<_>>().map_err(|error| error.at(path.display()))
}

/// The file's contents: CSV if its name says so, else JSON Lines.
pub fn encode(path: &Path, points: &[Point]) -> Vec<u8> {
    let events = points.iter().map(to_json);
    if extension(path) != "csv" {
        return events.flat_map(|event| format!("{event}\n").into_bytes()).collect();
    }
    let mut bytes = Vec::new();
    for event in events {
        let (keys, values): (Vec<Value>, Vec<Value>) = event
            .as_object()
            .into_iter()
            .flatten()
            .skip(1)
            .map(|(key, value)| (key.as_str().into(), value.clone()))
            .unzip();
        bytes.extend(bytes.is_empty().then(|| csv_row(&keys)).into_iter().flatten().chain(csv_row(&values)));
    }
    bytes
}

/// Replaces a file in one step, so that an interruption or a full disk leaves the old one whole.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let mut draft = target.clone().into_os_string();
    draft.push(format!(".{}.part", std::process::id()));
    let written = match target.exists() && !target.is_file() {
        true => std::fs::write(&target, bytes),
        false => std::fs::write(&draft, bytes)
            .and_then(|()| std::fs::rename(&draft, &target))
            .inspect_err(|_| _ = std::fs::remove_file(&draft)),
    };
    written.map_err(|error| failed!("cannot write {}: {error}; free some space or write elsewhere", path.display()))
}

/// Adds up the points that measured the same thing with different noise.
pub fn merge(points: &[Point]) -> Result<Vec<Point>> {
    let mut merged: Vec<(Point, Vec<&Point>)> = Vec::new();
    for point in points {
        let Some((sum, parts)) =
            merged.iter_mut().find(|(sum, _)| sum.ebn0_db == point.ebn0_db && sum.setup.is_like(&point.setup))
        else {
            merged.push((point.clone(), vec![point]));
            continue;
        };
        let overlaps =
            |part: &&Point| part.seed == point.seed && (part.shard.1 != point.shard.1 || part.shard.0 == point.shard.0);
        require!(
            !parts.iter().any(overlaps),
            "{} at {} dB comes twice with seed {}, so the same noise would count twice; give each shard once",
            point.setup.label(),
            point.ebn0_db,
            point.seed
        );
        sum.tally.merge(&point.tally);
        // A sum cannot be resumed shard by shard, so it goes on after the last trial of any of them.
        let reach = |part: &Point| (part.trials * part.shard.1 + part.shard.0 + 1).saturating_sub(part.shard.1);
        (sum.trials, sum.shard) = (reach(sum).max(reach(point)), (0, 1));
        parts.push(point);
    }
    Ok(merged.into_iter().map(|(sum, _)| sum).collect())
}
