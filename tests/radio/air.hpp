// The air between two pretend radios, which may be in different processes: a ring of samples in a shared file,
// indexed by the time at which each was sent.
//
// AIR_FILE names the file. A receiver has AIR_PPM of error in its carrier and its clock, noise of AIR_NOISE RMS and
// a DC spike of AIR_DC. AIR_FAULT is KIND@SECONDS, and AIR_LOG gets a line for everything that a radio is told.
#pragma once
#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <fcntl.h>
#include <random>
#include <string>
#include <sys/mman.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace air {

using Sample = std::complex<float>;
constexpr int64_t RING = 1 << 25;
// Receivers listen this far in the past, so that what they hear has been written.
constexpr double DELAY = 0.2;

struct Shared {
    std::atomic<double> rate, frequency;
    std::atomic<int64_t> begin, end;
    std::atomic<bool> sending;
    int16_t ring[2 * RING];
};

inline double now() { return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count(); }
inline void sleep_until(double time) { std::this_thread::sleep_for(std::chrono::duration<double>(time - now())); }
inline double setting(const char *name, double usual) { return getenv(name) ? atof(getenv(name)) : usual; }

inline bool fault(const std::string &kind, double since) {
    std::string text = getenv("AIR_FAULT") ? getenv("AIR_FAULT") : "";
    return text.rfind(kind + "@", 0) == 0 && now() - since > atof(text.c_str() + kind.size() + 1);
}

inline void log(const std::string &what, double value = 0) {
    if (FILE *file = getenv("AIR_LOG") ? fopen(getenv("AIR_LOG"), "a") : nullptr) {
        fprintf(file, "%s %.10g\n", what.c_str(), value);
        fclose(file);
    }
}

inline Shared &shared() {
    static Shared *shared = [] {
        int file = open(getenv("AIR_FILE"), O_RDWR | O_CREAT, 0600);
        if (file < 0 || ftruncate(file, sizeof(Shared))) abort();
        return static_cast<Shared *>(mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0));
    }();
    return *shared;
}

inline void key_up(double rate, double frequency) {
    Shared &air = shared();
    air.rate = rate, air.frequency = frequency;
    air.end = air.begin = now() * rate;
    air.sending = true;
}

// The time at which the samples sent so far run out.
inline double sent_until() { return shared().end / shared().rate; }

inline void send(const Sample *samples, int64_t count) {
    Shared &air = shared();
    for (int64_t done = 0, length; done < count; done += length) {
        const int64_t at = (air.end + done) % RING;
        const float *from = reinterpret_cast<const float *>(samples + done);
        length = std::min(count - done, RING - at);
        for (int64_t i = 0; i < 2 * length; i++) air.ring[2 * at + i] = std::min(std::max(from[i], -1.f), 1.f) * 32767;
    }
    air.end += count;
}

// I and Q in turn, and zeros where nothing was sent.
inline void recall(int64_t at, int64_t count, float *values) {
    Shared &air = shared();
    const int64_t end = std::min<int64_t>(at + count, air.end);
    std::fill_n(values, 2 * count, 0);
    for (int64_t from = std::max<int64_t>({at, air.begin, air.end - RING}), length; from < end; from += length) {
        length = std::min(end - from, RING - from % RING);
        std::copy_n(air.ring + 2 * (from % RING), 2 * length, values + 2 * (from - at));
    }
}

class Listener {
    std::vector<Sample> noise = std::vector<Sample>(1 << 17);
    std::minstd_rand random{1};
    static constexpr int RUN = 256;
    double turns = 0, tabled = NAN;
    Sample rotations[RUN];

  public:
    // The time of the next sample, and the time between samples.
    double start = 0, period = 1;
    int64_t heard = 0;

    void begin(double rate) {
        std::normal_distribution<float> normal(0, setting("AIR_NOISE", 0.03) / std::sqrt(2));
        for (Sample &value : noise) value = {normal(random), normal(random)};
        start = now(), heard = 0, period = 1 / (rate * (1 + setting("AIR_PPM", 0) * 1e-6));
    }

    double due(size_t count) const { return start + (heard + count) * period; }

    void listen(Sample *samples, size_t count, double frequency, float gain) {
        Shared &air = shared();
        // A transmitter's thread that is merely late must not leave a hole.
        for (int i = 0; i < 2000 && air.sending && sent_until() < due(count + 64) - DELAY; i++) sleep_until(now() + 1e-3);
        const int64_t begin = air.begin;
        const double step = period * air.rate, first = (start - DELAY) * air.rate - begin + heard * step;
        const double shift = (air.frequency - frequency * (1 + setting("AIR_PPM", 0) * 1e-6)) * period;
        const Sample dc = std::polar<float>(setting("AIR_DC", 0), 1);
        const float drift = step - 1, level = std::abs(shift) < 0.5 ? gain / 32767 : 0;
        // Runs are short enough that neighbours in the output are neighbours in the ring, which lets the loops vectorise.
        const int longest = std::clamp(0.02 / std::abs(drift), 1.0, double(RUN));
        if (shift != tabled) for (int i = 0; i < RUN; i++) rotations[i] = std::polar(1.0, 2 * M_PI * (tabled = shift) * i);
        for (size_t run = 0; run < count; run += longest) {
            const int length = std::min<size_t>(longest, count - run);
            const double time = first + run * step;
            const float fraction = time - std::floor(time);
            float sent[2 * (RUN + 3)];
            Sample values[RUN];
            recall(begin + int64_t(std::floor(time)) - 1, length + 3, sent);
            for (int i = 0; i < 2 * length; i++) {
                const float a = sent[i], b = sent[i + 2], c = sent[i + 4], d = sent[i + 6], t = fraction + drift * (i >> 1);
                // Lagrange's cubic.
                reinterpret_cast<float *>(values)[i] =
                    b + t * (c - a * (1.f / 3) - b * .5f - d * (1.f / 6) + t * ((a + c) * .5f - b + t * ((d - a) * (1.f / 6) + (b - c) * .5f)));
            }
            const Sample phasor(std::polar<double>(level, 2 * M_PI * turns)), *hiss = &noise[random() % (noise.size() - RUN)];
            for (int i = 0; i < length; i++) samples[run + i] = values[i] * (rotations[i] * phasor) + hiss[i] * gain + dc;
            turns = std::fmod(turns + shift * length, 1);
        }
        heard += count;
    }
};

} // namespace air
