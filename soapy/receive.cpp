#include "receive.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace {

// With both gains at 30 dB, noise is at -40 dBFS and a signal arrives 10 dB under its sender's
// level.
constexpr double PATH_LOSS_DB = 70, NOISE_DBFS = -70;
constexpr double SPEED_OF_LIGHT = 299792458, DEGREE = M_PI / 180;
constexpr int NOISE_VALUES = 1 << 16;
constexpr int LOBES = 8;      // of the filter's sinc, on either side
constexpr int PHASES = 1024;  // places between two of its zeros at which it is tabulated
constexpr int WIDTHS = 4096;  // a filter's width is a whole number of these parts of the rate
constexpr int LANES = 8;      // sums kept apart, so that the compiler can vectorise them
constexpr double MIN_OVERLAP = 0.25;  // of the narrower band; with less, nothing is heard

double amplitude(double db) { return std::pow(10, db / 20); }

// A Blackman-windowed sinc, tabulated for each fraction of a sample.
class LowPass {
public:
    // `width` is the band that passes, as a share of the sample rate.
    explicit LowPass(double width)
        : side(LANES / 4 * int(std::ceil(LOBES / width / (LANES / 4)))),
          phases(int(std::ceil(PHASES * width))) {
        for (int phase = 0; phase <= phases; phase++)
            for (int k = 0; k < 2 * side; k++) {
                const double x = M_PI * width * (k - side + 1 - double(phase) / phases);
                const double window =
                    0.42 + 0.5 * std::cos(x / LOBES) + 0.08 * std::cos(2 * x / LOBES);
                const double sinc = x == 0 ? 1 : window * std::sin(x) / x;
                const float tap = std::abs(x) < M_PI * LOBES ? float(width * sinc) : 0;
                taps.insert(taps.end(), 2, tap);  // for I and for Q
            }
    }

    static const LowPass& of(double width) {
        thread_local std::map<int, LowPass> made;
        const int parts = std::clamp(int(std::lround(width * WIDTHS)), 1, WIDTHS);
        return made.try_emplace(parts, double(parts) / WIDTHS).first->second;
    }

    // The filtered value at a position among samples. It reads `side` of them either way.
    Sample at(const Sample* samples, double position) const {
        const int whole = int(position);
        const float* tap = &taps[size_t((position - whole) * phases + 0.5) * 4 * side];
        const float* value = reinterpret_cast<const float*>(samples + whole - side + 1);
        float sums[LANES] = {};
        for (int k = 0; k < 4 * side; k += LANES)
            for (int lane = 0; lane < LANES; lane++) sums[lane] += tap[k + lane] * value[k + lane];
        return {sums[0] + sums[2] + sums[4] + sums[6], sums[1] + sums[3] + sums[5] + sums[7]};
    }

    const int side;

private:
    const int phases;
    std::vector<float> taps;
};

// A tone of some frequency, from a time on, sample by sample.
class Tone {
public:
    Tone(double hertz, double start, double period, std::complex<double> gain = 1)
        : value(gain * std::polar(1.0, 2 * M_PI * std::fmod(hertz * start, 1.0))),
          turn(std::polar(1.0, 2 * M_PI * hertz * period)) {}

    Sample mix(Sample x) {
        const Sample product = x * Sample(value);
        value *= turn;
        return product;
    }

private:
    std::complex<double> value, turn;
};

// Complex Gaussian noise of unit power. It depends on the counter alone, not on how reads are cut.
Sample noise(uint64_t counter) {
    static const auto table = [] {
        std::vector<float> values(NOISE_VALUES);
        for (int i = 0; i < NOISE_VALUES; i += 2) {
            values[i] =
                float(std::sqrt(-std::log(uniform(i))) * std::cos(2 * M_PI * uniform(i + 1)));
            values[i + 1] = -values[i];
        }
        return values;
    }();
    const uint64_t draw = mix(counter);
    return {table[draw % NOISE_VALUES], table[(draw >> 32) % NOISE_VALUES]};
}

// The fixed channel between two antennas: any phase, within 3 dB, and the same in both directions.
std::complex<double> link(uint64_t a, int a_channel, uint64_t b, int b_channel) {
    const uint64_t pair = mix(a + a_channel) + mix(b + b_channel);
    return std::polar(amplitude(6 * uniform(pair) - 3), 2 * M_PI * uniform(pair + 1));
}

// The channel from a packet's sender to an input of this radio.
std::complex<double> channel(const Packet& packet, const Settings& radio, int input) {
    if (packet.sender == radio.identity)
        return amplitude(radio.leak) * link(packet.sender, packet.channel, radio.identity, input);
    const uint64_t sender = packet.sender + (packet.place ? mix(packet.place) : 0);
    std::complex<double> gain = link(sender, packet.channel, radio.identity, input);
    if (!std::isnan(packet.bearing) && !radio.positions.empty()) {
        // A plane wave: an antenna that is nearer the sender is ahead in phase.
        const double angle = packet.bearing * DEGREE;
        const auto& at = radio.positions[input];
        const double nearer = at.real() * std::sin(angle) + at.imag() * std::cos(angle);
        gain = link(sender, packet.channel, radio.identity, 0) *
               std::polar(1.0, 2 * M_PI * nearer * packet.carrier / SPEED_OF_LIGHT);
    } else if (packet.place) {  // Rayleigh fading
        const uint64_t draw = mix(mix(sender + packet.channel) ^ mix(radio.identity + input));
        gain = std::polar(std::sqrt(-std::log(uniform(draw))), std::arg(gain));
    }
    const double cable = radio.cables.empty() ? 0 : radio.cables[input] * DEGREE;
    return gain * std::polar(amplitude(-packet.loss - radio.loss), cable);
}

// Adds the part of a packet that lies in the input's band, whatever their rates and carriers.
void add(const Packet& packet, const Sample* samples, const Listening& input,
         std::complex<double> gain, Sample* out) {
    // The band that both cover, in Hz from the input's carrier.
    const double offset = packet.carrier - input.carrier, sent = 1 / packet.period;
    const double low = std::max(offset - sent / 2, -input.bandwidth / 2);
    const double high = std::min(offset + sent / 2, input.bandwidth / 2);
    if (high - low < MIN_OVERLAP * std::min(sent, input.bandwidth)) return;
    const double middle = (low + high) / 2;
    const LowPass& filter = LowPass::of((high - low) / sent);

    // Move that band to zero, with silence on either side for the filter to read.
    const int margin = 2 * filter.side + 1;
    std::vector<Sample> centred(packet.count + 2 * margin);
    Tone down(offset - middle, packet.start, packet.period);
    for (int i = 0; i < packet.count; i++) centred[margin + i] = down.mix(samples[i]);

    // Output i lies at origin + i * step among the packet's samples.
    const double begin = double(input.first) * input.period;
    const double origin = (begin - packet.start) / packet.period;
    const double step = input.period / packet.period;
    const auto clamped = [&](double position) {
        return int(std::clamp(std::ceil((position - origin) / step), 0.0, double(input.count)));
    };
    const int from = clamped(-filter.side), to = clamped(packet.count + filter.side);
    Tone up(middle, begin + from * input.period, input.period, gain);
    for (int i = from; i < to; i++)
        out[i] += up.mix(filter.at(centred.data(), margin + origin + i * step));
}

}  // namespace

double reach(double period) {
    constexpr double SLOWEST_SENDER = 2e-4;  // a little more than LOBES samples at 50 kS/s
    return std::max(LOBES / MIN_OVERLAP * period, SLOWEST_SENDER);
}

void quantise(Sample* samples, int count, int bits) {
    const float scale = float(1 << (bits - 1));
    float* values = reinterpret_cast<float*>(samples);
    for (int i = 0; i < 2 * count; i++)
        values[i] = std::clamp(std::rint(values[i] * scale), -scale, scale - 1) / scale;
}

void receive(const Settings& radio, const Listening& input, const Air& air,
             const std::vector<Packet>& packets, Sample* out) {
    std::fill_n(out, input.count, Sample());
    if (input.channel == radio.dead) return;

    for (const auto& packet : packets) {
        const double level = amplitude(packet.gain + input.gain - PATH_LOSS_DB);
        add(packet, air.samples(packet), input, level * channel(packet, radio, input.channel), out);
    }

    const uint64_t key = mix(mix(radio.identity) + input.channel);
    const float noise_level = float(amplitude(NOISE_DBFS + input.gain));
    const Sample dc(std::polar(radio.dc, 2 * M_PI * uniform(key)));
    for (int i = 0; i < input.count; i++)
        out[i] += dc + noise_level * noise(key + uint64_t(input.first + i));
    quantise(out, input.count, radio.bits);
}
