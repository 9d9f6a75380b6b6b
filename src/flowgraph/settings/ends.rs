//! Fits a built-in link's settings to the files and radios at its ends.

use super::Settings;
use crate::Result;
use crate::blueprint::{Context, radios};
use crate::channel::Form;
use crate::io::{self, Recorder};
use crate::setting::Role;
use std::path::Path;

/// What `tx` puts in a file when nothing says when to stop, so as not to fill the disk.
const DEFAULT_FILE_BITS: u64 = 10_000_000;

/// Whether writing to `path` makes a regular file.
pub(super) fn is_on_disk(path: &Path) -> bool {
    !io::is_standard(path) && (path.is_file() || !path.exists())
}

impl Settings {
    pub(in crate::flowgraph) fn require_ends(&self) -> Result<()> {
        require!(
            self.role != Role::Receive || self.source.input.is_some() || self.receiver.is_some(),
            "rx needs samples; give --input FILE (- for standard input) or --radio PROFILE"
        );
        require!(
            self.role != Role::Transmit || self.sink.output.is_some() || self.transmitter.is_some(),
            "tx needs somewhere to send; give --output FILE (- for standard output) or --radio PROFILE"
        );
        Ok(())
    }

    /// `--format`, if it is about the samples that are written and not those that are read.
    fn format_flag_for_writing(&self) -> Option<String> {
        let reads_recording = self.role == Role::Receive && self.receiver.is_none();
        if reads_recording {
            None
        } else {
            self.source.format.clone()
        }
    }

    /// The format to write `path` in, where its name alone would not give the right one.
    pub(super) fn written_format(&self, path: &Path) -> Option<String> {
        let given = self.format_flag_for_writing();
        if given.is_some() || !self.is_audio() {
            return given;
        }
        Some(Recorder::audio_format_for(path)?.to_string())
    }

    /// The same for the recording that is read.
    pub(super) fn read_format(&self) -> Option<String> {
        match self.raw_format {
            Some(format) if self.is_audio() => Some(format.to_string()),
            _ => self.source.format.clone(),
        }
    }

    /// Whether a recording at `path` would keep only I.
    pub(super) fn is_written_real(&self, path: &Path) -> Result<bool> {
        let format = Recorder::format_for(
            path,
            self.written_format(path).as_deref(),
            self.waveform.baseband || self.is_audio(),
        )?;
        Ok(!format.complex)
    }

    /// Looks at the names of the files to be written, and opens none.
    pub(in crate::flowgraph) fn fit_to_files(&mut self) -> Result<()> {
        if let Some(mut path) = self.sink.record.take() {
            if io::extension(&path).is_empty() && !io::is_standard(&path) && !path.exists() {
                path.set_extension("sigmf-meta");
            }
            require!(
                !self.is_written_real(&path)?
                    || self.waveform.baseband
                    || self.real_input
                    || self.is_audio(),
                "--record would keep only I of complex samples; give a complex format, such as a name ending in .cf32"
            );
            self.sink.record = Some(path);
        }
        let (Role::Transmit, Some(path)) = (self.role, self.sink.output.clone()) else {
            return Ok(());
        };
        if self.bit_file().is_none() && self.is_written_real(&path)? && !self.waveform.baseband {
            self.keep_only_i(&path)?;
        }
        let is_limited =
            self.run.bits.is_some() || self.run.duration.is_some() || self.run.realtime;
        if is_limited || !is_on_disk(&path) {
            return Ok(());
        }
        require!(
            !self.source.repeat,
            "--repeat into a file would fill the disk; add --duration or --bits"
        );
        if self.source.input.is_none() {
            self.run.bits = Some(DEFAULT_FILE_BITS);
            self.description.set("bits", DEFAULT_FILE_BITS)?;
            self.notes.push(format!(
                "writing {DEFAULT_FILE_BITS:e} bits; --bits or --duration sets another length"
            ));
        }
        Ok(())
    }

    /// Prepares for a recording that keeps only I.
    fn keep_only_i(&mut self, path: &Path) -> Result<()> {
        let offset = self.channel.as_ref().and_then(|channel| channel.cfo);
        let carrier = (self.waveform.carrier.unwrap_or(0.0) + offset.unwrap_or(0.0)).abs();
        if carrier == 0.0 && self.format.is_on_one_axis() && self.channel.is_none() {
            return Ok(());
        }
        let name = path.display();
        // How far the carrier is from 0 Hz and from half the sample rate, in halves of the symbol rate.
        let clearance = carrier.min(self.sample_rate / 2.0 - carrier) / (self.symbol_rate / 2.0);
        require!(
            clearance >= 1.0,
            "{name} would hold real samples, in which this signal overlaps its mirror image; give --sample-rate {} --carrier {}, or a complex --format such as cf32",
            4.0 * self.symbol_rate,
            self.symbol_rate
        );
        if clearance < 1.0 + self.rolloff {
            self.warnings.push(format!(
                "In {name}, the signal's edge overlaps its mirror image; move --carrier."
            ));
        }
        self.form = Form::RealPassband;
        Ok(())
    }

    /// Opens the radios, and takes up the rates that they accepted.
    pub(in crate::flowgraph) fn open_radios(&mut self, context: &mut Context) -> Result<()> {
        let transmit = self.transmitter.as_ref().map(|side| side.plan.clone());
        let receive = self.receiver.as_ref().map(|side| side.plan.clone());
        let accepted = radios::open(transmit, receive, context)?;
        for (side, plan) in [
            (&mut self.transmitter, accepted.transmit),
            (&mut self.receiver, accepted.receive),
        ] {
            if let (Some(side), Some(plan)) = (side, plan) {
                self.sample_rate = plan.sample_rate;
                side.plan = plan;
            }
        }
        Ok(())
    }
}
