// A SoapySDR module that imitates the radios in models.hpp, under their drivers' names. One of each is attached.
//
// Each starts at its most gain, as the last program may have left it. A USRP has a GPSDO if AIR_GPSDO is set, a signal
// on its reference input if AIR_REFERENCE is, and a USB 2 port if AIR_USB is 2.
#include "streams.hpp"
#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Registry.hpp>
#include <map>

using SoapySDR::Kwargs;
using Names = std::vector<std::string>;

class Imitation : public SoapySDR::Device {
    static constexpr double LOCK_TIME = 0.05, TUNING_STEP = 7, NOISE_FIGURE_DB = 8;
    const Model &model;
    TransmitStream transmitter;
    ReceiveStream receiver;
    // By direction.
    double reported_rate[2] = {}, frequency[2] = {};
    std::map<std::string, std::atomic<double>> gains[2];
    bool has_agc_on;
    std::string clock_source = getenv("AIR_GPSDO") ? "gpsdo" : "internal";
    const double opened = air::now();

    const Path &path(int direction) const { return direction == SOAPY_SDR_TX ? model.transmit : model.receive; }

    const Stage &stage(int direction, const std::string &name) const {
        for (const Stage &stage : path(direction).stages)
            if (stage.name == name) return stage;
        throw std::runtime_error("no gain " + name);
    }

    double output_dbm() const {
        double dbm = model.most_output_dbm;
        for (const Stage &stage : model.transmit.stages) dbm += gains[SOAPY_SDR_TX].at(stage.name) - stage.most;
        return dbm;
    }

    air::Tuner tuner() const {
        double dbm = model.most_input_dbm;
        for (const Stage &stage : model.receive.stages) dbm -= gains[SOAPY_SDR_RX].at(stage.name) - stage.least;
        return {frequency[SOAPY_SDR_RX], dbm, NOISE_FIGURE_DB};
    }

    bool is_receiver(SoapySDR::Stream *stream) const { return static_cast<const void *>(stream) == &receiver; }

    static void say_as_uhd(const char *message) {
        SoapySDR::log(SOAPY_SDR_INFO, message);
        if (air::text("UHD_LOG_CONSOLE_LEVEL") != "off") fprintf(stderr, "[INFO] [B200] %s\n", message);
    }

  public:
    Imitation(const Model &model, const Kwargs &arguments)
        : model(model), transmitter(model, model.send_queue), receiver(model, model.receive_queue),
          has_agc_on(model.traits & AGC) {
        for (int direction : {SOAPY_SDR_TX, SOAPY_SDR_RX})
            for (const Stage &stage : path(direction).stages) gains[direction][stage.name] = stage.most;
        if (!(model.traits & B200)) return;
        say_as_uhd(air::text("AIR_USB") == "2" ? "Operating over USB 2." : "Operating over USB 3.");
        if (arguments.count("num_send_frames")) transmitter.queue = B200_FRAME * stoi(arguments.at("num_send_frames"));
        if (arguments.count("num_recv_frames")) receiver.queue = B200_FRAME * stoi(arguments.at("num_recv_frames"));
    }

    size_t getNumChannels(int direction) const override { return path(direction).stages.empty() ? 0 : model.channels; }
    bool getFullDuplex(int, size_t) const override { return true; }
    Names listAntennas(int direction, size_t) const override { return path(direction).antennas; }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {model.frequencies}; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return model.rates; }
    double getSampleRate(int direction, size_t) const override { return reported_rate[direction]; }
    double getFrequency(int direction, size_t) const override { return frequency[direction]; }

    void setSampleRate(int direction, size_t, double rate) override {
        if (model.master_clock) rate = model.master_clock / std::ceil(model.master_clock / rate - 1e-4);
        reported_rate[direction] = rate;
        const auto holds = [&](const auto &range) { return range.minimum() <= rate && rate <= range.maximum(); };
        if (std::none_of(model.rates.begin(), model.rates.end(), holds)) rate = model.rates[0].maximum();
        (direction == SOAPY_SDR_TX ? transmitter.rate : receiver.rate) = rate;
        air::log(direction == SOAPY_SDR_TX ? "tx_rate" : "rx_rate", rate);
    }

    void setFrequency(int direction, size_t, double hertz, const Kwargs &) override {
        frequency[direction] = std::round(hertz / TUNING_STEP) * TUNING_STEP;
        if (direction == SOAPY_SDR_TX) air::log("output_dbm", output_dbm());
    }

    Names listGains(int direction, size_t) const override {
        Names names;
        for (const Stage &stage : path(direction).stages) names.push_back(stage.name);
        return names;
    }

    SoapySDR::Range getGainRange(int direction, size_t, const std::string &name) const override {
        const Stage &found = stage(direction, name);
        return {found.least, found.most, found.step};
    }

    // Like the drivers, it clips a gain to its range without a word.
    void setGain(int direction, size_t, const std::string &name, double db) override {
        const Stage &found = stage(direction, name);
        if (direction == SOAPY_SDR_RX && has_agc_on) return;
        gains[direction].at(name) = std::clamp(db, found.least, found.most);
        air::log(direction == SOAPY_SDR_TX ? "tx_gain" : "rx_gain", gains[direction].at(name));
    }

    double getGain(int direction, size_t, const std::string &name) const override { return gains[direction].at(name); }
    bool hasGainMode(int direction, size_t) const override { return direction == SOAPY_SDR_RX && model.traits & AGC; }
    bool getGainMode(int, size_t) const override { return has_agc_on; }
    void setGainMode(int, size_t, bool automatic) override { has_agc_on = automatic; }

    Names listClockSources() const override { return model.traits & UHD ? Names{"internal", "external", "gpsdo"} : Names{}; }
    std::string getClockSource() const override { return clock_source; }
    Names listSensors() const override { return model.traits & UHD ? Names{"ref_locked"} : Names{}; }
    Names listSensors(int, size_t) const override { return model.traits & UHD ? Names{"lo_locked"} : Names{}; }

    void setClockSource(const std::string &source) override {
        clock_source = source;
        air::log("clock_" + source);
    }

    std::string readSensor(const std::string &) const override {
        const bool has_signal = clock_source == "gpsdo" || (clock_source == "external" && getenv("AIR_REFERENCE"));
        return has_signal && air::now() > opened + LOCK_TIME ? "true" : "false";
    }

    std::string readSensor(int, size_t, const std::string &) const override {
        return air::now() > opened + LOCK_TIME ? "true" : "false";
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int, size_t) const override {
        SoapySDR::ArgInfo wire;
        wire.key = "WIRE";
        wire.type = SoapySDR::ArgInfo::STRING;
        return SoapySDR::ArgInfoList(model.traits & UHD ? 1 : 0, wire);
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &, const std::vector<size_t> &channels,
                                  const Kwargs &arguments) override {
        air::log(direction == SOAPY_SDR_TX ? "tx_channel" : "rx_channel", channels.at(0));
        for (const auto &[key, value] : arguments) air::log("stream " + key + "=" + value);
        if (direction == SOAPY_SDR_TX) return reinterpret_cast<SoapySDR::Stream *>(&transmitter);
        return reinterpret_cast<SoapySDR::Stream *>(&receiver);
    }

    void closeStream(SoapySDR::Stream *) override {}
    size_t getStreamMTU(SoapySDR::Stream *) const override { return model.mtu; }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        if (is_receiver(stream)) receiver.activate();
        return 0;
    }

    // A USRP's transmitter takes no notice.
    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        if (is_receiver(stream)) receiver.deactivate();
        else if (!(model.traits & UHD)) transmitter.key_down();
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t count, int &flags, long long &time, long timeout) override {
        return receiver.read(static_cast<air::Sample *>(buffers[0]), count, tuner(), flags, time, timeout);
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags, long long, long timeout) override {
        const auto samples = static_cast<const air::Sample *>(buffers[0]);
        return transmitter.write(samples, count, frequency[SOAPY_SDR_TX], output_dbm(), flags, timeout);
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &flags, long long &, long timeout) override {
        return transmitter.read_status(flags, timeout);
    }
};

static bool matches(const Model &model, const Kwargs &filter) {
    for (const char *key : {"driver", "type", "serial", "uri"})
        if (filter.count(key) && (!model.listing.count(key) || model.listing.at(key) != filter.at(key))) return false;
    return true;
}

// SoapySDR takes plain functions, so each driver needs its own.
template <size_t MODEL> SoapySDR::KwargsList find(const Kwargs &filter) {
    SoapySDR::KwargsList found;
    for (const Model &model : MODELS)
        if (model.listing.at("driver") == MODELS[MODEL].listing.at("driver") && matches(model, filter))
            found.push_back(model.listing);
    return found;
}

static SoapySDR::Device *make(const Kwargs &arguments) {
    for (const Model &model : MODELS)
        if (matches(model, arguments)) return new Imitation(model, arguments);
    throw std::runtime_error("no such radio");
}

template <size_t MODEL> SoapySDR::Registry driver() {
    return {MODELS[MODEL].listing.at("driver"), find<MODEL>, make, SOAPY_SDR_ABI_VERSION};
}

// The first two models share theirs.
static SoapySDR::Registry drivers[] = {driver<1>(), driver<2>(), driver<3>(), driver<4>(), driver<5>(), driver<6>()};
