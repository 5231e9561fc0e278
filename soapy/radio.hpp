// The SoapySDR device "urasim": a radio with its own clock, its streams, and their faults.
#pragma once

#include <SoapySDR/Device.hpp>
#include <deque>
#include <map>

#include "air.hpp"
#include "receive.hpp"

using Guard = std::lock_guard<Air>;
using Names = std::vector<std::string>;

// One direction of a radio. It has at most one stream.
struct Path {
    double rate = 1e6, stated_rate = 1e6;
    double bandwidth = 0;  // of the analogue filter; 0 if it follows the rate
    std::vector<double> frequency = std::vector<double>(MAX_CHANNELS, 1e9);
    std::vector<std::map<std::string, double>> stage_gains{MAX_CHANNELS};
    std::vector<size_t> channels;  // empty while there is no stream
    bool metadata = true;          // whether the stream carries times, for Clock::meta
    bool active = false;
    long long first = 0, next = 0;  // samples, counted from the start of the air
    uint64_t calls = 0;
    bool missed_start = false;
};

class Radio : public SoapySDR::Device {
public:
    explicit Radio(const SoapySDR::Kwargs& arguments);

    // controls.cpp
    std::string getDriverKey() const override { return "urasim"; }
    std::string getHardwareKey() const override { return settings.name; }
    size_t getNumChannels(int direction) const override;
    bool getFullDuplex(int, size_t) const override;
    Names listAntennas(int direction, size_t) const override;

    void setSampleRate(int direction, size_t, double rate) override;
    double getSampleRate(int direction, size_t) const override;
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override;
    void setBandwidth(int direction, size_t, double hertz) override;
    double getBandwidth(int direction, size_t) const override;
    Names listFrequencies(int, size_t) const override { return {"RF"}; }
    void setFrequency(int direction, size_t, double hertz, const SoapySDR::Kwargs&) override;
    void setFrequency(int direction, size_t channel, const std::string&, double hertz,
                      const SoapySDR::Kwargs& arguments) override {
        setFrequency(direction, channel, hertz, arguments);
    }
    double getFrequency(int direction, size_t channel) const override;
    SoapySDR::RangeList getFrequencyRange(int, size_t) const override;

    // SoapySDR shares an overall gain out among the stages.
    bool hasGainMode(int direction, size_t channel) const override;
    Names listGains(int direction, size_t) const override;
    void setGain(int direction, size_t channel, const std::string& stage, double db) override;
    double getGain(int direction, size_t channel, const std::string& stage) const override;
    SoapySDR::Range getGainRange(int direction, size_t, const std::string& stage) const override;

    SoapySDR::ArgInfoList getSettingInfo() const override;
    void writeSetting(const std::string& key, const std::string& value) override;
    std::string readSetting(const std::string& key) const override;

    Names listClockSources() const override;
    void setClockSource(const std::string& source) override;
    std::string getClockSource() const override;
    Names listTimeSources() const override;
    Names listSensors() const override;
    std::string readSensor(const std::string& key) const override;
    bool hasHardwareTime(const std::string& what) const override;
    long long getHardwareTime(const std::string&) const override;
    void setHardwareTime(long long time, const std::string& what) override;

    // streams.cpp
    Names getStreamFormats(int, size_t) const override;
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override;
    SoapySDR::Stream* setupStream(int direction, const std::string& format,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs& arguments) override;
    void closeStream(SoapySDR::Stream* stream) override;
    size_t getStreamMTU(SoapySDR::Stream*) const override;
    int activateStream(SoapySDR::Stream* stream, int flags, long long time, size_t) override;
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override;
    int readStream(SoapySDR::Stream*, void* const* buffers, size_t wanted, int& flags,
                   long long& time, long timeout) override;
    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t offered, int& flags,
                    long long time, long timeout) override;
    int readStreamStatus(SoapySDR::Stream* stream, size_t& mask, int& flags, long long&,
                         long timeout) override;

private:
    // Samples that are offered to the transmitter.
    struct Offer {
        const void* const* buffers;
        int count;
        bool timed, last;
        long long time;
    };

    const std::vector<Stage>& stages(int direction) const;
    double chain_gain(int direction, size_t channel) const;
    void optional_call() const;
    bool clock_stands() const;
    double present() const;

    double period(const Path& path) const { return 1 / (path.rate * pace); }
    double position(const Path& path) const { return double(path.next) * period(path); }
    long long timestamp(double seconds) const;
    long long sample_at(const Path& path, long long time) const;
    long long time_of_read() const;
    long long read_buffer() const;
    long long rest_of_buffer() const;
    int lag(size_t channel) const;
    double oldest_heard() const;
    void hold();
    bool times_out(Path& path) const;
    int portion(const Path& path, size_t count) const;
    int failure(const Path& path);
    int listen(int count, std::vector<Packet>& packets, std::vector<Listening>& inputs);
    void place(bool timed, long long time);
    bool is_full(int count);
    int send(const Offer& offer, bool regardless);
    void radiate(size_t count);
    void emit(size_t channel, Sample* samples, int length, double start);
    void report(int code);

    const Settings settings;
    mutable Air air;
    double pace;   // this radio's seconds in a second of the air
    double epoch;  // what its clock shows when the air starts
    mutable long long told = 0;  // the last answer of getHardwareTime
    std::string clock_source = "internal";
    bool locked = true, boards_in_step = false;
    SoapySDR::Kwargs written_settings;

    Path paths[2];
    Path &tx = paths[SOAPY_SDR_TX], &rx = paths[SOAPY_SDR_RX];
    double started = FOREVER;
    int gone = 0;  // what every call returns once the radio is unplugged or has stalled
    size_t overflows = 0, underflows = 0, bursts = 0, timed_starts = 0;
    long long moves = -1;           // silences after which it has gone on to send
    double quiet_since = -FOREVER;  // the end of what it last sent

    bool in_burst = false, timed_burst = false, dropping = false;
    bool resting = false;  // between untimed bursts, when the air need not wait
    long long queue = 0;   // samples that the transmit queue holds; 0 for the default
    double played_by = 0;  // when, on the wall clock, a real radio would have sent them all
    std::vector<std::vector<Sample>> unsent;  // for each channel, a buffer that is not yet full
    std::deque<int> reports;
};
