// Stands in for librtlsdr under the real SoapyRTLSDR driver, when preloaded: one dongle with an R820T tuner.
//
// Above 2.4 MS/s it drops samples and says nothing, as the real one does. Its tuner starts with its own AGC on, and
// has only certain gains.
#include "air.hpp"
#include <cstring>
#include <rtl-sdr.h>

constexpr double RELIABLE_RATE = 2.4e6;
// The samples that are dropped after each buffer at a higher rate.
constexpr int DROPPED = 100;
constexpr double MOST_INPUT_DBM = -25;
// In tenths of a decibel.
const std::vector<int> GAINS = {0,   9,   14,  27,  37,  77,  87,  125, 144, 157, 166, 197, 207, 229, 254,
                                280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496};

struct rtlsdr_dev {
    uint32_t rate = 2048000, frequency = 0;
    std::atomic<int> gain{0};
    std::atomic<bool> is_manual{false}, running{false};

    air::Tuner tuner() const {
        const double gain_db = (is_manual ? gain.load() : GAINS.back()) / 10.0;
        return {double(frequency), MOST_INPUT_DBM - gain_db, 6 + std::max(0.0, 30 - gain_db) / 2};
    }
};

static int told(const char *what, double value) {
    air::log(what, value);
    return 0;
}

extern "C" {
int rtlsdr_read_async(rtlsdr_dev *device, rtlsdr_read_async_cb_t callback, void *context, uint32_t, uint32_t length) {
    air::claim_thread();
    air::Listener listener;
    std::vector<air::Sample> samples(length / 2);
    std::vector<unsigned char> bytes(length);
    listener.begin(device->rate);
    for (air::Pace pace; device->running;) {
        const air::Tuner tuner = device->tuner();
        pace.advance(double(samples.size()) / device->rate);
        listener.listen(samples.data(), samples.size(), tuner);
        if (device->rate > RELIABLE_RATE) listener.skip(DROPPED);
        const float *values = reinterpret_cast<float *>(samples.data());
        for (size_t i = 0; i < length; i++) bytes[i] = air::quantise(values[i], 128) + 128;
        air::await_program();
        callback(bytes.data(), length, context);
    }
    listener.end();
    return 0;
}

int rtlsdr_get_device_usb_strings(uint32_t, char *maker, char *product, char *serial) {
    strcpy(maker, "Realtek");
    strcpy(product, "RTL2838UHIDIR");
    strcpy(serial, "00000001");
    return 0;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev *, int *gains) {
    if (gains) std::copy(GAINS.begin(), GAINS.end(), gains);
    return GAINS.size();
}

int rtlsdr_set_tuner_gain(rtlsdr_dev *device, int tenths) {
    device->gain = *std::lower_bound(GAINS.begin(), GAINS.end() - 1, tenths);
    return told("gain", device->gain / 10.0);
}

uint32_t rtlsdr_get_device_count() { return 1; }
const char *rtlsdr_get_device_name(uint32_t) { return "Generic RTL2832U OEM"; }
int rtlsdr_get_index_by_serial(const char *) { return 0; }
int rtlsdr_open(rtlsdr_dev **device, uint32_t) { return *device = new rtlsdr_dev, 0; }
int rtlsdr_close(rtlsdr_dev *device) { return delete device, 0; }
int rtlsdr_reset_buffer(rtlsdr_dev *device) { return device->running = true, 0; }
int rtlsdr_cancel_async(rtlsdr_dev *device) { return device->running = false, 0; }
enum rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev *) { return RTLSDR_TUNER_R820T; }
int rtlsdr_get_tuner_gain(rtlsdr_dev *device) { return device->gain; }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev *device, int manual) { return told("manual", device->is_manual = manual); }
int rtlsdr_set_center_freq(rtlsdr_dev *device, uint32_t hertz) { return told("frequency", device->frequency = hertz); }
uint32_t rtlsdr_get_center_freq(rtlsdr_dev *device) { return device->frequency; }
int rtlsdr_set_sample_rate(rtlsdr_dev *device, uint32_t rate) { return told("rate", device->rate = rate); }
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev *device) { return device->rate; }
int rtlsdr_get_freq_correction(rtlsdr_dev *) { return 0; }
int rtlsdr_set_freq_correction(rtlsdr_dev *, int ppm) { return told("correction", ppm); }
int rtlsdr_set_agc_mode(rtlsdr_dev *, int on) { return told("digital_agc", on); }
int rtlsdr_set_bias_tee(rtlsdr_dev *, int on) { return told("bias_tee", on); }
int rtlsdr_set_direct_sampling(rtlsdr_dev *, int on) { return told("direct_sampling", on); }
int rtlsdr_set_offset_tuning(rtlsdr_dev *, int on) { return told("offset_tuning", on); }
int rtlsdr_set_testmode(rtlsdr_dev *, int on) { return told("test_mode", on); }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev *, uint32_t hertz) { return told("bandwidth", hertz); }
int rtlsdr_set_tuner_if_gain(rtlsdr_dev *, int, int tenths) { return told("if_gain", tenths / 10.0); }
}
