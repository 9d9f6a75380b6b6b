// Stands in for libhackrf under the real SoapyHackRF driver, when preloaded. AIR_RADIOS is how many are attached.
// Faults: "unplug" stops the transfers for good and "wedge" until a restart, "gap" silently loses some, "stale" replaces
// some as the driver's race does, "flood" loses some and overruns the driver's ring, and "bunch" makes transfers arrive
// four together, as they do when the USB thread has been held up.
#include "air.hpp"
#include <cstring>
#include <deque>
#include <libhackrf/hackrf.h>

constexpr size_t SAMPLES = 131072;
constexpr size_t TRANSFERS_IN_FLIGHT = 4;
constexpr size_t DRIVER_RING = 15;
// The transfers that a fault spoils. One is shorter than a frame, so it might miss every header and lose no frame.
constexpr size_t SPOILT = 2;

struct hackrf_device {
    uint32_t serial;
    double rate = 10e6, frequency = 0;
    int lna = 16, vga = 16;
    std::atomic<bool> running{false};
    std::thread thread;
    std::deque<std::vector<int8_t>> in_flight;
};

static void transfer(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context, std::vector<int8_t> &bytes) {
    const int length = bytes.size();
    hackrf_transfer transfer{device, reinterpret_cast<uint8_t *>(bytes.data()), length, length, context, context};
    callback(&transfer);
}

static bool unplugged() {
    static const double start = air::now();
    return air::fault("unplug", start);
}

static void receive(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    air::Listener listener;
    std::vector<air::Sample> samples(SAMPLES);
    std::vector<std::vector<int8_t>> recent(DRIVER_RING, std::vector<int8_t>(2 * SAMPLES));
    std::minstd_rand random;
    double late = 0;
    static int starts = 0;
    const bool first = ++starts == 1;
    listener.begin(device->rate);
    for (size_t made = 0, delivered = 0, lost = 0, stale = 0, flood = 0; device->running && !unplugged();) {
        air::sleep_until(listener.due(SAMPLES));
        listener.listen(samples.data(), SAMPLES, device->frequency, std::pow(10, (device->lna + device->vga - 32) / 20.0));
        late = std::max(late, air::now() - listener.due(0));
        if (first && air::fault("wedge", listener.start)) continue;
        if (air::fault("flood", listener.start) && ++flood <= SPOILT) {
            std::vector<int8_t> silence(2 * SAMPLES);
            for (size_t i = 0; flood == SPOILT && i < 10 * DRIVER_RING; i++) transfer(device, callback, context, silence);
            continue;
        }
        if (air::fault("gap", listener.start) && ++lost <= SPOILT) continue;
        const float *values = reinterpret_cast<float *>(samples.data());
        int8_t *__restrict bytes = recent[made++ % DRIVER_RING].data();
        if (!air::fault("stale", listener.start) || ++stale > SPOILT)
            for (size_t i = 0; i < 2 * SAMPLES; i++) bytes[i] = int(std::min(std::max(values[i] * 127, -128.f), 127.f) + 128.5f) - 128;
        if (air::fault("bunch", listener.start) && made % TRANSFERS_IN_FLIGHT) continue;
        while (delivered < made) {
            transfer(device, callback, context, recent[delivered++ % DRIVER_RING]);
            for (const double next = air::now() + random() % 100 * 1e-6; delivered < made && air::now() < next;) {}
        }
    }
    air::log("late", late);
}

// Transfers are filled ahead of their time, and those still in flight at the end are cancelled.
static void transmit(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) {
    auto &in_flight = device->in_flight;
    std::vector<air::Sample> samples(SAMPLES);
    int jump = 0;
    air::key_up(device->rate, device->frequency);
    while (device->running && !unplugged()) {
        // If the whole process was held up, the radio has gone on asking for samples that never came in time.
        if (air::now() > air::sent_until() + 0.5) {
            std::vector<int8_t> lost(2 * SAMPLES);
            for (int i = 0; i < 32; i++) transfer(device, callback, context, lost);
            std::fill(samples.begin(), samples.end(), 0);
            while (air::now() > air::sent_until()) air::send(samples.data(), SAMPLES);
        }
        while (in_flight.size() < TRANSFERS_IN_FLIGHT) transfer(device, callback, context, in_flight.emplace_back(2 * SAMPLES));
        const int8_t *bytes = in_flight.front().data();
        float *__restrict values = reinterpret_cast<float *>(samples.data());
        for (size_t i = 0; i < 2 * SAMPLES; i++) values[i] = bytes[i] * (1.f / 127);
        for (size_t i = 2; i < 2 * SAMPLES; i++) jump = std::max(jump, std::abs(bytes[i] - bytes[i - 2]));
        air::send(samples.data(), SAMPLES);
        in_flight.pop_front();
        air::sleep_until(air::sent_until());
    }
    air::shared().sending = false;
    air::log("largest_jump", jump);
}

static int start(hackrf_device *device, decltype(receive) *work, hackrf_sample_block_cb_fn callback, void *context) {
    // The real library fills the first transfers before it returns.
    device->in_flight.clear();
    while (work == transmit && device->in_flight.size() < TRANSFERS_IN_FLIGHT)
        transfer(device, callback, context, device->in_flight.emplace_back(2 * SAMPLES));
    device->running = true;
    device->thread = std::thread(work, device, callback, context);
    return air::log(work == receive ? "start_rx" : "start_tx", device->serial), HACKRF_SUCCESS;
}

static int stop(hackrf_device *device) {
    if (device->running.exchange(false)) device->thread.join(), air::log("stop", device->serial);
    return HACKRF_SUCCESS;
}

static int told(const char *what, double value) { return air::log(what, value), HACKRF_SUCCESS; }

// A bit for each radio that is open. USB lets it be claimed only once.
static std::atomic<uint32_t> claimed;

static int open_device(long serial, hackrf_device **device) {
    if (serial < 1 || serial > air::setting("AIR_RADIOS", 1)) return HACKRF_ERROR_NOT_FOUND;
    if (claimed.fetch_or(1 << serial) >> serial & 1) return HACKRF_ERROR_LIBUSB;
    (*device = new hackrf_device)->serial = serial;
    return HACKRF_SUCCESS;
}

extern "C" {
int hackrf_init() { return HACKRF_SUCCESS; }
int hackrf_exit() { return HACKRF_SUCCESS; }
hackrf_device_list_t *hackrf_device_list() {
    auto list = new hackrf_device_list_t{};
    list->devicecount = air::setting("AIR_RADIOS", 1);
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t *list) { delete list; }
int hackrf_device_list_open(hackrf_device_list_t *, int index, hackrf_device **device) { return open_device(index + 1, device); }
int hackrf_open_by_serial(const char *serial, hackrf_device **device) { return open_device(strtol(serial, nullptr, 16), device); }
int hackrf_close(hackrf_device *device) { return stop(device), claimed &= ~(1 << device->serial), delete device, HACKRF_SUCCESS; }
int hackrf_board_id_read(hackrf_device *, uint8_t *id) { return *id = 2, HACKRF_SUCCESS; }
const char *hackrf_board_id_name(enum hackrf_board_id) { return "HackRF One"; }
int hackrf_version_string_read(hackrf_device *, char *text, uint8_t length) { return strncpy(text, "stand-in", length), HACKRF_SUCCESS; }
int hackrf_board_partid_serialno_read(hackrf_device *device, read_partid_serialno_t *ids) { return *ids = {{0, 0}, {0, 0, 0, device->serial}}, HACKRF_SUCCESS; }
int hackrf_si5351c_read(hackrf_device *, uint16_t, uint16_t *value) { return *value = 0x51, HACKRF_SUCCESS; }
const char *hackrf_error_name(enum hackrf_error) { return "stand-in error"; }
uint32_t hackrf_compute_baseband_filter_bw(uint32_t hertz) { return hertz; }
uint32_t hackrf_compute_baseband_filter_bw_round_down_lt(uint32_t hertz) { return hertz; }
int hackrf_set_sample_rate(hackrf_device *device, double rate) { return told("rate", device->rate = rate); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device *, uint32_t hertz) { return told("bandwidth", hertz); }
int hackrf_set_freq(hackrf_device *device, uint64_t hertz) { return told("frequency", device->frequency = hertz); }
int hackrf_set_lna_gain(hackrf_device *device, uint32_t db) { return told("lna", device->lna = db & ~7); }
int hackrf_set_vga_gain(hackrf_device *device, uint32_t db) { return told("vga", device->vga = db & ~1); }
int hackrf_set_txvga_gain(hackrf_device *, uint32_t db) { return told("txvga", db); }
int hackrf_set_amp_enable(hackrf_device *, uint8_t on) { return told("amp", on); }
int hackrf_set_antenna_enable(hackrf_device *, uint8_t on) { return told("bias_tee", on); }
int hackrf_start_rx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) { return start(device, receive, callback, context); }
int hackrf_start_tx(hackrf_device *device, hackrf_sample_block_cb_fn callback, void *context) { return start(device, transmit, callback, context); }
int hackrf_stop_rx(hackrf_device *device) { return stop(device); }
int hackrf_stop_tx(hackrf_device *device) { return stop(device); }
int hackrf_is_streaming(hackrf_device *device) { return device->running ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED; }
}
