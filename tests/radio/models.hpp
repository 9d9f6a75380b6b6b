// The radios that modules.cpp imitates, with the figures and traps that their drivers' source shows.
#pragma once
#include <SoapySDR/Types.hpp>
#include <string>
#include <vector>

struct Stage {
    std::string name;
    double least, most, step;
};

struct Path {
    std::vector<Stage> stages;
    std::vector<std::string> antennas;
};

enum Trait {
    // It has a reference input, stamps its reads, reads and writes short, and writes straight to standard error.
    UHD = 1,
    // Its queues are set by the device's arguments, and its reference input takes any setting.
    B200 = 2,
    // Its receiver starts with AGC on, and ignores its gain until that is off.
    AGC = 4,
    // It neither acknowledges the end of a burst nor reports losses.
    MUTE = 8,
    // It ignores the end of a burst, and drops its queue when it is stopped.
    ENDLESS = 16,
};

struct Model {
    SoapySDR::Kwargs listing;
    int traits;
    size_t channels;
    SoapySDR::Range frequencies;
    SoapySDR::RangeList rates;
    // Rates are this over a whole number. 0 if they are taken as they are asked for.
    double master_clock;
    // The samples in a packet, and those that it queues to transmit and to receive.
    size_t mtu, send_queue, receive_queue;
    // Full scale at the most gain, and at the least.
    double most_output_dbm, most_input_dbm;
    Path transmit, receive;
};

constexpr size_t B200_FRAME = 2044;

inline const std::vector<Model> MODELS = {
    {{{"driver", "uhd"}, {"type", "b200"}, {"product", "B210"}, {"serial", "B1"}, {"label", "B210 B1"}},
     UHD | B200, 2, {70e6, 6e9}, {{200e3, 61.44e6}}, 0, 2040, 16 * B200_FRAME, 16 * B200_FRAME, 10, -10,
     {{{"PGA", 0, 89.75, 0.25}}, {"TX/RX"}},
     {{{"PGA", 0, 76, 1}}, {"TX/RX", "RX2"}}},
    {{{"driver", "uhd"}, {"type", "usrp2"}, {"serial", "N1"}, {"label", "N210 N1"}},
     UHD, 1, {10e6, 6e9}, {{200e3, 25e6}}, 100e6, 2040, 1 << 18, 12'500'000, 15, -15,
     {{{"PGA0", 0, 31.5, 0.5}}, {"TX/RX", "CAL"}},
     {{{"PGA0", 0, 31.5, 0.5}}, {"TX/RX", "RX2", "CAL"}}},
    {{{"driver", "bladerf"}, {"serial", "F1"}, {"label", "bladeRF F1"}},
     AGC, 2, {70e6, 6e9}, {{521e3, 61.44e6}}, 0, 4096, 32 * 4096, 32 * 4096, 8, -10,
     {{{"dsa", -89, 0, 1}}, {"TX"}},
     {{{"full", 1, 62, 1}}, {"RX"}}},
    {{{"driver", "plutosdr"}, {"uri", "usb:1.2.5"}, {"label", "PlutoSDR"}},
     AGC | MUTE | ENDLESS, 1, {70e6, 6e9}, {{521e3, 61.44e6}}, 0, 1 << 16, 4 << 16, 4 << 16, 7, -10,
     {{{"PGA", 0, 89, 0}}, {"A"}},
     {{{"PGA", 0, 73, 0}}, {"A_BALANCED"}}},
    {{{"driver", "lime"}, {"serial", "L1"}, {"label", "LimeSDR L1"}},
     MUTE, 2, {100e3, 3.8e9}, {{100e3, 61.44e6}}, 0, 1020, 1 << 20, 1 << 20, 10, -10,
     {{{"PAD", 0, 52, 0}, {"IAMP", -12, 12, 0}}, {"NONE", "BAND1", "BAND2"}},
     {{{"TIA", 0, 12, 0}, {"LNA", 0, 30, 0}, {"PGA", -12, 19, 0}}, {"NONE", "LNAH", "LNAL", "LNAW", "LB1"}}},
    // It echoes back any rate, and runs at its first.
    {{{"driver", "airspy"}, {"serial", "A1"}, {"label", "AirSpy A1"}},
     0, 1, {24e6, 1.8e9}, {{10e6, 10e6}, {2.5e6, 2.5e6}}, 0, 1 << 16, 0, 8 << 16, 0, -25,
     {},
     {{{"LNA", 0, 15, 0}, {"MIX", 0, 15, 0}, {"VGA", 0, 15, 0}}, {"RX"}}},
    // No profile knows this one.
    {{{"driver", "stranger"}, {"serial", "S1"}, {"label", "Stranger S1"}},
     AGC, 1, {400e6, 1e9}, {{5e6, 5e6}, {12e6, 12e6}}, 0, 3000, 1 << 19, 1 << 19, 0, -20,
     {{{"DRIVER", 0, 6, 3}, {"ATT", -40, 0, 0.5}}, {"OUT"}},
     {{{"IF", -10, 50, 2}}, {"IN"}}},
};
