"""The keyword arguments of each function, for type checkers and editors. A test holds them to the command's flags."""

from typing import TypedDict

from ._flags import Setting
from ._scheme import Scheme


class _Impairments(TypedDict, total=False):
    """The simulated channel."""

    ebn0: Setting
    esn0: Setting
    cfo: Setting
    drift: Setting
    wander: Setting
    wander_period: Setting
    retune: Setting
    retune_every: Setting
    phase: Setting
    phase_noise: Setting
    clock_ppm: Setting
    echo: Setting
    neighbour: Setting
    tone: Setting
    carrier_leak: Setting
    noise_bursts: Setting
    fading: Setting
    rician: Setting
    dc_offset: Setting
    iq_gain: Setting
    iq_phase: Setting
    mirror: Setting
    clip: Setting
    adc_bits: Setting
    drop: Setting
    drop_every: Setting


class SymbolChannelFlags(_Impairments, total=False):
    """Those of `Scheme.channel`."""

    seed: Setting
    symbol_rate: Setting


class ChannelFlags(SymbolChannelFlags, total=False):
    """Those of `channel`."""

    sample_rate: Setting
    rolloff: Setting


class _EitherEnd(TypedDict, total=False):
    """What a transmitter and a receiver both take."""

    log: Setting
    scheme: Setting | Scheme
    outer: Setting
    decision: Setting
    symbol_rate: Setting
    sample_rate: Setting
    rolloff: Setting
    axes: Setting
    carrier: Setting
    baseband: Setting
    bits: Setting
    duration: Setting
    seed: Setting
    realtime: Setting
    input: Setting
    format: Setting
    frequency: Setting
    device: Setting
    antenna: Setting
    bandwidth: Setting
    offset: Setting
    clock_source: Setting
    ppm: Setting
    channel: Setting
    stream_args: Setting
    bias_tee: Setting
    framing: Setting
    modulation: Setting
    deviation: Setting
    bt: Setting
    spread: Setting
    modcod: Setting
    puncture: Setting
    differential: Setting
    precoding: Setting
    prefix: Setting
    short_frames: Setting
    pilots: Setting
    gold: Setting
    ccsds_code: Setting
    frame_bytes: Setting
    interleave: Setting
    rs_basis: Setting
    randomiser: Setting
    bit_rate: Setting
    pattern: Setting
    generators: Setting


class _Receiving(_EitherEnd, total=False):
    """What a receiver takes, alone or in a link."""

    search: Setting
    raw_receiver: Setting
    threads: Setting
    max_ber: Setting
    output: Setting
    record: Setting
    radio: Setting
    rx_gain: Setting
    rx_radio: Setting
    rx_device: Setting
    rx_sample_rate: Setting
    rx_clock_source: Setting
    rx_ppm: Setting
    rx_channel: Setting
    rx_stream_args: Setting


class TransmitFlags(_EitherEnd, _Impairments, total=False):
    """Those of `transmit`."""

    backoff: Setting
    repeat: Setting
    tx_gain: Setting
    training: Setting
    echo_protection: Setting
    invert: Setting
    insert_errors: Setting
    gain: Setting


class ReceiveFlags(_Receiving, total=False):
    """Those of `receive` and of a `Receiver`."""

    gain: Setting


class LinkFlags(_Receiving, _Impairments, total=False):
    """Those of `link`."""

    backoff: Setting
    repeat: Setting
    arq: Setting
    adaptive: Setting
    duplex: Setting
    turnaround: Setting
    timeout: Setting
    delay: Setting
    return_esn0: Setting
    tx_gain: Setting
    training: Setting
    echo_protection: Setting
    invert: Setting
    insert_errors: Setting


class RunFlags(TypedDict, total=False):
    """Those of `run`."""

    log: Setting
    set: Setting
    bits: Setting
    duration: Setting
    seed: Setting
    threads: Setting
    max_ber: Setting
    ebn0: Setting


class SweepFlags(TypedDict, total=False):
    """Those of `sweep`."""

    outer: Setting
    decision: Setting
    traceback: Setting
    bits: Setting
    errors: Setting
    seed: Setting
    threads: Setting
    target_ber: Setting
    no_refine: Setting
    waveform: Setting
    fading: Setting
    rician: Setting
    spread: Setting
    cfo: Setting
    clock_ppm: Setting
    phase_noise: Setting
    set: Setting
    output: Setting
    resume: Setting
    shard: Setting
    merge: Setting
    axis: Setting
    measure: Setting
    title: Setting
    max_gain: Setting
    add_noise: Setting
    gains: Setting
    repeat: Setting
    framing: Setting
    modulation: Setting
    deviation: Setting
    bt: Setting
    modcod: Setting
    puncture: Setting
    differential: Setting
    precoding: Setting
    prefix: Setting
    short_frames: Setting
    pilots: Setting
    gold: Setting
    ccsds_code: Setting
    frame_bytes: Setting
    interleave: Setting
    rs_basis: Setting
    randomiser: Setting
    bit_rate: Setting
    training: Setting
    echo_protection: Setting
    pattern: Setting
    invert: Setting
    insert_errors: Setting
    generators: Setting
    symbol_rate: Setting
    sample_rate: Setting
    rolloff: Setting
    search: Setting
    raw_receiver: Setting
    backoff: Setting
    format: Setting
    record: Setting
    radio: Setting
    frequency: Setting
    device: Setting
    gain: Setting
    tx_gain: Setting
    rx_gain: Setting
    rx_radio: Setting
    rx_device: Setting
    antenna: Setting
    bandwidth: Setting
    offset: Setting
    clock_source: Setting
    ppm: Setting
    channel: Setting
    stream_args: Setting
    rx_sample_rate: Setting
    rx_clock_source: Setting
    rx_ppm: Setting
    rx_channel: Setting
    rx_stream_args: Setting
    bias_tee: Setting
    input: Setting
    duration: Setting
    arq: Setting
    adaptive: Setting
    esn0: Setting


class AnalyzeFlags(TypedDict, total=False):
    """Those of `analyze`."""

    outer: Setting
    output: Setting
    ebn0: Setting
    search: Setting
    states: Setting
    constellation: Setting


class ScanFlags(TypedDict, total=False):
    """Those of `scan`."""

    output: Setting
    format: Setting
    radio: Setting
    device: Setting
    gain: Setting
    clock_source: Setting
    ppm: Setting
    channel: Setting
    stream_args: Setting
    bias_tee: Setting
    input: Setting
    sample_rate: Setting
    duration: Setting
    frequency: Setting
    bandwidth: Setting
    antenna: Setting
