//! The radio keys, as a plan for each direction.

use crate::Result;
use crate::flowgraph::{Description, Role};
use crate::io::radio::{Direction, Plan, Profile, Request};

pub fn plan(
    description: &Description,
    direction: Direction,
    symbol_rate: f64,
    rolloff: f64,
    role: Role,
) -> Result<Option<Plan>> {
    let receiving = direction == Direction::Receive;
    let own = |key: &str, shared: &str| description.text(key).or(description.text(shared));
    let flag_wins = role == Role::Receive
        && description.is_direct("radio")
        && !description.is_direct("rx_radio");
    let Some(name) = (if receiving && !flag_wins {
        own("rx_radio", "radio")
    } else {
        description.text("radio")
    }) else {
        return Ok(None);
    };
    let profile = Profile::open(name)?;
    let frequency = description.get("frequency").ok_or_else(|| {
        invalid!("a radio needs --frequency, such as 915M; there is no default, so choose one that you may use")
    })?;
    let other_radio = role == Role::Link && description.text("rx_radio").is_some();
    let gain = if receiving { "rx_gain" } else { "tx_gain" };
    let request = Request {
        frequency,
        symbol_rate,
        rolloff,
        sample_rate: description.get("sample_rate"),
        offset: description.get("offset"),
        bandwidth: description.get("bandwidth"),
        device: match (
            receiving,
            other_radio,
            role == Role::Receive && description.is_direct("device"),
        ) {
            (false, _, _) | (_, _, true) => description.text("device"),
            (true, true, _) => description.text("rx_device"),
            (true, false, _) => own("rx_device", "device"),
        },
        gain: if description.is_direct("gain") {
            description.text("gain")
        } else {
            own(gain, "gain")
        },
        antenna: description
            .text("antenna")
            .filter(|_| receiving || role != Role::Link),
        clock_source: description.text("clock_source"),
        bias_tee: description.flag("bias_tee") && (receiving || role != Role::Link),
    };
    let mut plan = Plan::new(profile, direction, request)?;
    if receiving
        && role == Role::Link
        && !plan.profile.full_duplex
        && description.text("rx_device").is_none()
    {
        // --device named the transmitter, so the receiver is the other one.
        plan.device.0.remove("serial");
    }
    Ok(Some(plan))
}
