// The air that simulated radios share: a file that each of them maps, whatever its process.
//
// It holds the time, and the packets that have been written but not yet heard by everybody.
// Time runs no faster than the wall clock, and never past the `limit` of any radio. So a slow
// process slows the air down instead of missing samples, and results do not depend on the load.
#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <mutex>
#include <string>
#include <vector>

#include "settings.hpp"

using Sample = std::complex<float>;

constexpr int PACKET_SAMPLES = 4096;
constexpr double FOREVER = std::numeric_limits<double>::infinity();

// A run of samples from one output of one radio. Times and frequencies are the air's, the truth.
struct Packet {
    uint64_t sender;  // its identity
    int channel, count;
    double start, period, carrier;
    double gain, loss;  // dB: the sender's gain setting, and the extra loss of its position
    int place;          // counted from 1, or 0 for a sender that has no `places`
    double bearing;     // degrees from which it arrives, or NaN
    bool timed;
    int buffer;  // where its samples are

    double end() const { return start + count * period; }
};

// Seconds on the computer's steady clock.
double wall_clock();

class Air {
public:
    // Joins the air that the settings name, and starts it afresh if nobody else is on it.
    explicit Air(const Settings& settings);
    ~Air();
    Air(const Air&) = delete;
    Air& operator=(const Air&) = delete;

    // Hold the lock, with a std::lock_guard, around all calls but `samples`.
    void lock();
    void unlock();

    // Moves time on as far as it may go, and returns it in seconds.
    double now();

    // Keeps time from passing `limit`, and keeps the packets that end after `heard`.
    void hold(double limit, double heard);

    // Counts this radio among those that the air waits for before time starts.
    void arrive();

    // Whether there is room for so many more packets.
    bool has_room(size_t packets);
    void send(Packet packet, const Sample* samples);

    // Takes back this radio's packets that have not begun: the timed ones, and all after `from`.
    void cancel(double from);

    // The packets that touch a span of time, in an order that does not depend on who wrote first.
    std::vector<Packet> during(double from, double to) const;
    const Sample* samples(const Packet& packet) const;

private:
    struct Shared;
    void open_locked();
    void join(const Settings& settings);
    int living();
    void release();

    std::string path;
    uint64_t identity;
    int file = -1, seat = -1;
    Shared* shared = nullptr;
    std::mutex threads;  // flock() excludes other radios, not this radio's other threads
};
