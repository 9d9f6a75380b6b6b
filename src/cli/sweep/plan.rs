//! Turns the flags into sweeps. Whatever could be refused is refused here, before anything is simulated.

use super::ebn0::{self, MAX_POINTS};
use super::options::Options;
use super::waveform::Channel;
use crate::analysis::{Awgn, Shard, Sweep};
use crate::cli::analyze::{DEFAULT_SCHEME, outer_code};
use crate::text::{quoted, whole};
use crate::{Decision, Result, Scheme};
use clap::ArgMatches;

const MAX_TRACEBACK: f64 = 1e5;
/// Just above the largest 64-bit number.
const MAX_SEED: f64 = 1.9e19;

pub struct Plan {
    pub schemes: Vec<Scheme>,
    /// One for each curve; none with `--merge`.
    pub sweeps: Vec<Sweep>,
    pub ebn0_db: Vec<f64>,
}

/// The flags that all of the sweeps share.
pub struct Shared {
    bits: Option<u64>,
    errors: Option<u64>,
    traceback: Option<usize>,
    threads: Option<u64>,
    seed: Option<u64>,
    shard: Option<Shard>,
    refined_ber: Option<f64>,
    channel: Option<Channel>,
    /// Whether the schemes are only the default, which an air format with its own code passes over.
    is_scheme_assumed: bool,
}

pub fn count(flag: &str, text: Option<&str>, least: f64, most: f64) -> Result<Option<u64>> {
    let Some(text) = text else {
        return Ok(None);
    };
    let count = whole(text, least, most).map_err(|error| error.at(flag))?;
    Ok(Some(count))
}

fn shard(text: &str) -> Result<Shard> {
    let Some((index, total)) = text.split_once('/') else {
        return Err(invalid!("{} is not I/N; write it like 2/8", quoted(text)));
    };
    let total = whole(total, 1.0, Shard::MAX_TOTAL as f64)?;
    Shard::new(whole(index, 0.0, total as f64)?, total)
}

pub fn schemes(options: &Options) -> Result<Vec<Scheme>> {
    if options.is_merging() {
        return Ok(Vec::new());
    }
    let outer = outer_code(options.outer.as_deref())?;
    let mut names: Vec<&str> = options.scheme.iter().map(String::as_str).collect();
    if names.is_empty() {
        names.push(DEFAULT_SCHEME);
    }
    let mut schemes = Vec::new();
    for name in names {
        let mut scheme = name.parse::<Scheme>();
        if let Some(outer) = outer {
            scheme = scheme.and_then(|inner| inner.with_outer(outer));
        }
        schemes.push(scheme.map_err(|error| error.at("--scheme"))?);
    }
    Ok(schemes)
}

fn decisions(options: &Options) -> Result<Vec<Decision>> {
    let mut decisions = Vec::new();
    for name in &options.decision {
        let decision = name.parse::<Decision>();
        decisions.push(decision.map_err(|error| error.at("--decision"))?);
    }
    if decisions.is_empty() {
        decisions.push(Decision::Soft);
    }
    Ok(decisions)
}

impl Shared {
    pub fn new(options: &Options, target_ber: f64) -> Result<Self> {
        let max_count = Sweep::MAX_COUNT as f64;
        let max_threads = Sweep::MAX_THREADS as f64;
        let traceback = options.traceback.as_deref();
        let traceback = count("--traceback", traceback, 1.0, MAX_TRACEBACK)?;
        let mut shared = Self {
            bits: count("--bits", options.bits.as_deref(), 1.0, max_count)?,
            errors: count("--errors", options.errors.as_deref(), 1.0, max_count)?,
            traceback: traceback.map(|steps| steps as usize),
            threads: count("--threads", options.threads.as_deref(), 1.0, max_threads)?,
            seed: count("--seed", options.seed.as_deref(), 0.0, MAX_SEED)?,
            shard: None,
            refined_ber: None,
            channel: None,
            is_scheme_assumed: options.scheme.is_empty() && options.outer.is_none(),
        };
        // Shards would each add other points, which could not be added up.
        if let Some(text) = &options.shard {
            shared.shard = Some(shard(text).map_err(|error| error.at("--shard"))?);
        } else if !options.no_refine {
            shared.refined_ber = Some(target_ber);
        }

        Ok(shared)
    }

    fn bare_sweep(&self, scheme: &Scheme, decision: Decision) -> Result<Sweep> {
        if let Some(channel) = &self.channel {
            let named = if self.is_scheme_assumed {
                None
            } else {
                Some(scheme)
            };
            return channel.sweep(named, decision, self.traceback);
        }
        let mut experiment = Awgn::new(scheme).decision(decision);
        if let Some(steps) = self.traceback {
            experiment = experiment.traceback(steps);
        }
        Ok(Sweep::new(experiment))
    }

    pub fn applied_to(&self, mut sweep: Sweep) -> Sweep {
        if let Some(bits) = self.bits {
            sweep = sweep.bits(bits);
        }
        if let Some(errors) = self.errors {
            sweep = sweep.errors(errors);
        }
        if let Some(threads) = self.threads {
            sweep = sweep.threads(threads as usize);
        }
        if let Some(seed) = self.seed {
            sweep = sweep.seed(seed);
        }
        if let Some(shard) = self.shard {
            sweep = sweep.shard(shard);
        }
        if let Some(ber) = self.refined_ber {
            sweep = sweep.refine_at(ber);
        }
        sweep
    }
}

impl Plan {
    pub fn new(options: &Options, matches: &ArgMatches, target_ber: f64) -> Result<Self> {
        let schemes = schemes(options)?;
        let ebn0_db = ebn0::values(&options.ebn0, Sweep::EBN0_RANGE_DB)
            .map_err(|error| error.at("--ebn0"))?;
        let decisions = decisions(options)?;
        require!(
            ebn0_db.len() * schemes.len() * decisions.len() <= MAX_POINTS,
            "this sweep is over the limit of {MAX_POINTS} points; split it"
        );
        let mut shared = Shared::new(options, target_ber)?;
        if options.runs_whole_modem() {
            shared.channel = Some(Channel::new(options, matches)?);
        }
        let mut sweeps: Vec<Sweep> = Vec::new();
        let mut setups = Vec::new();
        for scheme in &schemes {
            for &decision in &decisions {
                let sweep = shared.applied_to(shared.bare_sweep(scheme, decision)?);
                sweep.check()?;
                if !setups.contains(&sweep.setup()) {
                    setups.push(sweep.setup());
                    sweeps.push(sweep);
                }
            }
        }
        Ok(Self {
            schemes,
            sweeps,
            ebn0_db,
        })
    }
}
