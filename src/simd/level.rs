//! Which instruction set to use, and how to run a kernel on it.

#[cfg(target_arch = "x86_64")]
use super::{avx2::Avx2, avx512::Avx512};
use crate::Result;
use std::sync::OnceLock;

/// An instruction set. The x86 variants hold proof that the processor has it.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    Scalar,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

impl Level {
    /// Every level that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        let detected = [
            Some(Self::Scalar),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(Self::Avx512),
        ];
        detected.into_iter().flatten().collect()
    }

    /// The same for a test, which reports the levels that it has to skip.
    #[cfg(test)]
    pub fn tested() -> Vec<Self> {
        use std::io::Write;
        thread_local!(static REPORTED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        let levels = Self::available();
        if REPORTED.replace(true) {
            return levels;
        }
        for name in ["avx2", "avx512"] {
            if levels.iter().all(|level| level.name() != name) {
                let thread = std::thread::current();
                let test = thread.name().unwrap_or("a test");
                // The test harness hides what eprintln! writes.
                writeln!(
                    std::io::stderr(),
                    "skipped: {test} on {name}, which this processor lacks"
                )
                .unwrap();
            }
        }
        levels
    }

    /// The best level that `TRELLINK_SIMD` allows.
    pub fn from_environment() -> Result<Self> {
        let cap = std::env::var("TRELLINK_SIMD")
            .unwrap_or_default()
            .trim()
            .to_ascii_lowercase();
        let rank = match cap.as_str() {
            "scalar" => 0,
            "avx2" => 1,
            "avx512" | "" => 2,
            _ => {
                return Err(invalid!(
                    "TRELLINK_SIMD is {cap:?}; use scalar, avx2 or avx512, or unset it"
                ));
            }
        };
        let levels = Self::available();
        Ok(levels[rank.min(levels.len() - 1)])
    }

    /// The level in use. A cap that cannot be read is taken as the lowest.
    pub fn best() -> Self {
        static BEST: OnceLock<Level> = OnceLock::new();
        *BEST.get_or_init(|| Self::from_environment().unwrap_or(Self::Scalar))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }
}

/// The name of the instruction set that the decoders and filters use: `avx512`, `avx2` or `scalar`.
///
/// It is the best that the processor has and that the environment variable `TRELLINK_SIMD` allows. An unknown name in
/// that variable is an error here; the rest of the library then falls back to `scalar`.
///
/// ```
/// let name = trellink::instruction_set()?;
/// assert!(name.starts_with("avx") || name == "scalar");
/// # Ok::<(), trellink::Error>(())
/// ```
pub fn instruction_set() -> Result<&'static str> {
    Level::from_environment()?;
    Ok(Level::best().name())
}

/// Compiles the body once per level and runs the chosen one. Whatever it calls must be `#[inline(always)]`.
macro_rules! dispatch {
    ($level:expr, |$simd:pat_param| $body:expr) => {
        match $level {
            $crate::simd::Level::Scalar => {
                let $simd = $crate::simd::Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2(token) => token.run(
                #[inline(always)]
                |$simd| $body,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512(token) => token.run(
                #[inline(always)]
                |$simd| $body,
            ),
        }
    };
}
