//! The radio keys, as a plan for each direction.

use crate::Result;
use crate::blueprint::radios::RadioPort;
use crate::flowgraph::{Description, RadioSettings};
use crate::io::radio::{Direction, Plan, Profile, Request};
use crate::setting::{Given, Role};

/// One direction of a radio: as it is planned, and as a block's settings.
#[derive(Clone, Debug)]
pub struct RadioSide {
    pub plan: Plan,
    pub port: RadioPort,
}

/// The rates that a radio is asked for.
#[derive(Clone, Copy)]
pub struct Rates {
    pub symbol_rate: f64,
    pub sample_rate: Option<f64>,
    pub rolloff: f64,
}

/// Picks this direction's keys out of those that a link has for two.
fn own_settings(
    description: &Description,
    direction: Direction,
    role: Role,
) -> Result<RadioSettings> {
    let mut own: RadioSettings = description.read()?;
    let flag_wins = |key: &str| role == Role::Receive && description.is_direct(key);
    let directed_gain = match direction {
        Direction::Transmit => own.tx_gain.take(),
        Direction::Receive => own.rx_gain.take(),
    };
    if !description.is_direct("gain") {
        own.gain = directed_gain.or(own.gain);
    }
    if direction == Direction::Transmit {
        if role == Role::Link {
            own.antenna = None;
            own.bias_tee = false;
        }
        return Ok(own);
    }
    if role == Role::Link && own.rx_radio.is_some() {
        own.device = own.rx_device.clone();
    } else if !flag_wins("device") {
        own.device = own.rx_device.clone().or(own.device);
    }
    if !flag_wins("radio") || description.is_direct("rx_radio") {
        own.radio = own.rx_radio.take().or(own.radio);
    }
    Ok(own)
}

pub fn plan(
    description: &Description,
    direction: Direction,
    rates: Rates,
    role: Role,
) -> Result<Option<RadioSide>> {
    let own = own_settings(description, direction, role)?;
    let Some(name) = &own.radio else {
        return Ok(None);
    };
    let profile = Profile::open(name)?;
    let frequency = own.frequency.ok_or_else(|| {
        invalid!("a radio needs --frequency, such as 915M; there is no default, so choose one that you may use")
    })?;
    let request = Request {
        frequency,
        symbol_rate: rates.symbol_rate,
        rolloff: rates.rolloff,
        sample_rate: rates.sample_rate,
        offset: own.offset,
        bandwidth: own.bandwidth,
        device: own.device.as_deref(),
        gain: own.gain.as_deref(),
        antenna: own.antenna.as_deref(),
        clock_source: own.clock_source.as_deref(),
        bias_tee: own.bias_tee,
    };
    let mut plan = Plan::new(profile, direction, request)?;
    let is_second_radio =
        direction == Direction::Receive && role == Role::Link && !plan.profile.full_duplex;
    if is_second_radio && own.rx_device.is_none() {
        // --device named the transmitter, so the receiver is the other one.
        plan.device.0.remove("serial");
    }
    let port = RadioPort {
        offset: plan.offset,
        bandwidth: plan.bandwidth,
        device: Some(plan.device.to_string()),
        gain: own.gain,
        antenna: own.antenna,
        clock_source: own.clock_source,
        bias_tee: own.bias_tee,
        symbol_rate: Some(rates.symbol_rate),
        rolloff: Some(rates.rolloff),
        ..RadioPort::new(name, frequency, plan.sample_rate)
    };
    Ok(Some(RadioSide { plan, port }))
}
