// The simulated radio's streams: their timing, their queues and their faults.
#include <SoapySDR/Formats.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <stdexcept>
#include <thread>

#include "radio.hpp"

namespace {

constexpr double LATENCY = 0.02;     // seconds that the air may run ahead of a reader
constexpr double TIMED_LEAD = 0.5;   // seconds that timed bursts may be written ahead of the air
constexpr double STREAM_LEAD = 0.1;  // likewise for samples with no time, unless `buffers` is set
constexpr double MOVING = 0.005;     // seconds of silence in which a sender can change its place
constexpr size_t MAX_REPORTS = 64;   // of late bursts and underflows that nobody has read
constexpr int BOARD_LAG = 37;        // samples from one board to the next, until they are in step

// Repeats an attempt until it gives something else than a time-out, or the time is up.
template <class Attempt>
int within(long microseconds, Attempt attempt) {
    const double deadline = wall_clock() + double(microseconds) * 1e-6;
    for (;;) {
        const int result = attempt();
        if (result != SOAPY_SDR_TIMEOUT || wall_clock() >= deadline) return result;
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
}

Path& path_of(SoapySDR::Stream* stream) { return *reinterpret_cast<Path*>(stream); }

std::string argument(const SoapySDR::Kwargs& arguments, const std::string& key) {
    return arguments.count(key) ? arguments.at(key) : "";
}

}  // namespace

Names Radio::getStreamFormats(int, size_t) const { return {SOAPY_SDR_CF32}; }

std::string Radio::getNativeStreamFormat(int, size_t, double& full_scale) const {
    full_scale = 1;
    return SOAPY_SDR_CF32;
}

SoapySDR::Stream* Radio::setupStream(int direction, const std::string& format,
                                     const std::vector<size_t>& channels,
                                     const SoapySDR::Kwargs& arguments) {
    const Guard guard(air);
    Path& path = paths[direction];
    const Path& other = &path == &rx ? tx : rx;
    const auto wanted = channels.empty() ? std::vector<size_t>{0} : channels;
    if (format != SOAPY_SDR_CF32) throw std::runtime_error("the only format is CF32");
    if (!path.channels.empty()) throw std::runtime_error("the stream is in use");
    if (*std::max_element(wanted.begin(), wanted.end()) >= getNumChannels(direction))
        throw std::runtime_error("no such channel");

    const auto meta = argument(arguments, "meta");
    const bool metadata = meta == "meta" || (meta != "normal" && wanted.size() == 1);
    if (!other.channels.empty()) {
        if (settings.paired && other.channels.size() != wanted.size())
            throw std::runtime_error("both directions must have the same number of channels");
        if (settings.clock == Clock::meta && other.metadata != metadata)
            throw std::runtime_error("both directions must have timestamps, or neither");
    }
    path.metadata = metadata;
    path.channels = wanted;

    if (&path == &tx) {
        const long long buffers = std::atoll(argument(arguments, "buffers").c_str());
        queue = std::atoll(argument(arguments, "bufferLength").c_str());
        if (queue <= 0) queue = settings.buffer * (buffers > 0 ? buffers : settings.buffers);
    }
    return reinterpret_cast<SoapySDR::Stream*>(&path);
}

void Radio::closeStream(SoapySDR::Stream* stream) {
    deactivateStream(stream, 0, 0);
    const Guard guard(air);
    path_of(stream).channels.clear();
    path_of(stream).metadata = true;
}

size_t Radio::getStreamMTU(SoapySDR::Stream* stream) const {
    optional_call();
    return settings.whole_reads && &path_of(stream) == &rx ? read_buffer() : settings.buffer;
}

int Radio::activateStream(SoapySDR::Stream* stream, int flags, long long time, size_t) {
    const Guard guard(air);
    Path& path = path_of(stream);
    const bool timed = flags & SOAPY_SDR_HAS_TIME;
    if (timed && settings.clock == Clock::none) return SOAPY_SDR_NOT_SUPPORTED;
    if (!settings.duplex && (&path == &rx ? tx : rx).active) return SOAPY_SDR_STREAM_ERROR;
    const bool uhd = settings.uhd || settings.late_start == "uhd";
    if (uhd && !timed && &path == &rx && rx.channels.size() > 1)
        throw std::runtime_error("several channels cannot start now: they would not be in step");
    path.missed_start = timed && settings.late_start != "none" && timed_starts++ == 0;
    if (path.missed_start) return 0;
    const double start = present();
    path.next = (long long)std::ceil(start / period(path));
    if (timed && !clock_stands()) path.next = std::max(path.next, sample_at(path, time));
    path.first = path.next;
    path.active = true;
    if (&path == &tx) {
        in_burst = dropping = resting = false;
        unsent.assign(tx.channels.size(), {});
    }
    if (started == FOREVER) {
        started = start;
        air.arrive();
    }
    hold();
    return 0;
}

// A transmitter with a queue loses what a real radio would not have sent by now. That is judged by
// the wall clock, so that a program which waits long enough loses nothing to a slow air.
int Radio::deactivateStream(SoapySDR::Stream* stream, int, long long) {
    const Guard guard(air);
    if (&path_of(stream) == &tx && tx.active)
        air.cancel(queue ? position(tx) - (played_by - wall_clock()) : FOREVER);
    path_of(stream).active = false;
    hold();
    return 0;
}

int Radio::readStream(SoapySDR::Stream*, void* const* buffers, size_t wanted, int& flags,
                      long long& time, long timeout) {
    flags = 0;
    if (times_out(rx)) return SOAPY_SDR_TIMEOUT;
    wanted = std::min(wanted, size_t(LATENCY / 2 * rx.rate));
    if (settings.clock == Clock::twice)
        wanted = std::min<size_t>(wanted, settings.buffer - (rx.next - rx.first) % settings.buffer);
    if (settings.whole_reads) wanted = std::min<size_t>(wanted, rest_of_buffer());
    const int count = portion(rx, wanted);
    std::vector<Packet> packets;
    std::vector<Listening> inputs;
    const int result = within(timeout, [&] { return listen(count, packets, inputs); });
    if (result < 0) return result;
    const bool swapped = readSetting("iq_swap") == "true";
    for (size_t i = 0; i < inputs.size(); i++) {
        Sample* out = static_cast<Sample*>(buffers[i]);
        receive(settings, inputs[i], air, packets, out);
        for (int k = 0; swapped && k < count; k++) out[k] = {out[k].imag(), out[k].real()};
    }

    const Guard guard(air);
    if (settings.clock != Clock::none) {
        flags = SOAPY_SDR_HAS_TIME;
        time = time_of_read();
    }
    rx.next += count;
    hold();
    return count;
}

int Radio::writeStream(SoapySDR::Stream*, const void* const* buffers, size_t offered, int& flags,
                       long long time, long timeout) {
    const bool timed = flags & SOAPY_SDR_HAS_TIME;
    if (timed && settings.clock == Clock::none) return SOAPY_SDR_NOT_SUPPORTED;
    if (times_out(tx) && !settings.torn_writes) return SOAPY_SDR_TIMEOUT;
    const int count = portion(tx, std::min(offered, size_t(settings.buffer)));
    const bool last = (flags & SOAPY_SDR_END_BURST) && size_t(count) == offered;
    const bool heeds_time = settings.clock == Clock::receiver || !clock_stands();
    Offer offer{buffers, count, timed && heeds_time, last, time};
    const int result = within(timeout, [&] { return send(offer, false); });
    if (result == SOAPY_SDR_TIMEOUT && settings.torn_writes) {
        offer.count /= 2;
        offer.last = false;
        send(offer, true);
    }
    return result;
}

int Radio::readStreamStatus(SoapySDR::Stream* stream, size_t& mask, int& flags, long long&,
                            long timeout) {
    optional_call();
    mask = flags = 0;
    if (&path_of(stream) != &tx || !settings.status) return SOAPY_SDR_NOT_SUPPORTED;
    return within(timeout, [&] {
        const Guard guard(air);
        if (reports.empty()) return SOAPY_SDR_TIMEOUT;
        const int report = reports.front();
        reports.pop_front();
        return report;
    });
}

long long Radio::timestamp(double seconds) const { return std::llround((seconds + epoch) * 1e9); }

long long Radio::sample_at(const Path& path, long long time) const {
    return std::llround((double(time) * 1e-9 - epoch) * path.rate);
}

long long Radio::time_of_read() const {
    if (clock_stands()) return 0;
    long long ticks = rx.next;
    if (settings.clock == Clock::twice)
        ticks += (rx.next - rx.first) / settings.buffer * settings.buffer;
    return timestamp(double(ticks) / rx.rate - (settings.bad_time ? overflows : 0));
}

// With whole_reads, a buffer is the power of two that holds a sixtieth of a second.
long long Radio::read_buffer() const { return 1ll << int(std::ceil(std::log2(rx.rate / 60))); }

// Samples from the reader's place that must be there before it gets any.
long long Radio::rest_of_buffer() const {
    return settings.whole_reads ? read_buffer() - (rx.next - rx.first) % read_buffer() : 0;
}

// Samples by which a receive channel is behind the first.
int Radio::lag(size_t channel) const {
    const int board = boards_in_step ? 0 : int(channel) / (settings.rx / settings.boards);
    return BOARD_LAG * board + (channel == rx.channels.back() ? settings.skew : 0);
}

double Radio::oldest_heard() const {
    return position(rx) - lag(rx.channels.back()) * period(rx) - reach(period(rx));
}

// The air waits for a reader, and for a writer unless it rests or may be waiting to hear something.
// One with no clock is not waiting in the middle of a stream, since that would break it.
void Radio::hold() {
    double limit = FOREVER, heard = FOREVER;
    if (rx.active && !gone) {
        limit = position(rx) + std::max(LATENCY, double(rest_of_buffer()) * period(rx) + LATENCY / 4);
        heard = oldest_heard();
    }
    const bool streams = in_burst && clock_stands();
    if (tx.active && !gone && !resting && (rx.channels.empty() || settings.wait_for_tx || streams))
        limit = std::min(limit, position(tx));
    air.hold(limit, heard);
}

bool Radio::times_out(Path& path) const {
    path.calls++;
    return settings.timeout && path.calls % settings.timeout == 0;
}

int Radio::portion(const Path& path, size_t count) const {
    return int(settings.partial && count ? 1 + mix(settings.identity + path.calls) % count : count);
}

// The error of a stream that cannot run, or 0.
int Radio::failure(const Path& path) {
    if (path.missed_start && settings.late_start == "lime") return SOAPY_SDR_TIME_ERROR;
    if (!path.active) return SOAPY_SDR_STREAM_ERROR;
    const double age = position(path) - started;
    if (!gone && age >= settings.unplug) gone = SOAPY_SDR_STREAM_ERROR;
    if (!gone && age >= settings.stall) gone = SOAPY_SDR_TIMEOUT;
    if (gone) hold();
    return gone;
}

// Says what each input is to hear next, once the air has got that far.
int Radio::listen(int count, std::vector<Packet>& packets, std::vector<Listening>& inputs) {
    const Guard guard(air);
    if (const int error = failure(rx)) return error;
    if (overflows < settings.overflow.size() &&
        position(rx) - started >= settings.overflow[overflows]) {
        overflows++;
        rx.next += std::llround(settings.lost * rx.rate);
        hold();
        if (!settings.quiet) return SOAPY_SDR_OVERFLOW;
    }
    const double step = period(rx), end = position(rx) + count * step + reach(step);
    if (air.now() < std::max(end, position(rx) + double(rest_of_buffer()) * step)) return SOAPY_SDR_TIMEOUT;
    packets = air.during(oldest_heard(), end);
    const double bandwidth = rx.bandwidth > 0 ? std::min(rx.bandwidth, 1 / step) : 1 / step;
    for (const size_t channel : rx.channels)
        inputs.push_back({int(channel), rx.next - lag(channel), count, step,
                          rx.frequency[channel] * pace, bandwidth,
                          chain_gain(SOAPY_SDR_RX, channel)});
    return count;
}

// Finds the place of the samples that come next. A late burst is dropped whole, as UHD does.
void Radio::place(bool timed, long long time) {
    const auto earliest = (long long)std::ceil(air.now() / period(tx) - 1e-3);
    if (timed && !in_burst) {
        const long long start = sample_at(tx, time);
        const auto& late = settings.late;
        dropping = start < std::max(earliest, tx.next) ||
                   std::count(late.begin(), late.end(), double(bursts));
        if (dropping) report(SOAPY_SDR_TIME_ERROR);
        tx.next = std::max(tx.next, start);
    } else if (tx.next < earliest && !dropping) {
        if (in_burst || settings.whole_buffers) report(SOAPY_SDR_UNDERFLOW);
        const double wait = settings.latency * uniform(settings.identity + tx.calls);
        tx.next = earliest + std::llround(wait * tx.rate);
    } else if (underflows < settings.underflow.size() &&
               position(tx) - started >= settings.underflow[underflows]) {
        underflows++;
        tx.next += std::llround(settings.lost * tx.rate);
        report(SOAPY_SDR_UNDERFLOW);
    }
    resting = false;
    hold();
}

bool Radio::is_full(int count) {
    // A reader needs the air a little ahead of it, and the air must not wait for this writer.
    const double untimed = queue ? std::max(double(queue) * period(tx), LATENCY) : STREAM_LEAD;
    const size_t packets = (unsent[0].size() + count) / PACKET_SAMPLES + 1;
    return position(tx) > air.now() + (timed_burst ? TIMED_LEAD : untimed) ||
           !air.has_room(packets * tx.channels.size());
}

// Takes the samples, unless the queue is full. A torn write takes some `regardless`.
int Radio::send(const Offer& offer, bool regardless) {
    const Guard guard(air);
    if (const int error = failure(tx)) return error;
    place(offer.timed, offer.time);
    if (!in_burst) timed_burst = offer.timed;
    if (dropping) {
        tx.next += offer.count;
    } else {
        if (is_full(offer.count) && !(regardless && air.has_room(MAX_CHANNELS)))
            return SOAPY_SDR_TIMEOUT;
        for (size_t i = 0; i < unsent.size(); i++) {
            const auto* samples = static_cast<const Sample*>(offer.buffers[i]);
            unsent[i].insert(unsent[i].end(), samples, samples + offer.count);
        }
        if (offer.last && settings.padding)
            for (auto& row : unsent)
                row.resize((row.size() + settings.buffer - 1) / settings.buffer * settings.buffer);
        const size_t held = unsent[0].size();
        radiate(settings.whole_buffers ? held - held % settings.buffer : held);
    }
    in_burst = !offer.last;
    resting = offer.last && !timed_burst;
    dropping = dropping && in_burst;
    bursts += offer.last;
    hold();
    return offer.count;
}

// Puts the oldest unsent samples on the air.
void Radio::radiate(size_t count) {
    const double step = period(tx);
    for (size_t done = 0; done < count; done += PACKET_SAMPLES)
        for (size_t i = 0; i < unsent.size(); i++)
            emit(tx.channels[i], &unsent[i][done], int(std::min<size_t>(count - done, PACKET_SAMPLES)),
                 position(tx) + (double(done) + settings.delay) * step);
    for (auto& row : unsent) row.erase(row.begin(), row.begin() + long(count));
    tx.next += (long long)(tx.rate > settings.steady_rate ? count + count / 8 : count);
    played_by = std::max(played_by, wall_clock()) + double(count) * step;
    played_by = std::min(played_by, wall_clock() + position(tx) - air.now());
}

// Sends one packet, unless it is all silence, from the place that the sender has reached.
void Radio::emit(size_t channel, Sample* samples, int length, double start) {
    int first = 0, end = length;
    while (first < end && samples[first] == Sample()) first++;
    while (first < end && samples[end - 1] == Sample()) end--;
    if (first == end) return;
    const double step = period(tx);
    moves += start + first * step - quiet_since >= MOVING;
    quiet_since = std::max(quiet_since, start + end * step);

    const long long visit = moves / settings.stay;
    const auto& bearings = settings.bearings;
    quantise(samples, length, settings.bits);
    air.send({settings.identity, int(channel), length, start, step, tx.frequency[channel] * pace,
              chain_gain(SOAPY_SDR_TX, channel), settings.loss,
              settings.places ? 1 + int(visit % settings.places) : 0,
              bearings.empty() ? NAN : bearings[visit % bearings.size()], timed_burst, 0},
             samples);
}

void Radio::report(int code) {
    if (reports.size() < MAX_REPORTS) reports.push_back(code);
}
