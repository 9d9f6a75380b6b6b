// A SoapySDR module, driver=pretend, that behaves as a USRP does: it coerces rates, reads and writes short, stamps
// its reads, and holds a burst's last samples until the burst is ended.
// Faults: "timeout" misses one read, "overflow" loses samples and then times out until restarted, "unplug" never recovers.
#include "air.hpp"
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <deque>

constexpr size_t MTU = 2040;
constexpr double MASTER_CLOCK = 100e6;
// Seconds that the radio buffers in each direction. Far more than a real one, so that a busy test machine copes.
constexpr double BUFFER = 0.15;

class Pretend : public SoapySDR::Device {
    double rate[2] = {1e6, 1e6}, frequency[2] = {}, gain[2] = {}, opened = air::now();
    std::minstd_rand random[2];
    air::Listener listener;
    std::vector<air::Sample> held;
    std::deque<int> events;
    bool bursting = false, faulted = false, wedged = false;

    size_t some(int direction, size_t count) { return 1 + (std::min(count, MTU) - 1) * (50 + random[direction]() % 51) / 100; }
    static int time_out(long microseconds) { return air::sleep_until(air::now() + microseconds * 1e-6), SOAPY_SDR_TIMEOUT; }

  public:
    ~Pretend() { air::shared().sending = air::shared().sending && !bursting; }
    size_t getNumChannels(int) const override { return 1; }
    void setSampleRate(int direction, size_t, double asked) override { rate[direction] = MASTER_CLOCK / std::ceil(MASTER_CLOCK / asked - 1e-4); }
    double getSampleRate(int direction, size_t) const override { return rate[direction]; }
    void setFrequency(int direction, size_t, double hertz, const SoapySDR::Kwargs &) override { frequency[direction] = std::round(hertz / 7) * 7; }
    double getFrequency(int direction, size_t) const override { return frequency[direction]; }
    void setGain(int direction, size_t, const std::string &, double db) override { air::log("gain", gain[direction] = db); }
    double getGain(int direction, size_t, const std::string &) const override { return gain[direction]; }
    std::vector<std::string> listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int, size_t, const std::string &) const override { return air::now() > opened + 0.05 ? "true" : "false"; }
    SoapySDR::Stream *setupStream(int direction, const std::string &, const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
        return reinterpret_cast<SoapySDR::Stream *>(&rate[direction]);
    }
    void closeStream(SoapySDR::Stream *) override {}
    size_t getStreamMTU(SoapySDR::Stream *) const override { return MTU; }
    int deactivateStream(SoapySDR::Stream *, int, long long) override { return 0; }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        if (reinterpret_cast<double *>(stream) == &rate[SOAPY_SDR_RX]) listener.begin(rate[SOAPY_SDR_RX]), wedged = false, air::log("start_rx");
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &time, long timeout) override {
        if (wedged || air::fault("unplug", opened)) return time_out(timeout);
        if (!faulted && air::fault("timeout", opened)) return faulted = true, SOAPY_SDR_TIMEOUT;
        if (!faulted && air::fault("overflow", opened)) return faulted = wedged = true, SOAPY_SDR_OVERFLOW;
        if (air::now() > listener.due(0) + 4 * BUFFER) return listener.heard = (air::now() - listener.start) / listener.period, SOAPY_SDR_OVERFLOW;
        count = some(SOAPY_SDR_RX, count);
        if (air::now() < listener.due(count)) air::sleep_until(listener.due(count) + 2e-3);
        flags = SOAPY_SDR_HAS_TIME, time = (listener.start - opened + listener.heard / rate[SOAPY_SDR_RX]) * 1e9;
        listener.listen(static_cast<air::Sample *>(buffers[0]), count, frequency[SOAPY_SDR_RX], 1);
        return count;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long timeout) override {
        if (air::fault("unplug", opened)) return time_out(timeout);
        if (!bursting) air::key_up(rate[SOAPY_SDR_TX], frequency[SOAPY_SDR_TX]), bursting = true;
        if (const double late = air::now() - air::sent_until(); late > BUFFER) {
            events.push_back(SOAPY_SDR_UNDERFLOW);
            held.resize(held.size() + late * rate[SOAPY_SDR_TX]);
        }
        if (air::sent_until() > air::now() + BUFFER) air::sleep_until(air::now() + 2e-3);
        const size_t taken = some(SOAPY_SDR_TX, count);
        const auto samples = static_cast<const air::Sample *>(buffers[0]);
        held.insert(held.end(), samples, samples + taken);
        const bool ended = (flags & SOAPY_SDR_END_BURST) && taken == count;
        const size_t leaving = ended ? held.size() : held.size() - std::min(held.size(), MTU);
        air::send(held.data(), leaving);
        held.erase(held.begin(), held.begin() + leaving);
        if (ended) air::shared().sending = bursting = false, events.push_back(0), air::log("end_burst");
        return taken;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &, long timeout) override {
        if (events.empty() || (events.front() == 0 && air::now() < air::sent_until())) return time_out(timeout);
        const int event = events.front();
        events.pop_front();
        return flags = event == 0 ? SOAPY_SDR_END_BURST : 0, event;
    }
};

static SoapySDR::Registry registration(
    "pretend", [](const SoapySDR::Kwargs &) { return SoapySDR::KwargsList{{{"serial", "1"}, {"label", "pretend USRP"}}}; },
    [](const SoapySDR::Kwargs &) -> SoapySDR::Device * { return new Pretend; }, SOAPY_SDR_ABI_VERSION);
