//! SigMF metadata, with a `trellink` extension that holds the receiver's settings.

use super::{SampleFormat, extension};
use crate::Result;
use crate::text::{self, Unit};
use serde::Deserialize;
use serde_json::{Map, Value, json};
use std::io::Read;
use std::path::{Path, PathBuf};

pub const MAX_METADATA_BYTES: u64 = 16 << 20;
const EXTENSION_VERSION: &str = "1.1.0";
/// The settings that travel with a recording. `code` is the text of a code file.
pub const SETTINGS: [&str; 14] = [
    "scheme",
    "code",
    "symbol_rate",
    "rolloff",
    "carrier",
    "search",
    "baseband",
    "framing",
    "frame_bytes",
    "interleave",
    "rs_basis",
    "differential",
    "modulation",
    "randomiser",
];

/// A number, text or flag. Anything else is skipped unread, so that no file can fill memory.
#[derive(Default)]
struct Scalar(Option<String>);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> std::result::Result<Self, D::Error> {
        let raw = <&serde_json::value::RawValue>::deserialize(deserializer)?.get();
        let plain = raw != "null" && !raw.starts_with(['[', '{']);
        Ok(Self(plain.then(|| {
            serde_json::from_str::<String>(raw).unwrap_or_else(|_| raw.to_owned())
        })))
    }
}

#[derive(Deserialize)]
struct Document {
    global: std::collections::BTreeMap<String, Scalar>,
    #[serde(default)]
    captures: Option<Vec<Capture>>,
}

#[derive(Deserialize)]
struct Capture {
    #[serde(default, rename = "core:sample_start")]
    start: Scalar,
    #[serde(default, rename = "core:header_bytes")]
    header: Scalar,
}

#[derive(Debug)]
pub struct Metadata {
    pub format: SampleFormat,
    pub sample_rate: Option<f64>,
    pub settings: Vec<(&'static str, String)>,
    dataset: Option<String>,
    /// The samples before each foreign header, and its size.
    headers: Vec<(u64, u64)>,
    trailing: u64,
}

impl Metadata {
    pub fn parse(text: &str) -> Result<Self> {
        let document: Document = serde_json::from_str(text).map_err(|error| {
            invalid!(
                "{error}; this is not SigMF metadata, so repair it, or give the .sigmf-data file with its --format"
            )
        })?;
        let find = |key: &str| {
            document
                .global
                .iter()
                .find(|(name, _)| name.trim().eq_ignore_ascii_case(key))
                .and_then(|(_, value)| value.0.clone())
        };
        let number = |key: &str, unit: Unit| {
            find(key)
                .map(|text| text::quantity(&text, unit).map_err(|error| error.at(key)))
                .transpose()
        };
        let datatype = find("core:datatype")
            .ok_or_else(|| invalid!("global has no core:datatype; add one, such as \"cf32_le\""))?;
        let channels = number("core:num_channels", Unit::Plain)?.unwrap_or(1.0);
        require!(
            (1.0..=64.0).contains(&channels) && channels.fract() == 0.0,
            "core:num_channels is {channels}; it must be from 1 to 64"
        );
        let version = find("trellink:version").unwrap_or_else(|| EXTENSION_VERSION.into());
        require!(
            version.starts_with("1."),
            "trellink:version {} is not known; use a newer trellink",
            text::quoted(&version)
        );
        let count = |value: &Scalar| {
            value
                .0
                .as_deref()
                .map_or(Ok(0.0), |text| text::quantity(text, Unit::Plain))
                .map(|value| value as u64)
        };
        let captures = document
            .captures
            .iter()
            .flatten()
            .filter(|capture| capture.header.0.is_some());
        let headers = captures
            .map(|capture| Ok((count(&capture.start)?, count(&capture.header)?)))
            .collect::<Result<_>>()
            .map_err(|error| error.at("captures"))?;
        Ok(Self {
            format: SampleFormat {
                channels: channels as usize,
                ..SampleFormat::parse(&datatype).map_err(|error| error.at("core:datatype"))?
            },
            sample_rate: number("core:sample_rate", Unit::Hertz)?,
            settings: SETTINGS
                .into_iter()
                .filter_map(|key| Some((key, find(&format!("trellink:{key}"))?)))
                .collect(),
            dataset: find("core:dataset"),
            headers,
            trailing: number("core:trailing_bytes", Unit::Plain)?.unwrap_or(0.0) as u64,
        })
    }

    /// The runs of samples, as position and size, in data that lies at `start` and is `length` long.
    pub fn runs(&self, start: u64, length: u64) -> Vec<(u64, u64)> {
        let end = start + length.saturating_sub(self.trailing);
        let (mut runs, mut position, mut samples) = (Vec::new(), start, 0);
        for &(first, header) in &self.headers {
            let size = first
                .saturating_sub(samples)
                .saturating_mul(self.format.sample_bytes() as u64)
                .min(end - position);
            runs.push((position, size));
            (position, samples) = ((position + size).saturating_add(header).min(end), first);
        }
        runs.push((position, end - position));
        runs
    }
}

pub fn is_pair(path: &Path) -> bool {
    matches!(extension(path).as_str(), "sigmf-meta" | "sigmf-data")
}

/// The file of a pair with this extension, in whatever letter case it has.
pub fn sibling(path: &Path, wanted: &str) -> PathBuf {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let listed = || {
        folder
            .read_dir()
            .ok()?
            .flatten()
            .map(|entry| entry.path())
            .find(|other| other.file_stem() == path.file_stem() && extension(other) == wanted)
    };
    let plain = if extension(path) == wanted {
        path.to_owned()
    } else {
        path.with_extension(wanted)
    };
    if plain.exists() {
        plain
    } else {
        listed().unwrap_or(plain)
    }
}

/// Whether these first bytes of a file are those of SigMF metadata.
pub fn is_metadata(first: &[u8]) -> bool {
    let text = String::from_utf8_lossy(first);
    let opening = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    opening.starts_with('{') && opening.contains("\"core:")
}

pub fn is_metadata_file(path: &Path) -> bool {
    let mut first = Vec::new();
    let read = |file: std::fs::File| file.take(512).read_to_end(&mut first);
    path.is_file() && std::fs::File::open(path).and_then(read).is_ok() && is_metadata(&first)
}

/// The metadata in the file `meta`, and the path of its data.
pub fn open_pair(meta: &Path) -> Result<(Metadata, PathBuf)> {
    let text = text::read_file(meta, MAX_METADATA_BYTES)?;
    let metadata = Metadata::parse(&text).map_err(|error| error.at(meta.display()))?;
    let data = match &metadata.dataset {
        Some(name) if name.contains(['/', '\\']) => {
            return Err(invalid!(
                "{}: core:dataset {} must be a bare file name",
                meta.display(),
                text::quoted(name)
            ));
        }
        Some(name) => meta.with_file_name(name),
        None => sibling(meta, "sigmf-data"),
    };
    Ok((metadata, data))
}

pub fn metadata_text(
    format: SampleFormat,
    sample_rate: f64,
    frequency: Option<f64>,
    settings: &[(&str, Value)],
) -> String {
    let mut global = Map::new();
    let core = json!({
        "core:datatype": format.to_string(),
        "core:sample_rate": sample_rate,
        "core:version": "1.2.0",
        "core:recorder": concat!("trellink ", env!("CARGO_PKG_VERSION")),
        "core:extensions": [{"name": "trellink", "version": EXTENSION_VERSION, "optional": true}],
        "trellink:version": EXTENSION_VERSION,
    });
    global.extend(core.as_object().cloned().unwrap_or_default());
    global.extend(
        settings
            .iter()
            .map(|(key, value)| (format!("trellink:{key}"), value.clone())),
    );
    let mut capture = json!({"core:sample_start": 0});
    if let Some(frequency) = frequency {
        capture["core:frequency"] = frequency.into();
    }
    format!(
        "{:#}\n",
        json!({"global": global, "captures": [capture], "annotations": []})
    )
}
