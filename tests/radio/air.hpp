// The cable between two pretend radios, which may be in different processes: a ring of samples in the file AIR_FILE.
//
// Samples are in root milliwatts. The cable loses AIR_LOSS dB, and the receiver adds the thermal noise that its noise
// figure gives, so Es/N0 follows both radios' gains. A receiver has AIR_PPM of error in its carrier and its clock, and
// a DC spike of AIR_DC of full scale. The two ends keep step by their counts of samples.
#pragma once
#include "pretence.hpp"
#include <atomic>
#include <cmath>
#include <complex>
#include <fcntl.h>
#include <random>
#include <sys/mman.h>
#include <unistd.h>
#include <vector>

namespace air {

using Sample = std::complex<float>;
constexpr int64_t RING = 1 << 23;
constexpr double THERMAL_DBM_PER_HZ = -174;
// The seconds by which the transmitter starts ahead of the receiver, and the most by which it may lead.
constexpr double USUAL_LEAD = 0.05, MOST_LEAD = 0.15;
// An end that has not been seen for so many seconds has been killed, and is not waited for.
constexpr double GONE = 10;
constexpr double POLL = 5e-4;

struct End {
    // By the wall, when it was last seen; 0 if it is off.
    std::atomic<double> seen;

    bool is_on() const { return seen != 0 && now() < seen + GONE; }
};

// Times are in seconds of samples.
struct Shared {
    End sender, listener;
    std::atomic<double> rate, frequency, keyed_at, wanted_until;
    std::atomic<int64_t> sent;
    Sample ring[RING];

    double sent_until() const { return sent == 0 ? keyed_at.load() : keyed_at + sent / rate; }
};

inline Shared &shared() {
    static Shared *shared = [] {
        const int file = open(getenv("AIR_FILE"), O_RDWR | O_CREAT, 0600);
        if (file < 0 || ftruncate(file, sizeof(Shared))) abort();
        return static_cast<Shared *>(mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
    }();
    return *shared;
}

inline double amplitude(double db) { return std::pow(10, db / 20); }

inline void key_up(double rate, double frequency) {
    Shared &air = shared();
    air.sent = 0;
    air.rate = rate;
    air.frequency = frequency;
    air.keyed_at = air.wanted_until + USUAL_LEAD;
    air.sender.seen = now();
}

inline void key_down() { shared().sender.seen = 0; }

// Full scale is 1, and leaves as `full_scale_dbm`.
inline void send(const Sample *samples, int64_t count, double full_scale_dbm) {
    Shared &air = shared();
    const double most_lead = keeps_wall_time() ? 0.8 * RING / air.rate : MOST_LEAD;
    air.sender.seen = now();
    while (air.listener.is_on() && air.sent_until() > air.wanted_until + most_lead) {
        sleep(POLL);
        air.sender.seen = now();
    }
    const float scale = amplitude(full_scale_dbm);
    for (int64_t done = 0, length; done < count; done += length) {
        const int64_t at = (air.sent + done) % RING;
        length = std::min(count - done, RING - at);
        for (int64_t i = 0; i < length; i++) air.ring[at + i] = samples[done + i] * scale;
    }
    air.sent += count;
}

// Zeros stand where nothing was sent.
inline void recall(int64_t at, int64_t count, Sample *samples) {
    Shared &air = shared();
    const int64_t sent = air.sent, end = std::min(at + count, sent);
    std::fill_n(samples, count, 0);
    for (int64_t from = std::max<int64_t>({at, 0, sent - RING}), length; from < end; from += length) {
        length = std::min(end - from, RING - from % RING);
        std::copy_n(air.ring + from % RING, length, samples + (from - at));
    }
}

// A sinc under a Blackman window, flat to 0.38 of the sample rate. A shorter one would add a tilt that comes and goes
// as the clocks slide, which no cable has.
class Interpolator {
  public:
    static constexpr int TAPS = 20;
    // The taps that lie before the sample from which a fraction is counted.
    static constexpr int BEFORE = TAPS / 2 - 1;

    Interpolator() {
        for (int phase = 0; phase <= PHASES; phase++) {
            for (int tap = 0; tap < TAPS; tap++) {
                const double angle = M_PI * (tap - BEFORE - double(phase) / PHASES);
                const double window = 0.42 + 0.5 * std::cos(2 * angle / TAPS) + 0.08 * std::cos(4 * angle / TAPS);
                table[phase * TAPS + tap] = angle == 0 ? 1 : window * std::sin(angle) / angle;
            }
        }
    }

    const float *taps(double fraction) const { return &table[std::lround(fraction * PHASES) * TAPS]; }

  private:
    static constexpr int PHASES = 1024;
    std::vector<float> table = std::vector<float>((PHASES + 1) * TAPS);
};

// A receiver's front end, at its present gains.
struct Tuner {
    double frequency;
    // The input that reaches the converter's full scale.
    double full_scale_dbm;
    double noise_figure_db;
};

class Listener {
    // Samples are made in runs this long.
    static constexpr int RUN = 256;
    // Each run of noise is the sum of two from this table, which makes far more of them than a test hears.
    std::vector<Sample> noise = std::vector<Sample>(1 << 17);
    std::vector<Sample> sent;
    const Interpolator interpolator;
    std::minstd_rand random{1};
    const double reference = 1 + setting("AIR_PPM", 0) * 1e-6;
    const double loss_db = setting("AIR_LOSS", 0);
    const Sample dc = std::polar<float>(setting("AIR_DC", 0), 1);
    double period = 1, turns = 0;
    // Of the next sample.
    double time = 0;
    double tabled_shift = NAN;
    Sample rotations[RUN];

    // Adds a run of what was sent, from its sample `first`, at `step` of its samples to one of ours.
    void resample(double first, double step, Sample *run) {
        constexpr int TAPS = Interpolator::TAPS;
        const double drift = (step - 1) * RUN;
        // At nearly equal rates the middle's taps serve the whole run, which lets the loop vectorise.
        const bool is_steady = std::abs(drift) < 0.02;
        if (is_steady) first += drift / 2;
        const double fraction = first - std::floor(first);
        sent.resize(RUN * step + TAPS + 1);
        recall(int64_t(std::floor(first)) - Interpolator::BEFORE, sent.size(), sent.data());
        if (is_steady) {
            const float *taps = interpolator.taps(fraction);
            const float *from = reinterpret_cast<float *>(sent.data());
            float *__restrict to = reinterpret_cast<float *>(run);
            for (int tap = 0; tap < TAPS; tap++)
                for (int i = 0; i < 2 * RUN; i++) to[i] += taps[tap] * from[i + 2 * tap];
            return;
        }
        for (int i = 0; i < RUN; i++) {
            const double place = fraction + step * i;
            const float *taps = interpolator.taps(place - int(place));
            for (int tap = 0; tap < TAPS; tap++) run[i] += taps[tap] * sent[int(place) + tap];
        }
    }

    void await_sender(double until) {
        Shared &air = shared();
        air.wanted_until = until;
        air.listener.seen = now();
        while (air.sender.is_on() && air.sent_until() < until) {
            sleep(POLL);
            air.listener.seen = now();
        }
    }

    const Sample *some_noise() { return &noise[random() % (noise.size() - RUN)]; }

  public:
    Listener() {
        std::normal_distribution<float> normal(0, 0.5);
        for (Sample &value : noise) value = {normal(random), normal(random)};
    }

    void begin(double rate) {
        Shared &air = shared();
        period = 1 / (rate * reference);
        time = air.sent_until() + (air.sender.is_on() ? -USUAL_LEAD : 0);
        air.wanted_until = time;
        air.listener.seen = now();
    }

    void end() { shared().listener.seen = 0; }

    void skip(int64_t count) { time += count * period; }

    // Full scale is 1. Nothing is clipped yet.
    void listen(Sample *samples, int64_t count, const Tuner &tuner) {
        Shared &air = shared();
        await_sender(time + (count + RUN) * period);
        const double shift = (air.frequency - tuner.frequency * reference) * period;
        const bool is_heard = air.sent > 0 && std::abs(shift) < 0.5;
        const double signal_scale = amplitude(-loss_db - tuner.full_scale_dbm);
        const double noise_dbm = THERMAL_DBM_PER_HZ + tuner.noise_figure_db - 10 * std::log10(period);
        const float noise_scale = amplitude(noise_dbm - tuner.full_scale_dbm);
        if (shift != tabled_shift) {
            for (int i = 0; i < RUN; i++) rotations[i] = std::polar(1.0, 2 * M_PI * shift * i);
            tabled_shift = shift;
        }
        for (int64_t done = 0; done < count; done += RUN) {
            const int length = std::min<int64_t>(RUN, count - done);
            Sample run[RUN] = {};
            if (is_heard) resample((time + done * period - air.keyed_at) * air.rate, period * air.rate, run);
            const Sample phasor(std::polar(signal_scale, 2 * M_PI * turns));
            const Sample *first = some_noise(), *second = some_noise();
            for (int i = 0; i < length; i++)
                samples[done + i] = run[i] * (rotations[i] * phasor) + (first[i] + second[i]) * noise_scale + dc;
            turns = std::fmod(turns + shift * length, 1);
        }
        skip(count);
    }
};

// A converter whose steps run from -`half` to `half` - 1.
inline int quantise(float value, float half) {
    return int(std::min(std::max(value * half, -half), half - 1) + half + 0.5f) - int(half);
}

} // namespace air
