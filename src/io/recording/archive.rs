//! SigMF archives: tar files, perhaps compressed or on a pipe, whose first recording is read where it lies.
//!
//! The entries are walked by hand, with the `tar` crate reading each header, because its own reader can neither hand
//! the stream on nor limit what a long name or an extended header takes.

use super::stream::{Runs, Stream};
use crate::io::extension;
use crate::io::sigmf::{MAX_METADATA_BYTES, Metadata};
use crate::{Error, Result, text};
use std::collections::HashMap;
use std::io::{self, Read, Seek};
use std::path::PathBuf;

pub const BLOCK: usize = 512;
const MAX_ENTRIES: usize = 100_000;
const MAX_EXTENDED_HEADER_BYTES: u64 = 64 << 10;
/// What may have to be unpacked, or put in a temporary file, before the metadata has been found.
const MAX_PASSED_BYTES: u64 = 16 << 30;

pub fn is_archive(first: &[u8]) -> bool {
    first.get(257..262) == Some(b"ustar")
}

fn damaged(error: io::Error) -> Error {
    invalid!("it is not a whole SigMF archive ({error}); copy it again")
}

struct Entry {
    path: PathBuf,
    size: u64,
}

/// Where a data file that came before its metadata can be found again.
enum Passed {
    At(u64, u64),
    Copied(std::fs::File, u64),
}

fn read_body(stream: &mut Stream, size: u64) -> Result<Vec<u8>> {
    let mut body = vec![0; size as usize];
    stream.read_exact(&mut body).map_err(damaged)?;
    Ok(body)
}

/// The next file, with the stream at its first byte.
fn next_file(stream: &mut Stream, entries: &mut usize) -> Result<Option<Entry>> {
    let mut long_path = None;
    let mut long_size = None;
    loop {
        *entries += 1;
        require!(
            *entries <= MAX_ENTRIES,
            "it is over the limit of {MAX_ENTRIES} entries; unpack it with tar"
        );
        let padding = stream.position().next_multiple_of(BLOCK as u64) - stream.position();
        stream.skip(padding).map_err(damaged)?;
        let block = read_body(stream, BLOCK as u64)?;
        if block.iter().all(|&byte| byte == 0) {
            return Ok(None);
        }
        let header = tar::Header::from_byte_slice(&block);
        let size = header.entry_size().map_err(damaged)?;
        let kind = header.entry_type();
        if kind.is_file() {
            let path = long_path
                .unwrap_or_else(|| String::from_utf8_lossy(&header.path_bytes()).into_owned());
            return Ok(Some(Entry {
                path: path.into(),
                size: long_size.unwrap_or(size),
            }));
        }
        require!(
            size <= MAX_EXTENDED_HEADER_BYTES,
            "one of its headers is over the limit of 64 KiB; unpack it with tar"
        );
        let body = read_body(stream, size)?;
        if kind.is_gnu_longname() {
            long_path = Some(
                String::from_utf8_lossy(&body)
                    .trim_end_matches('\0')
                    .to_owned(),
            );
        } else if kind.is_pax_local_extensions() {
            for field in tar::PaxExtensions::new(&body).map_while(io::Result::ok) {
                match (field.key(), field.value()) {
                    (Ok("path"), Ok(path)) => long_path = Some(path.to_owned()),
                    (Ok("size"), Ok(size)) => long_size = size.parse().ok(),
                    _ => {}
                }
            }
        } else if !kind.is_gnu_longlink() {
            long_path = None;
            long_size = None;
        }
    }
}

fn read_metadata(stream: &mut Stream, size: u64) -> Result<Metadata> {
    require!(
        size <= MAX_METADATA_BYTES,
        "its metadata is over the limit of 16 MiB; remove its annotations"
    );
    Metadata::parse(&text::decode(&read_body(stream, size)?)?)
}

fn check_passable(stream: &Stream, size: u64) -> Result<()> {
    require!(
        stream.remaining().is_some() || stream.position().saturating_add(size) <= MAX_PASSED_BYTES,
        "over the limit of 16 GiB comes before its metadata; unpack it with tar, and give the .sigmf-meta file"
    );
    Ok(())
}

fn pass_data(stream: &mut Stream, size: u64) -> Result<Passed> {
    if stream.can_rewind() {
        let start = stream.position();
        stream.skip(size).map_err(damaged)?;
        return Ok(Passed::At(start, size));
    }
    let copy = tempfile::tempfile().and_then(|mut file| {
        io::copy(&mut stream.take(size), &mut file)?;
        file.rewind()?;
        Ok(file)
    });
    let file = copy.map_err(|error| {
        invalid!("its samples come before its metadata, and cannot be set aside ({error}); give it as a file")
    })?;
    Ok(Passed::Copied(file, size))
}

/// The samples of a data file that starts at `start`, which the stream has not passed.
fn samples(stream: Stream, metadata: &Metadata, start: u64, size: u64) -> Stream {
    // A recorder that was killed may never have filled in the size.
    let unfilled = size == 0;
    let size = if unfilled {
        stream.remaining().unwrap_or(u64::MAX)
    } else {
        size
    };
    let runs = metadata.runs(start, size.min(u64::MAX - start));
    Stream::of_source(Runs::new(stream, runs, !unfilled))
}

/// The first recording's metadata and samples.
pub fn open(mut stream: Stream) -> Result<(Metadata, Stream)> {
    let mut entries = 0;
    let mut described: Option<(PathBuf, Metadata)> = None;
    let mut passed = HashMap::new();
    while let Some(Entry { path, size }) = next_file(&mut stream, &mut entries)? {
        // macOS adds a hidden twin of each file.
        let hidden = path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
        let kind = if hidden {
            String::new()
        } else {
            extension(&path)
        };
        let name = path.with_extension("");
        if kind == "sigmf-data"
            && let Some((_, metadata)) = described.take_if(|(wanted, _)| *wanted == name)
        {
            let start = stream.position();
            let samples = samples(stream, &metadata, start, size);
            return Ok((metadata, samples));
        }
        if kind == "sigmf-meta" && described.is_none() {
            let metadata = read_metadata(&mut stream, size)?;
            let samples = match passed.remove(&name) {
                Some(Passed::At(start, size)) => {
                    samples(stream.rewound().map_err(damaged)?, &metadata, start, size)
                }
                Some(Passed::Copied(file, size)) => {
                    samples(Stream::of_reader(file), &metadata, 0, size)
                }
                None => {
                    described = Some((name, metadata));
                    continue;
                }
            };
            return Ok((metadata, samples));
        }
        check_passable(&stream, size)?;
        if kind == "sigmf-data" && described.is_none() {
            passed.insert(name, pass_data(&mut stream, size)?);
        } else {
            stream.skip(size).map_err(damaged)?;
        }
    }
    Err(invalid!(
        "it holds no .sigmf-meta with a .sigmf-data beside it; unpack it with tar, and give the recording"
    ))
}
