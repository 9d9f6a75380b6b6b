//! The one place where users' text files are read.

use super::words::{quoted, suggest};
use crate::Result;
use std::{io::Read, path::Path};

/// The largest flowgraph, profile or code file.
pub const MAX_TOML_BYTES: u64 = 1 << 20;

pub fn read_toml(path: &Path) -> Result<String> {
    let text = read_file(path, MAX_TOML_BYTES)?;
    require!(
        !text.trim().is_empty(),
        "{} is empty; save it again",
        path.display()
    );
    Ok(text)
}

/// The text of the file `name`, or of the built-in document of that name.
pub fn built_in_or_file(name: &str, built_in: &[(&str, &str)], kind: &str) -> Result<String> {
    let path = Path::new(name);
    let lower = name.trim().to_lowercase().replace('_', "-");
    for &(known, text) in built_in {
        // A bare built-in name always means the built-in, whatever files lie about.
        if lower == known || (lower.strip_suffix(".toml") == Some(known) && !path.exists()) {
            return Ok(text.to_owned());
        }
    }
    if path.exists() || name.contains(['/', '\\']) {
        return read_toml(path);
    }
    let names: Vec<&str> = built_in.iter().map(|&(name, _)| name).collect();
    Err(invalid!(
        "{} is neither a file nor a built-in {kind}; {}The built-in ones are {}",
        quoted(name),
        suggest(name, &names),
        names.join(", ")
    ))
}

/// Reads at most `limit` bytes of text.
pub fn read_file(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| invalid!("cannot read {}: {error}; check the path", path.display()))?;
    require!(
        bytes.len() as u64 <= limit,
        "{} is over the limit of {} MiB; is it the right file?",
        path.display(),
        limit >> 20
    );
    decode(&bytes).map_err(|error| error.at(path.display()))
}

/// UTF-8 or UTF-16, with or without a byte-order mark, with any line ends.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks::<2>();
        if !rest.is_empty() {
            return None;
        }
        let units: Vec<u16> = pairs.iter().map(|&pair| unit(pair)).collect();
        String::from_utf16(&units).ok()
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ if bytes.contains(&0) => None,
        // A comment in a legacy code page does no harm, and such a byte in a value makes that value unknown.
        _ => Some(String::from_utf8_lossy(bytes).into_owned()),
    };
    let text =
        text.ok_or_else(|| invalid!("this is not UTF-8 or UTF-16 text; save it as UTF-8"))?;
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_and_line_ends_read_alike() {
        let text = "a = \"é\"\r\nb = 2\r\n";
        let marked = format!("\u{feff}{text}");
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
        };
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ] {
            assert_eq!(decode(&bytes).unwrap(), "a = \"é\"\nb = 2\n");
        }
    }
}
