//! This format's own settings, and the modes that they ask for.

use super::Mode;
use crate::Result;
use crate::phy::transport::ModcodSettings;

/// What is sent when no MODCOD is given.
pub const USUAL_MODCOD: &str = "qpsk:1/2";

settings! {
    #[derive(Default)]
    pub struct FrameSettings {
        /// Frames of 16200 code bits, and not 64800 [rx finds it]
        short_frames: bool = "false" => Flag;
        /// Send pilots, which help against phase noise [rx finds it]
        pilots: bool = "false" => Flag;
    }
}

settings! {
    #[derive(Default)]
    pub struct ScramblingSettings {
        /// The Gold code that scrambles the symbols, which rx must be told too [default: 0]
        gold: Option<u32> => Whole(0.0, 262_142.0), as "N";
    }
}

impl FrameSettings {
    /// The modes that are sent in turn. These settings add to what each name says.
    pub fn modes(&self, modcods: &ModcodSettings) -> Result<Vec<Mode>> {
        let mut names = modcods.names();
        if names.is_empty() {
            names.push(USUAL_MODCOD.into());
        }
        let mut modes = Vec::new();
        for name in names {
            let mut mode: Mode = name.parse()?;
            if self.short_frames {
                mode = mode.with_short_frames()?;
            }
            if self.pilots {
                mode = mode.with_pilots();
            }
            modes.push(mode);
        }
        Ok(modes)
    }
}

impl ScramblingSettings {
    pub fn code(&self) -> u32 {
        self.gold.unwrap_or(0)
    }
}
