//! SigMF metadata, with a `trellink` extension that holds the receiver's settings.

use super::{SampleFormat, extension};
use crate::Result;
use crate::text::{self, Unit};
use serde::Deserialize;
use serde_json::{Value, json};
use std::io::Read;
use std::path::{Path, PathBuf};

pub const MAX_METADATA_BYTES: u64 = 16 << 20;
const MAX_CHANNELS: f64 = 64.0;
const EXTENSION_VERSION: &str = "1.2.0";
/// What starts the keys of the settings that travel with a recording.
const NAMESPACE: &str = "trellink:";

/// A number, text or flag. Anything else is skipped unread, so that no file can fill memory.
#[derive(Default)]
struct Scalar(Option<String>);

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> std::result::Result<Self, D::Error> {
        let raw = <&serde_json::value::RawValue>::deserialize(deserializer)?.get();
        if raw == "null" || raw.starts_with(['[', '{']) {
            return Ok(Self(None));
        }
        let text = serde_json::from_str::<String>(raw).unwrap_or_else(|_| raw.to_owned());
        Ok(Self(Some(text)))
    }
}

impl Scalar {
    /// Zero if it is absent.
    fn count(&self) -> Result<u64> {
        match &self.0 {
            Some(text) => Ok(text::quantity(text, Unit::Plain)? as u64),
            None => Ok(0),
        }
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

impl Document {
    /// A value in `global`, whose key may be in any letter case.
    fn text(&self, key: &str) -> Option<String> {
        let mut entries = self.global.iter();
        let (_, value) = entries.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        value.0.clone()
    }

    fn number(&self, key: &str, unit: Unit) -> Result<Option<f64>> {
        let Some(text) = self.text(key) else {
            return Ok(None);
        };
        let number = text::quantity(&text, unit).map_err(|error| error.at(key))?;
        Ok(Some(number))
    }

    fn format(&self) -> Result<SampleFormat> {
        let Some(datatype) = self.text("core:datatype") else {
            return Err(invalid!(
                "global has no core:datatype; add one, such as \"cf32_le\""
            ));
        };
        let channels = self
            .number("core:num_channels", Unit::Plain)?
            .unwrap_or(1.0);
        require!(
            (1.0..=MAX_CHANNELS).contains(&channels) && channels.fract() == 0.0,
            "core:num_channels is {channels}; it must be from 1 to {MAX_CHANNELS}"
        );
        let mut format =
            SampleFormat::parse(&datatype).map_err(|error| error.at("core:datatype"))?;
        format.channels = channels as usize;
        Ok(format)
    }

    fn headers(&self) -> Result<Vec<(u64, u64)>> {
        let mut headers = Vec::new();
        for capture in self.captures.iter().flatten() {
            if capture.header.0.is_some() {
                headers.push((capture.start.count()?, capture.header.count()?));
            }
        }
        Ok(headers)
    }
}

#[derive(Debug)]
pub struct Metadata {
    pub format: SampleFormat,
    pub sample_rate: Option<f64>,
    pub settings: Vec<(String, String)>,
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
        if let Some(version) = document.text("trellink:version") {
            require!(
                version.starts_with("1."),
                "trellink:version {} is not known; use a newer trellink",
                text::quoted(&version)
            );
        }
        let mut settings = Vec::new();
        for (name, Scalar(value)) in &document.global {
            let name = name.trim().to_lowercase();
            if let (Some(key), Some(value)) = (name.strip_prefix(NAMESPACE), value) {
                settings.push((key.to_owned(), value.clone()));
            }
        }
        let trailing = document.number("core:trailing_bytes", Unit::Plain)?;
        Ok(Self {
            format: document.format()?,
            sample_rate: document.number("core:sample_rate", Unit::Hertz)?,
            settings,
            dataset: document.text("core:dataset"),
            headers: document.headers().map_err(|error| error.at("captures"))?,
            trailing: trailing.unwrap_or(0.0) as u64,
        })
    }

    /// The runs of samples, as position and size, in data that lies at `start` and is `length` long.
    pub fn runs(&self, start: u64, length: u64) -> Vec<(u64, u64)> {
        let end = start + length.saturating_sub(self.trailing);
        let mut runs = Vec::new();
        let mut position = start;
        let mut samples = 0;
        for &(first, header) in &self.headers {
            let size = first
                .saturating_sub(samples)
                .saturating_mul(self.format.sample_bytes() as u64)
                .min(end - position);
            runs.push((position, size));
            position = (position + size).saturating_add(header).min(end);
            samples = first;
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
    let plain = if extension(path) == wanted {
        path.to_owned()
    } else {
        path.with_extension(wanted)
    };
    if plain.exists() {
        return plain;
    }
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let other = entry.path();
        if other.file_stem() == path.file_stem() && extension(&other) == wanted {
            return other;
        }
    }
    plain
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
    let mut global = json!({
        "core:datatype": format.to_string(),
        "core:sample_rate": sample_rate,
        "core:version": "1.2.0",
        "core:recorder": concat!("trellink ", env!("CARGO_PKG_VERSION")),
        "core:extensions": [{"name": "trellink", "version": EXTENSION_VERSION, "optional": true}],
        "trellink:version": EXTENSION_VERSION,
    });
    for (key, value) in settings {
        global[format!("trellink:{key}")] = value.clone();
    }
    let mut capture = json!({"core:sample_start": 0});
    if let Some(frequency) = frequency {
        capture["core:frequency"] = frequency.into();
    }
    format!(
        "{:#}\n",
        json!({"global": global, "captures": [capture], "annotations": []})
    )
}
