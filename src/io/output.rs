//! A file that is checked when opened but not disturbed until there is something to write.

use super::memory::{self, Content, Gathered};
use super::{duplicate, is_standard};
use crate::Result;
use crate::measure::Monitor;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

enum Target {
    File(File),
    /// With the position of the next write.
    Memory(Gathered, u64),
}

pub struct Output {
    target: Target,
    name: String,
    /// A file made here, to be removed if it is never written.
    created: Option<PathBuf>,
    pub seekable: bool,
    started: bool,
    monitor: Option<Monitor>,
}

fn write_file(
    file: &mut File,
    empties: bool,
    position: Option<u64>,
    bytes: &[u8],
) -> io::Result<()> {
    if empties {
        file.set_len(0)?;
    }
    if let Some(position) = position {
        file.seek(SeekFrom::Start(position))?;
    }
    file.write_all(bytes)
}

impl Output {
    pub fn open(path: &Path) -> Result<Self> {
        if let Some(Content::Gathered(gathered)) = memory::find(path) {
            return Ok(Self {
                name: memory::NAME.into(),
                created: None,
                seekable: gathered.is_seekable,
                started: false,
                monitor: None,
                target: Target::Memory(gathered, 0),
            });
        }
        let standard = is_standard(path);
        let name = if standard {
            "standard output".into()
        } else {
            path.display().to_string()
        };
        let created = (!standard && path.symlink_metadata().is_err()).then(|| path.to_owned());
        let file = if standard {
            duplicate(std::io::stdout())
        } else {
            OpenOptions::new()
                .write(true)
                .create(true)
                .truncate(false)
                .open(path)
        };
        let file = file.map_err(|error| {
            invalid!(
                "cannot write {name}: {error}; name a file in a folder that exists and is writable"
            )
        })?;
        let seekable = !standard && file.metadata().is_ok_and(|metadata| metadata.is_file());
        Ok(Self {
            target: Target::File(file),
            name,
            created,
            seekable,
            started: false,
            monitor: None,
        })
    }

    /// Makes a closed pipe a quiet end of this run, not an error.
    pub fn watched_by(mut self, monitor: &Monitor) -> Self {
        self.monitor = Some(monitor.clone());
        self
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.put(None, bytes)
    }

    pub fn write_at(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        self.put(Some(position), bytes)
    }

    /// Has the next write replace all before it. Returns false if they have gone into a pipe.
    pub(crate) fn restart(&mut self) -> bool {
        self.started &= !self.seekable;
        !self.started
    }

    /// Removes a file that was made here and never written.
    pub fn discard_if_unused(&mut self) {
        if let Some(path) = self.created.take()
            && !self.started
        {
            let _ = std::fs::remove_file(path);
        }
    }

    fn put(&mut self, position: Option<u64>, bytes: &[u8]) -> Result<()> {
        let first = !std::mem::replace(&mut self.started, true);
        let empties = first && self.seekable;
        let outcome = match &mut self.target {
            Target::File(file) => write_file(file, empties, position, bytes),
            Target::Memory(gathered, _) if !self.seekable => return gathered.write(None, bytes),
            Target::Memory(gathered, next) => {
                if empties {
                    gathered.take();
                    *next = 0;
                }
                let start = position.unwrap_or(*next);
                *next = start.saturating_add(bytes.len() as u64);
                return gathered.write(Some(start), bytes);
            }
        };
        match (outcome, &self.monitor) {
            (Err(error), Some(monitor)) if error.kind() == ErrorKind::BrokenPipe => {
                monitor.shared().pipe_closed = true;
                monitor.stop();
                Ok(())
            }
            (Err(error), None) if error.kind() == ErrorKind::BrokenPipe => Err(failed!(
                "cannot write {}: its reader has gone; let that read to the end",
                self.name
            )),
            (result, _) => result.map_err(|error| {
                failed!(
                    "cannot write {}: {error}; free some space or write elsewhere",
                    self.name
                )
            }),
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.discard_if_unused();
    }
}
