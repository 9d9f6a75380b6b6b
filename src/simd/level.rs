//! Which instruction set to use, and how to run a kernel on it.

use crate::Result;
use std::sync::OnceLock;

/// The levels that this architecture can have, slowest first. A processor with one of them has all those before it.
const NAMES: &[&str] = if cfg!(target_arch = "x86_64") {
    &["scalar", "avx2", "avx512"]
} else if cfg!(target_arch = "aarch64") {
    &["scalar", "neon"]
} else {
    &["scalar"]
};

/// An instruction set. Each vector variant holds proof that the processor has it.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    Scalar,
    #[cfg(target_arch = "aarch64")]
    Neon(super::neon::Neon),
    #[cfg(target_arch = "x86_64")]
    Avx2(super::x86::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(super::x86::Avx512),
}

impl Level {
    /// Every level that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        let detected = [
            Some(Self::Scalar),
            #[cfg(target_arch = "aarch64")]
            super::neon::Neon::detect().map(Self::Neon),
            #[cfg(target_arch = "x86_64")]
            super::x86::Avx2::detect().map(Self::Avx2),
            #[cfg(target_arch = "x86_64")]
            super::x86::Avx512::detect().map(Self::Avx512),
        ];
        detected.into_iter().flatten().collect()
    }

    /// The same for a test, which reports the levels of this architecture that it has to skip.
    #[cfg(test)]
    pub fn tested() -> Vec<Self> {
        use std::io::Write;
        thread_local!(static REPORTED: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
        let levels = Self::available();
        if REPORTED.replace(true) {
            return levels;
        }
        let thread = std::thread::current();
        let test = thread.name().unwrap_or("a test");
        for name in &NAMES[levels.len()..] {
            // The test harness hides what eprintln! writes.
            writeln!(
                std::io::stderr(),
                "skipped: {test} on {name}, which this processor lacks"
            )
            .unwrap();
        }
        levels
    }

    /// The best level that `TRELLINK_SIMD` allows.
    pub fn from_environment() -> Result<Self> {
        Self::capped(&std::env::var("TRELLINK_SIMD").unwrap_or_default())
    }

    /// The best level up to the one named. A blank allows them all.
    pub(super) fn capped(cap: &str) -> Result<Self> {
        let cap = cap.trim().to_ascii_lowercase();
        let mut levels = Self::available();
        if !cap.is_empty() {
            let Some(rank) = NAMES.iter().position(|name| *name == cap) else {
                return Err(invalid!(
                    "TRELLINK_SIMD is {cap:?}; on {} use {}, or unset it",
                    std::env::consts::ARCH,
                    NAMES.join(" or ")
                ));
            };
            levels.truncate(rank + 1);
        }
        Ok(levels[levels.len() - 1])
    }

    /// The level in use. A cap that cannot be read is taken as the lowest.
    pub fn best() -> Self {
        static BEST: OnceLock<Level> = OnceLock::new();
        *BEST.get_or_init(|| Self::from_environment().unwrap_or(Self::Scalar))
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar => "scalar",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
        }
    }

    /// AVX2 in place of AVX-512, for a kernel that was measured to be faster when it is compiled for that.
    pub fn up_to_256_bits(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Self::Avx512(token) = self {
            return Self::Avx2(token.avx2());
        }
        self
    }

    /// Whether registers hold 256 bits or more. The portable code gets 128 from the compiler, as many as NEON has.
    pub fn is_wide(self) -> bool {
        cfg!(target_arch = "x86_64") && !matches!(self, Self::Scalar)
    }
}

/// The name of the instruction set that the decoders and filters use: `avx512`, `avx2`, `neon` or `scalar`.
///
/// It is the best that the processor has and that the environment variable `TRELLINK_SIMD` allows. A name in that
/// variable that is unknown, or is another architecture's, is an error here; the rest of the library then falls back to
/// `scalar`.
///
/// ```
/// let name = trellink::instruction_set()?;
/// assert!(["avx512", "avx2", "neon", "scalar"].contains(&name));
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
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Level::Neon(token) => token.run(
                #[inline(always)]
                |$simd| $body,
            ),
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
