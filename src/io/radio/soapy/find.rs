//! Lists the attached devices, and chooses among them.

use crate::Result;
use crate::io::radio::arguments::Arguments;
use crate::io::radio::plan::Plan;
use crate::measure::Monitor;

pub fn to_soapy(arguments: &Arguments) -> soapysdr::Args {
    let pairs = arguments.0.iter();
    pairs
        .map(|(key, value)| (key.as_str(), value.as_str()))
        .collect()
}

fn from_soapy(listing: &soapysdr::Args) -> Arguments {
    let pairs = listing.iter();
    Arguments(
        pairs
            .map(|(key, value)| (key.into(), value.into()))
            .collect(),
    )
}

/// Lists the radios that match `filter`. Unless it names a driver, every driver is asked, and some search the network.
pub fn attached(filter: &Arguments) -> Result<Vec<Arguments>> {
    // The log is the only place where a HackRF's driver reports a refused gain or frequency.
    soapysdr::configure_logging();
    let found = soapysdr::enumerate(to_soapy(filter)).map_err(|error| {
        failed!("cannot list radios: {error}; check SoapySDR with SoapySDRUtil --info")
    })?;
    tracing::debug!(%filter, found = found.len(), "radios listed");
    Ok(found.iter().map(from_soapy).collect())
}

/// The one or more devices that a plan could mean, each with enough arguments to open that one alone.
fn candidates(plan: &Plan) -> Result<Vec<Arguments>> {
    let mut candidates = Vec::new();
    for listing in attached(&plan.device)? {
        let mut arguments = plan.device.clone();
        for key in ["serial", "addr"] {
            if let Some(value) = listing.get(key) {
                arguments.0.insert(key.into(), value.into());
            }
        }
        candidates.push(arguments);
    }
    if candidates.is_empty() {
        return Err(failed!(
            "no radio matches {}; check that it is plugged in, not in use, and that its SoapySDR module is installed (`trellink devices` lists what is found)",
            plan.device
        ));
    }
    Ok(candidates)
}

pub fn transmitter(plan: &Plan) -> Result<Arguments> {
    let mut found = candidates(plan)?;
    let list: String = found.iter().map(|device| format!("\n  {device}")).collect();
    require!(
        found.len() == 1,
        "{} radios match, and trellink never guesses which to transmit on; give --device one of:{list}",
        found.len()
    );
    Ok(found.remove(0))
}

/// Prefers the transmitter's own device if that is full duplex, and any other if it is not.
pub fn receiver(
    plan: &Plan,
    transmitter: Option<&Arguments>,
    monitor: &Monitor,
) -> Result<Arguments> {
    let transmitter = transmitter.map(Arguments::identity);
    let transmits = |device: &Arguments| Some(device.identity()) == transmitter;
    let mut found = candidates(plan)?;
    found.sort_by_key(|device| transmits(device) != plan.profile.full_duplex);
    require!(
        plan.profile.full_duplex || !transmits(&found[0]),
        "{} is half duplex, so a link needs two radios; name them with --device serial=… and --rx-device serial=…",
        plan.profile.name
    );
    if found.len() > 1 {
        monitor.notice(format!(
            "{} radios match; receiving on {}",
            found.len(),
            found[0]
        ));
    }
    Ok(found.remove(0))
}
