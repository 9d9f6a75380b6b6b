// The two streams of an imitated radio.
//
// They hold only what the real radio's queues do. Four times a second of samples the computer is taken to be held up
// for 12 ms, as two busy cores are, and a queue that is shorter than that overflows or runs dry.
//
// Faults: "timeout" misses one read, "overflow" loses samples and then times out until restarted, "starve" holds up
// the transmitter's computer for half a second, and "unplug" never recovers.
#pragma once
#include "air.hpp"
#include "models.hpp"
#include <SoapySDR/Device.hpp>
#include <deque>
#include <utility>

inline int time_out(long microseconds) {
    air::sleep(microseconds * 1e-6);
    return SOAPY_SDR_TIMEOUT;
}

class Stream {
    static constexpr double HOLD_UP = 0.012, BETWEEN_HOLD_UPS = 0.25;
    double next_hold_up = BETWEEN_HOLD_UPS;
    std::minstd_rand random;
    bool has_faulted = false;

  protected:
    const Model &model;
    air::Pace pace;

    void restart_clock() {
        pace = {};
        next_hold_up = BETWEEN_HOLD_UPS;
    }

    // For how many seconds the computer has been away.
    double hold_up() {
        if (air::keeps_wall_time()) return pace.late();
        if (pace.seconds < next_hold_up) return 0;
        next_hold_up += BETWEEN_HOLD_UPS;
        return HOLD_UP;
    }

    bool faults_once(const char *kind) { return air::fault(kind, pace.seconds) && !std::exchange(has_faulted, true); }

    bool is_unplugged() {
        static std::atomic<bool> unplugged;
        if (air::fault("unplug", pace.seconds)) unplugged = true;
        return unplugged;
    }

    size_t some_of(size_t count) {
        count = std::min(count, model.mtu);
        if (model.traits & UHD) count = 1 + (count - 1) * (50 + random() % 51) / 100;
        return count;
    }

    void write_letter(char letter) const {
        if (model.traits & UHD && !getenv("UHD_LOG_FASTPATH_DISABLE")) fputc(letter, stderr);
    }

  public:
    double rate = 1e6;
    size_t queue;

    Stream(const Model &model, size_t queue) : model(model), queue(queue) {}
};

class ReceiveStream : public Stream {
    static constexpr float HALF_SCALE = 2048;
    air::Listener listener;
    bool is_active = false;
    // For the timestamps.
    int64_t taken = 0;

    int overflow() {
        write_letter('O');
        return model.traits & MUTE ? SOAPY_SDR_TIMEOUT : SOAPY_SDR_OVERFLOW;
    }

  public:
    using Stream::Stream;

    void activate() {
        listener.begin(rate);
        restart_clock();
        is_active = true;
    }

    void deactivate() {
        if (std::exchange(is_active, false)) listener.end();
    }

    int read(air::Sample *samples, size_t count, const air::Tuner &tuner, int &flags, long long &time, long timeout) {
        if (is_unplugged()) deactivate();
        if (!is_active) return time_out(timeout);
        if (faults_once("timeout")) return SOAPY_SDR_TIMEOUT;
        if (faults_once("overflow")) {
            deactivate();
            return overflow();
        }
        if (const int64_t lost = hold_up() * rate - queue; lost > 0) {
            listener.skip(lost);
            pace.advance(lost / rate);
            taken += lost;
            return overflow();
        }
        count = some_of(count);
        pace.advance(count / rate);
        listener.listen(samples, count, tuner);
        float *values = reinterpret_cast<float *>(samples);
        for (size_t i = 0; i < 2 * count; i++) values[i] = air::quantise(values[i], HALF_SCALE) / HALF_SCALE;
        if (model.traits & UHD) {
            flags = SOAPY_SDR_HAS_TIME;
            time = taken / rate * 1e9;
        }
        taken += count;
        return count;
    }
};

class TransmitStream : public Stream {
    static constexpr double STARVED = 0.5;
    std::deque<std::vector<air::Sample>> packets;
    size_t queued = 0;
    std::deque<int> events;
    bool is_keyed = false;

    // A packet leaves at the gain of the moment, and not at that of its writing.
    void drain_to(size_t left, double output_dbm) {
        while (queued > left) {
            const auto &packet = packets.front();
            air::send(packet.data(), packet.size(), output_dbm);
            pace.advance(packet.size() / rate);
            queued -= packet.size();
            packets.pop_front();
        }
    }

    void underflow(int64_t missing, double output_dbm) {
        drain_to(0, output_dbm);
        for (; missing > 0; missing -= model.mtu) {
            packets.emplace_back(std::min<int64_t>(missing, model.mtu));
            queued += packets.back().size();
            drain_to(0, output_dbm);
        }
        events.push_back(SOAPY_SDR_UNDERFLOW);
        write_letter('U');
    }

  public:
    using Stream::Stream;

    void key_down() {
        if (!std::exchange(is_keyed, false)) return;
        air::key_down();
        air::log("stop");
    }

    int write(const air::Sample *samples, size_t count, double frequency, double output_dbm, int flags, long timeout) {
        if (is_unplugged()) {
            key_down();
            return time_out(timeout);
        }
        if (!std::exchange(is_keyed, true)) {
            air::key_up(rate, frequency);
            air::log("start_tx");
            restart_clock();
        }
        const double away = faults_once("starve") ? STARVED : hold_up();
        if (const int64_t missing = away * rate - queue; missing > 0) underflow(missing, output_dbm);
        const size_t taken = some_of(count);
        packets.emplace_back(samples, samples + taken);
        queued += taken;
        drain_to(queue, output_dbm);
        if (flags & SOAPY_SDR_END_BURST && taken == count && !(model.traits & ENDLESS)) {
            drain_to(0, output_dbm);
            events.push_back(0);
            key_down();
        }
        return taken;
    }

    int read_status(int &flags, long timeout) {
        if (model.traits & MUTE) return SOAPY_SDR_NOT_SUPPORTED;
        if (events.empty()) return time_out(timeout);
        const int event = events.front();
        events.pop_front();
        flags = event == 0 ? SOAPY_SDR_END_BURST : 0;
        return event;
    }
};
