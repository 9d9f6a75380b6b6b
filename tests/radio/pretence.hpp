// What every pretend radio shares: its settings, its log, its faults and its pace.
//
// AIR_LOG gets a line for everything that a radio is told. AIR_FAULT is KIND@SECONDS, in seconds of samples.
//
// A radio's clock is its count of samples. It runs no faster than the wall's, and waits whenever the computer is
// behind, so that a busy machine cannot fail a test. A slow computer is modelled instead, at set counts. With
// AIR_CLOCK=wall it waits for nobody, as a real one does; that is for benchmarks.
#pragma once
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <pthread.h>
#include <string>
#include <thread>

namespace air {

inline double now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline void sleep(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

inline std::string text(const char *name) { return getenv(name) ? getenv(name) : ""; }

inline double setting(const char *name, double usual) { return getenv(name) ? atof(getenv(name)) : usual; }

inline bool keeps_wall_time() {
    static const bool wall = text("AIR_CLOCK") == "wall";
    return wall;
}

// Whether this fault has begun, after so many seconds of samples.
inline bool fault(const std::string &kind, double seconds) {
    static const std::string asked = text("AIR_FAULT");
    return asked.rfind(kind + "@", 0) == 0 && seconds >= atof(asked.c_str() + kind.size() + 1);
}

inline void log(const std::string &what, double value = 0) {
    if (FILE *file = fopen(text("AIR_LOG").c_str(), "a")) {
        fprintf(file, "%s %.10g\n", what.c_str(), value);
        fclose(file);
    }
}

class Pace {
    // A sleep is no finer than this, so lateness within it is made up for.
    static constexpr double GRAIN = 2e-3;
    double due = now();

  public:
    // Of samples so far.
    double seconds = 0;

    double late() const { return now() - due; }

    // Waits until so many more seconds of samples have passed.
    void advance(double more) {
        seconds += more;
        due += more;
        if (!keeps_wall_time()) due = std::max(due, now() - GRAIN);
        if (late() < -GRAIN / 2) sleep(-late());
    }
};

constexpr char OWN_THREAD[] = "pretend-radio";

// Marks a thread as the radio's, and not the program's.
inline void claim_thread() { pthread_setname_np(pthread_self(), OWN_THREAD); }

inline bool is_program_busy() {
    std::error_code ignored;
    for (const auto &task : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
        std::string status;
        std::getline(std::ifstream(task.path() / "stat"), status);
        const size_t name_end = status.rfind(')');
        if (name_end == std::string::npos || status.find(OWN_THREAD) != std::string::npos) continue;
        const char state = status[name_end + 2];
        if (state == 'R' || state == 'D') return true;
    }
    return false;
}

// A library that calls its driver back cannot see the driver's ring. When every thread of the program sleeps, though,
// it has done all that it can with that ring. One that never rests still gets a few buffers a second.
inline void await_program() {
    constexpr double PATIENCE = 0.25, POLL = 3e-4;
    const double start = now();
    while (!keeps_wall_time() && is_program_busy() && now() < start + PATIENCE) sleep(POLL);
}

} // namespace air
