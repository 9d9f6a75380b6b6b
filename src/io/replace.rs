//! Replacing a file whole, and keeping the old one.

use crate::Result;
use std::path::{Path, PathBuf};

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Replaces a file in one step, so that an interruption or a full disk leaves the old one whole.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let target = path.canonicalize().unwrap_or_else(|_| path.into());
    let draft = with_suffix(&target, &format!(".{}.part", std::process::id()));
    let written = if target.exists() && !target.is_file() {
        std::fs::write(&target, bytes)
    } else {
        let moved = std::fs::write(&draft, bytes).and_then(|()| std::fs::rename(&draft, &target));
        moved.inspect_err(|_| _ = std::fs::remove_file(&draft))
    };
    written.map_err(|error| {
        failed!(
            "cannot write {}: {error}; free some space or write elsewhere",
            path.display()
        )
    })
}

/// Copies a file to the first free name of the form `NAME.1.bak`, and returns that.
pub fn back_up(path: &Path) -> Result<PathBuf> {
    let mut number = 1;
    let copy = loop {
        let copy = with_suffix(path, &format!(".{number}.bak"));
        if copy.symlink_metadata().is_err() {
            break copy;
        }
        number += 1;
    };
    std::fs::copy(path, &copy).map_err(|error| {
        failed!(
            "cannot keep the old {} as {}: {error}; write elsewhere",
            path.display(),
            copy.display()
        )
    })?;
    Ok(copy)
}
