// Opening the simulated radio, and its tuning, gains, settings and clock.
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "profiles.hpp"
#include "radio.hpp"

namespace {

// The nearest value that one of the ranges holds.
double nearest(const SoapySDR::RangeList& ranges, double wanted) {
    double best = FOREVER;
    for (const auto& range : ranges) {
        const double value = std::clamp(wanted, range.minimum(), range.maximum());
        if (std::abs(value - wanted) < std::abs(best - wanted)) best = value;
    }
    return best;
}

// It answers only when it is named, so that it is never taken for a real radio.
SoapySDR::KwargsList find(const SoapySDR::Kwargs& arguments) {
    if (!arguments.count("driver")) return {};
    auto found = arguments;
    try {
        auto all = with_profile(arguments);
        if (all["listed"] == "0") return {};
        // UHD's search tells the type of each board of an array, but none for the whole.
        for (const std::string board : {"0", "1"})
            if (all["uhd"] == "1" && (all.count("addr" + board) || all.count("serial" + board)))
                found["type" + board] = "x300";
    } catch (const std::invalid_argument&) {  // making the radio will say so
    }
    return {found};
}

SoapySDR::Device* make(const SoapySDR::Kwargs& arguments) { return new Radio(arguments); }

const SoapySDR::Registry registration("urasim", &find, &make, SOAPY_SDR_ABI_VERSION);

}  // namespace

Radio::Radio(const SoapySDR::Kwargs& arguments)
    : settings(arguments), air(settings), epoch(1 + int(settings.identity % 1000)) {
    Radio::setClockSource(settings.clock_source);
}

// With fussy=1, every call that a program can do without throws.
void Radio::optional_call() const {
    if (settings.fussy) throw std::runtime_error("not implemented");
}

size_t Radio::getNumChannels(int direction) const {
    return direction == SOAPY_SDR_RX ? settings.rx : settings.tx;
}

bool Radio::getFullDuplex(int, size_t) const {
    optional_call();
    return settings.duplex && settings.rx && settings.tx;
}

Names Radio::listAntennas(int direction, size_t) const {
    optional_call();
    return {direction == SOAPY_SDR_RX ? "RX" : "TX"};
}

void Radio::setSampleRate(int direction, size_t, double wanted) {
    const Guard guard(air);
    Path& path = paths[direction];
    if (path.active) throw std::runtime_error("stop the stream to set its rate");
    const double rate = nearest(settings.rates, wanted), master = settings.master_clock;
    path.rate = master ? master / std::max(1.0, std::round(master / rate)) : rate;
    path.stated_rate = settings.echo_rate ? wanted : path.rate;
}

double Radio::getSampleRate(int direction, size_t) const { return paths[direction].stated_rate; }

SoapySDR::RangeList Radio::getSampleRateRange(int, size_t) const {
    optional_call();
    return settings.rates;
}

void Radio::setBandwidth(int direction, size_t, double hertz) {
    optional_call();
    const Guard guard(air);
    paths[direction].bandwidth = hertz;
}

double Radio::getBandwidth(int direction, size_t) const { return paths[direction].bandwidth; }

void Radio::setFrequency(int direction, size_t channel, double hertz, const SoapySDR::Kwargs&) {
    const Guard guard(air);
    paths[direction].frequency.at(channel) = nearest(settings.tuning, hertz);
}

double Radio::getFrequency(int direction, size_t channel) const {
    optional_call();
    return paths[direction].frequency.at(channel);
}

SoapySDR::RangeList Radio::getFrequencyRange(int, size_t) const {
    optional_call();
    return settings.tuning;
}

const std::vector<Stage>& Radio::stages(int direction) const {
    return direction == SOAPY_SDR_RX ? settings.rx_stages : settings.tx_stages;
}

double Radio::chain_gain(int direction, size_t channel) const {
    const auto& gains = paths[direction].stage_gains.at(channel);
    double sum = 0;
    for (const auto& stage : stages(direction)) {
        const double db = gains.count(stage.name) ? gains.at(stage.name) : stage.least;
        sum += settings.reductions ? stage.most - db : db;
    }
    return sum;
}

bool Radio::hasGainMode(int direction, size_t channel) const {
    optional_call();
    if (direction == SOAPY_SDR_RX && int(channel) >= settings.rx / settings.boards)
        throw std::out_of_range("the first board has no such channel");
    return false;
}

Names Radio::listGains(int direction, size_t) const {
    Names names;
    for (const auto& stage : stages(direction)) names.push_back(stage.name);
    return names;
}

void Radio::setGain(int direction, size_t channel, const std::string& stage, double db) {
    const auto range = getGainRange(direction, channel, stage);
    const Guard guard(air);
    paths[direction].stage_gains.at(channel)[stage] = std::clamp(db, range.minimum(), range.maximum());
}

double Radio::getGain(int direction, size_t channel, const std::string& stage) const {
    const Guard guard(air);
    const auto& gains = paths[direction].stage_gains.at(channel);
    return gains.count(stage) ? gains.at(stage) : getGainRange(direction, channel, stage).minimum();
}

SoapySDR::Range Radio::getGainRange(int direction, size_t, const std::string& name) const {
    for (const auto& stage : stages(direction))
        if (stage.name == name) return {stage.least, stage.most};
    return {0, 0};
}

SoapySDR::ArgInfoList Radio::getSettingInfo() const {
    optional_call();
    SoapySDR::ArgInfoList list;
    for (const auto& key : settings.setting_keys) list.emplace_back().key = key;
    return list;
}

// Of the settings, only iq_swap changes what is heard.
void Radio::writeSetting(const std::string& key, const std::string& value) {
    const Guard guard(air);
    const auto& keys = settings.setting_keys;
    if (std::count(keys.begin(), keys.end(), key)) written_settings[key] = value;
}

std::string Radio::readSetting(const std::string& key) const {
    const Guard guard(air);
    return written_settings.count(key) ? written_settings.at(key) : "";
}

Names Radio::listClockSources() const {
    optional_call();
    return {"internal", "external"};
}

void Radio::setClockSource(const std::string& source) {
    const Guard guard(air);
    // The first board resets its clock chip, even for the reference that it already has.
    if (source != "internal" || clock_source != "internal") boards_in_step = false;
    clock_source = source;
    if (rx.active || tx.active) return;
    const bool external = source == "external";
    locked = !external || settings.reference;
    pace = external && locked ? 1 : 1 + settings.ppm * 1e-6;
}

std::string Radio::getClockSource() const {
    optional_call();
    return clock_source;
}

Names Radio::listTimeSources() const { return listClockSources(); }

Names Radio::listSensors() const {
    optional_call();
    return {"ref_locked", "carrier_leaks"};
}

std::string Radio::readSensor(const std::string& key) const {
    const Guard guard(air);
    const bool leaks = (settings.carrier == "active" && tx.active) ||
                       (settings.carrier == "stream" && !tx.channels.empty());
    return (key == "carrier_leaks" ? leaks : locked) ? "true" : "false";
}

bool Radio::hasHardwareTime(const std::string& what) const {
    optional_call();
    return settings.clock != Clock::none && what.empty();
}

bool Radio::clock_stands() const {
    switch (settings.clock) {
        case Clock::none:
        case Clock::still:
            return true;
        case Clock::receiver:
            return !rx.active;
        case Clock::meta:
            return !rx.metadata || !tx.metadata;
        default:
            return false;
    }
}

// The time as this radio sees it. A reader lives at the sample that it has reached.
double Radio::present() const { return std::min(air.now(), rx.active ? position(rx) : FOREVER); }

// While the air is held, it creeps on by a nanosecond a call, so as not to pass for broken.
long long Radio::getHardwareTime(const std::string&) const {
    const Guard guard(air);
    if (clock_stands()) return 0;
    return told = std::max(told + 1, timestamp(present() * pace));
}

void Radio::setHardwareTime(long long time, const std::string& what) {
    const Guard guard(air);
    epoch = double(time) * 1e-9 - present() * pace;
    told = 0;
    boards_in_step = what == "UNKNOWN_PPS" && settings.time_source == "external" &&
                     settings.clock_source == "external" && settings.reference;
}
