//! Listens to a recording for the air formats that are audio.
//!
//! Such a format has one carrier and one symbol rate, and fills most of its band, which leaves a survey of the spectrum
//! little noise to measure it against. So its recogniser is given the samples directly.

use super::Description;
use super::keys::formats;
use super::search::Discovery;
use crate::Result;
use crate::dsp::Waveform;
use crate::io::Recording;
use crate::io::memory::file_length;
use crate::measure::Monitor;
use crate::phy::Audio;
use crate::setting::Role;
use std::path::Path;

/// The seconds that are listened to, and the highest sample rate that counts as audio.
const MOST_SECONDS: f64 = 120.0;
const MOST_SAMPLE_RATE: f64 = 192e3;

/// The samples between two chances to stop listening.
const CHUNK: usize = 1 << 13;

fn is_heard(description: &Description, audio: &Audio, recording: &mut Recording) -> Option<()> {
    let settings = super::Settings::resolve(description, Role::Receive, Some(recording)).ok()?;
    let sample_rate = settings.sample_rate();
    let is_bare_iq =
        recording.format.complex && recording.raw && description.text("sample_rate").is_none();
    if sample_rate > MOST_SAMPLE_RATE || is_bare_iq {
        return None;
    }
    let waveform = Waveform::new(sample_rate / audio.symbol_rate, audio.rolloff).ok()?;
    let waveform = waveform.with_carrier(audio.carrier / sample_rate).ok()?;
    let mut recogniser = settings.format.recogniser(&waveform).ok()?;
    let mut samples = Vec::new();
    for _ in 0..(MOST_SECONDS * sample_rate) as usize / CHUNK {
        let count = recording.hold(CHUNK);
        recording.copy_held(0..count, &mut samples);
        recording.pass_over(count);
        for sample in &mut samples {
            sample.im = 0.0;
        }
        let is_last = count < CHUNK;
        if recogniser.hear(&samples, is_last).is_some() {
            return Some(());
        }
        if is_last {
            break;
        }
    }
    None
}

/// The format that a survey has found, if it is audio. Its waveform is then the preset one, and not the one measured.
pub(super) fn audio_found(discovery: &Discovery) -> Option<&'static str> {
    let (_, framing) = discovery.values.iter().find(|(key, _)| *key == "framing")?;
    let mut audio = formats()
        .into_iter()
        .filter(|family| family.audio.is_some());
    Some(
        audio
            .find(|family| family.about.name == framing)?
            .about
            .name,
    )
}

pub(super) fn found_note(framing: &str) -> String {
    format!("found in the recording: --framing {framing}")
}

impl Description {
    /// If no format has been named and one that is audio is heard in the file to be received: these settings with that
    /// format, and a note that says so.
    pub(super) fn heard_as_audio(&self, role: Role) -> Option<(Self, String)> {
        let is_file = file_length(Path::new(self.text("input")?)).is_some();
        if role != Role::Receive || !is_file || self.text("framing").is_some() {
            return None;
        }
        let stated_rate = self
            .text("sample_rate")
            .and_then(|rate| rate.parse::<f64>().ok());
        if stated_rate.is_some_and(|rate| rate > MOST_SAMPLE_RATE) {
            return None;
        }
        for family in formats() {
            let Some(audio) = family.audio else {
                continue;
            };
            let mut description = self.clone();
            description.overrule("framing", family.about.name).ok()?;
            let mut recording = description.open_recording(role, &Monitor::new()).ok()??;
            let is_named = recording.settings.iter().any(|(key, _)| key == "framing");
            if !recording.is_on_disk || is_named {
                return None;
            }
            if is_heard(&description, &audio, &mut recording).is_some() {
                return Some((description, found_note(family.about.name)));
            }
        }
        None
    }

    /// Advice for a run that names another format, if one that is audio is heard in its file. A survey can miss that, since
    /// V.17's long training passes for a test pattern.
    pub(super) fn audio_advice(&self, given: &[String]) -> Option<String> {
        self.text("framing")?;
        let mut open = self.clone();
        open.retain(|key, _| ["input", "format", "sample_rate"].contains(&key.name));
        open.scheme = None;
        let (heard, _) = open.heard_as_audio(Role::Receive)?;
        let remedy = format!("give --framing {}", heard.text("framing")?);
        if given.iter().any(|line| line.starts_with(&remedy)) {
            return None;
        }
        Some(format!("{remedy}: there is a signal in that format"))
    }

    /// The file to be scanned, opened as audio, if such a format is heard in it.
    pub(super) fn open_heard_audio(&self, monitor: &Monitor) -> Result<Option<Recording>> {
        let Some((description, _)) = self.heard_as_audio(Role::Receive) else {
            return Ok(None);
        };
        let mut recording = description.open_recording(Role::Receive, monitor)?;
        if let Some(recording) = &mut recording
            && self.text("sample_rate").is_none()
        {
            let usual = description.audio().map(|(_, audio)| audio.sample_rate);
            recording.sample_rate = recording.sample_rate.or(usual);
        }
        Ok(recording)
    }
}
