// The SoapySDR device "urasim": a radio with its own clock, its streams, and their faults.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <deque>
#include <stdexcept>
#include <thread>

#include "air.hpp"
#include "receive.hpp"

namespace {

constexpr double LATENCY = 0.02;     // seconds that the air may run ahead of a reader
constexpr double TIMED_LEAD = 0.5;   // seconds that timed bursts may be written ahead of the air
constexpr double STREAM_LEAD = 0.1;  // likewise for samples with no time
constexpr size_t MAX_REPORTS = 64;   // of late bursts and underflows that nobody has read
constexpr double MIN_RATE = 5e4, MAX_RATE = 2e7, MAX_GAIN = 70, MIN_TUNE = 1e6, MAX_TUNE = 6e9;

using Guard = std::lock_guard<Air>;

// One direction of a radio. It has at most one stream.
struct Path {
    double rate = 1e6;
    std::vector<double> frequency = std::vector<double>(MAX_CHANNELS, 1e9);
    std::vector<double> gain = std::vector<double>(MAX_CHANNELS, 0);
    std::vector<size_t> channels;  // empty while there is no stream
    bool active = false;
    long long next = 0;  // the next sample, counted from the start of the air
    uint64_t calls = 0;
};

// Repeats an attempt until it gives something else than a time-out, or the time is up.
template <class Attempt>
int within(long microseconds, Attempt attempt) {
    const auto deadline =
        std::chrono::steady_clock::now() + std::chrono::microseconds(microseconds);
    for (;;) {
        const int result = attempt();
        if (result != SOAPY_SDR_TIMEOUT || std::chrono::steady_clock::now() >= deadline)
            return result;
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
}

class Radio : public SoapySDR::Device {
public:
    explicit Radio(const SoapySDR::Kwargs& arguments)
        : settings(arguments),
          air(settings),
          pace(1 + settings.ppm * 1e-6),
          epoch(1 + int(settings.identity % 1000)) {}

    std::string getDriverKey() const override { return "urasim"; }
    std::string getHardwareKey() const override { return settings.name; }
    size_t getNumChannels(int direction) const override {
        return direction == SOAPY_SDR_RX ? settings.rx : settings.tx;
    }
    bool getFullDuplex(int, size_t) const override { return true; }
    std::vector<std::string> listAntennas(int direction, size_t) const override {
        return {direction == SOAPY_SDR_RX ? "RX" : "TX"};
    }
    std::vector<std::string> getStreamFormats(int, size_t) const override {
        return {SOAPY_SDR_CF32};
    }
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override {
        full_scale = 1;
        return SOAPY_SDR_CF32;
    }

    void setSampleRate(int direction, size_t, double rate) override {
        const Guard guard(air);
        if (paths[direction].active) throw std::runtime_error("stop the stream to set its rate");
        rate = std::clamp(rate, MIN_RATE, MAX_RATE);
        const double master = settings.master_clock;
        paths[direction].rate = master ? master / std::max(1.0, std::round(master / rate)) : rate;
    }
    double getSampleRate(int direction, size_t) const override { return paths[direction].rate; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override {
        return {{MIN_RATE, MAX_RATE}};
    }
    void setFrequency(int direction, size_t channel, double hertz,
                      const SoapySDR::Kwargs&) override {
        const Guard guard(air);
        paths[direction].frequency.at(channel) = std::clamp(hertz, MIN_TUNE, MAX_TUNE);
    }
    double getFrequency(int direction, size_t channel) const override {
        return paths[direction].frequency.at(channel);
    }
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override {
        return {{MIN_TUNE, MAX_TUNE}};
    }
    void setGain(int direction, size_t channel, double db) override {
        const Guard guard(air);
        paths[direction].gain.at(channel) = std::clamp(db, 0.0, MAX_GAIN);
    }
    double getGain(int direction, size_t channel) const override {
        return paths[direction].gain.at(channel);
    }
    SoapySDR::Range getGainRange(int, size_t) const override { return {0, MAX_GAIN}; }

    std::vector<std::string> listClockSources() const override { return {"internal", "external"}; }
    void setClockSource(const std::string& source) override {
        const Guard guard(air);
        if (!rx.active && !tx.active) pace = source == "external" ? 1 : 1 + settings.ppm * 1e-6;
    }
    bool hasHardwareTime(const std::string& what) const override {
        return settings.clock && what.empty();
    }
    long long getHardwareTime(const std::string&) const override {
        const Guard guard(air);
        return settings.clock ? timestamp(present() * pace) : 0;
    }

    SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override {
        const Guard guard(air);
        Path& path = paths[direction];
        const auto wanted = channels.empty() ? std::vector<size_t>{0} : channels;
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("the only format is CF32");
        if (!path.channels.empty()) throw std::runtime_error("the stream is in use");
        if (*std::max_element(wanted.begin(), wanted.end()) >= getNumChannels(direction))
            throw std::runtime_error("no such channel");
        path.channels = wanted;
        return reinterpret_cast<SoapySDR::Stream*>(&path);
    }
    void closeStream(SoapySDR::Stream* stream) override {
        deactivateStream(stream, 0, 0);
        path_of(stream).channels.clear();
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return PACKET_SAMPLES; }

    int activateStream(SoapySDR::Stream* stream, int flags, long long time, size_t) override {
        const Guard guard(air);
        Path& path = path_of(stream);
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (timed && !settings.clock) return SOAPY_SDR_NOT_SUPPORTED;
        const double start = present();
        path.next = (long long)std::ceil(start / period(path));
        if (timed) path.next = std::max(path.next, sample_at(path, time));
        path.active = true;
        if (&path == &tx) in_burst = dropping = false;
        if (started == FOREVER) {
            started = start;
            air.arrive();
        }
        hold();
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override {
        const Guard guard(air);
        if (&path_of(stream) == &tx) air.cancel();
        path_of(stream).active = false;
        hold();
        return 0;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t wanted, int& flags,
                   long long& time, long timeout) override {
        flags = 0;
        if (times_out(rx)) return SOAPY_SDR_TIMEOUT;
        const int count = portion(rx, std::min(wanted, size_t(LATENCY / 2 * rx.rate)));
        std::vector<Packet> packets;
        std::vector<Listening> inputs;
        const int result = within(timeout, [&] { return listen(count, packets, inputs); });
        if (result < 0) return result;
        for (size_t i = 0; i < inputs.size(); i++)
            receive(settings, inputs[i], air, packets, static_cast<Sample*>(buffers[i]));

        const Guard guard(air);
        if (settings.clock) {
            flags = SOAPY_SDR_HAS_TIME;
            time = timestamp(double(rx.next) / rx.rate - (settings.bad_time ? overflows : 0));
        }
        rx.next += count;
        hold();
        return count;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t offered, int& flags,
                    long long time, long timeout) override {
        const bool timed = flags & SOAPY_SDR_HAS_TIME;
        if (timed && !settings.clock) return SOAPY_SDR_NOT_SUPPORTED;
        if (times_out(tx)) return SOAPY_SDR_TIMEOUT;
        const int count = portion(tx, std::min(offered, size_t(PACKET_SAMPLES)));
        const bool last = (flags & SOAPY_SDR_END_BURST) && size_t(count) == offered;
        return within(timeout, [&] { return send(buffers, count, timed, time, last); });
    }

    int readStreamStatus(SoapySDR::Stream* stream, size_t& mask, int& flags, long long&,
                         long timeout) override {
        mask = flags = 0;
        if (&path_of(stream) != &tx) return SOAPY_SDR_NOT_SUPPORTED;
        return within(timeout, [&] {
            const Guard guard(air);
            if (reports.empty()) return SOAPY_SDR_TIMEOUT;
            const int report = reports.front();
            reports.pop_front();
            return report;
        });
    }

private:
    static Path& path_of(SoapySDR::Stream* stream) { return *reinterpret_cast<Path*>(stream); }
    double period(const Path& path) const { return 1 / (path.rate * pace); }
    double position(const Path& path) const { return double(path.next) * period(path); }
    long long timestamp(double seconds) const { return std::llround((seconds + epoch) * 1e9); }
    long long sample_at(const Path& path, long long time) const {
        return std::llround((double(time) * 1e-9 - epoch) * path.rate);
    }

    // The time as this radio sees it. A reader lives at the sample that it has reached.
    double present() const { return std::min(air.now(), rx.active ? position(rx) : FOREVER); }

    // The air waits for a reader, and for a writer unless it may be waiting to hear something.
    void hold() {
        double limit = FOREVER, heard = FOREVER;
        if (rx.active && !gone) {
            limit = position(rx) + LATENCY;
            heard = position(rx) - (settings.skew + 2 * REACH) * period(rx);
        }
        if (tx.active && !gone && (rx.channels.empty() || settings.wait_for_tx))
            limit = std::min(limit, position(tx));
        air.hold(limit, heard);
    }

    bool times_out(Path& path) const {
        path.calls++;
        return settings.timeout && path.calls % settings.timeout == 0;
    }

    int portion(const Path& path, size_t count) const {
        return int(settings.partial && count ? 1 + mix(settings.identity + path.calls) % count
                                             : count);
    }

    // The error of a stream that cannot run, or 0.
    int failure(const Path& path) {
        if (!path.active) return SOAPY_SDR_STREAM_ERROR;
        const double age = position(path) - started;
        if (!gone && age >= settings.unplug) gone = SOAPY_SDR_STREAM_ERROR;
        if (!gone && age >= settings.stall) gone = SOAPY_SDR_TIMEOUT;
        if (gone) hold();
        return gone;
    }

    // Says what each input is to hear next, once the air has got that far.
    int listen(int count, std::vector<Packet>& packets, std::vector<Listening>& inputs) {
        const Guard guard(air);
        if (const int error = failure(rx)) return error;
        if (overflows < settings.overflow.size() &&
            position(rx) - started >= settings.overflow[overflows]) {
            overflows++;
            rx.next += std::llround(settings.lost * rx.rate);
            hold();
            return SOAPY_SDR_OVERFLOW;
        }
        const double step = period(rx), end = position(rx) + (count + 2 * REACH) * step;
        if (air.now() < end) return SOAPY_SDR_TIMEOUT;
        packets = air.during(position(rx) - (settings.skew + 2 * REACH) * step, end);
        for (const size_t channel : rx.channels) {
            const long long first = rx.next - (channel == rx.channels.back() ? settings.skew : 0);
            inputs.push_back(
                {int(channel), first, count, step, rx.frequency[channel] * pace, rx.gain[channel]});
        }
        return count;
    }

    // Finds the place of the samples that come next. A late burst is dropped whole, as UHD does.
    void place(bool timed, long long time) {
        const auto earliest = (long long)std::ceil(air.now() / period(tx) - 1e-3);
        if (timed && !in_burst) {
            const long long start = sample_at(tx, time);
            const auto& late = settings.late;
            dropping = start < std::max(earliest, tx.next) ||
                       std::count(late.begin(), late.end(), double(bursts));
            if (dropping) report(SOAPY_SDR_TIME_ERROR);
            tx.next = std::max(tx.next, start);
        } else if (tx.next < earliest && !dropping) {
            if (in_burst) report(SOAPY_SDR_UNDERFLOW);
            tx.next = earliest;
        }
        hold();
    }

    int send(const void* const* buffers, int count, bool timed, long long time, bool last) {
        const Guard guard(air);
        if (const int error = failure(tx)) return error;
        place(timed, time);
        if (!in_burst) timed_burst = timed;
        if (!dropping) {
            const double lead = timed_burst ? TIMED_LEAD : STREAM_LEAD;
            if (position(tx) > air.now() + lead || !air.has_room(tx.channels.size()))
                return SOAPY_SDR_TIMEOUT;
            for (size_t i = 0; i < tx.channels.size(); i++) {
                const size_t channel = tx.channels[i];
                air.send(
                    {settings.identity, int(channel), count,
                     position(tx) + settings.delay * period(tx), period(tx),
                     tx.frequency[channel] * pace, tx.gain[channel], settings.loss, timed_burst, 0},
                    static_cast<const Sample*>(buffers[i]));
            }
        }
        tx.next += count;
        hold();
        in_burst = !last;
        dropping = dropping && !last;
        bursts += last;
        return count;
    }

    void report(int code) {
        if (reports.size() < MAX_REPORTS) reports.push_back(code);
    }

    const Settings settings;
    mutable Air air;
    double pace;         // this radio's seconds in a second of the air
    const double epoch;  // what its clock shows when the air starts
    Path paths[2];
    Path &tx = paths[SOAPY_SDR_TX], &rx = paths[SOAPY_SDR_RX];
    double started = FOREVER;
    int gone = 0;  // what every call returns once the radio is unplugged or has stalled
    size_t overflows = 0, bursts = 0;
    bool in_burst = false, timed_burst = false, dropping = false;
    std::deque<int> reports;
};

// It answers only when it is named, so that it is never taken for a real radio.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& arguments) {
    if (!arguments.count("driver")) return {};
    return {arguments};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& arguments) { return new Radio(arguments); }

const SoapySDR::Registry registration("urasim", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace
