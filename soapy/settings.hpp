// The device arguments of a simulated radio. README.md describes each.
#pragma once

#include <SoapySDR/Types.hpp>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

constexpr int MAX_CHANNELS = 64;

// What the radio's timestamps are worth.
enum class Clock {
    none,
    sound,
    still,     // claimed, but always zero
    twice,     // each buffer's time counts bytes, not samples
    receiver,  // stands still unless the radio receives
    meta,      // stands still with two channels, unless the stream argument is meta=meta
};

// One amplifier of a chain. Its gain runs from `least` to `most` dB.
struct Stage {
    std::string name;
    double least, most;
};

struct Settings {
    // Throws std::invalid_argument, naming the argument, for an unknown key or an unusable value.
    explicit Settings(const SoapySDR::Kwargs& arguments);

    // The air. The first radio to join it sets `speed`; the largest `radios` holds.
    std::string air;
    int radios;
    double speed;

    // The hardware.
    std::string name;
    uint64_t identity;  // hash of the name and the seed: picks channels, noise and the clock's zero
    int rx, tx, bits;   // channels of all boards together
    double ppm, loss, leak, delay, dc, master_clock, steady_rate;
    SoapySDR::RangeList rates, tuning;
    std::vector<Stage> rx_stages, tx_stages;
    std::vector<std::string> setting_keys;
    bool duplex, wait_for_tx, reductions;
    std::string carrier;  // when the transmitter leaks one: none, active or stream

    // Where it is.
    int places, stay;              // how many it visits in turn, or 0, and its bursts at each
    std::vector<double> bearings;  // degrees clockwise from north, visited in turn
    std::vector<std::complex<double>> positions;  // metres east and north, of each input
    std::vector<double> cables;                   // degrees of phase that each input adds

    // Several boards as one device. Only device arguments reach the sources of all of them.
    int boards;
    std::string clock_source, time_source;
    bool reference;

    // The driver.
    Clock clock;
    int buffer, buffers;  // samples of a buffer, and buffers of the transmit queue or 0
    bool whole_buffers, padding, whole_reads, torn_writes, echo_rate;
    bool quiet, status, paired, fussy, uhd;
    double latency;

    // Faults. Times are seconds after the radio's first stream starts.
    bool partial, bad_time;
    int timeout, dead, skew;
    std::string late_start;  // how a timed start is reported to be late: none, lime or uhd
    std::vector<double> overflow, underflow, late;
    double lost, unplug, stall;
};

// SplitMix64's output function: a well-mixed number from a counter.
inline uint64_t mix(uint64_t x) {
    x += 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

// A number in (0, 1) from a counter.
inline double uniform(uint64_t x) { return (double(mix(x) >> 12) + 0.5) / double(1ull << 52); }
