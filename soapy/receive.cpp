#include "receive.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace {

// With both gains at 30 dB, noise is at -40 dBFS and a signal arrives 10 dB under its sender's
// level.
constexpr double PATH_LOSS_DB = 70, NOISE_DBFS = -70;
constexpr int PHASES = 1024, NOISE_VALUES = 1 << 16;

double amplitude(double db) { return std::pow(10, db / 20); }

using Taps = std::array<float, 2 * REACH>;

// A Blackman-windowed sinc for each fraction of a sample.
const std::vector<Taps>& interpolator() {
    static const auto table = [] {
        std::vector<Taps> taps(PHASES + 1);
        for (int phase = 0; phase <= PHASES; phase++)
            for (int k = 0; k < 2 * REACH; k++) {
                const double x = M_PI * (k - REACH + 1 - double(phase) / PHASES);
                const double window =
                    0.42 + 0.5 * std::cos(x / REACH) + 0.08 * std::cos(2 * x / REACH);
                taps[phase][k] = float(x == 0 ? 1 : window * std::sin(x) / x);
            }
        return taps;
    }();
    return table;
}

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

void add(const Packet& packet, const Sample* samples, const Listening& input,
         std::complex<double> gain, Sample* out) {
    const double offset = packet.carrier - input.carrier;
    if (std::abs(offset) * input.period > 0.5) return;  // tuned elsewhere

    // Output i lies at origin + i * step among the packet's samples.
    const double begin = double(input.first) * input.period;
    const double origin = (begin - packet.start) / packet.period;
    const double step = input.period / packet.period;
    const auto clamped = [&](double position) {
        return int(std::clamp(std::ceil((position - origin) / step), 0.0, double(input.count)));
    };
    const int from = clamped(-REACH), to = clamped(packet.count + REACH);

    const auto& table = interpolator();
    const auto turn = std::polar(1.0, 2 * M_PI * offset * input.period);
    gain *= std::polar(1.0, 2 * M_PI * std::fmod(offset * (begin + from * input.period), 1.0));
    for (int i = from; i < to; i++, gain *= turn) {
        const double position = origin + i * step, whole = std::floor(position);
        const auto& taps = table[int((position - whole) * PHASES + 0.5)];
        const int left = int(whole) - REACH + 1;
        Sample sum;
        for (int k = std::max(0, -left); k < std::min(2 * REACH, packet.count - left); k++)
            sum += taps[k] * samples[left + k];
        out[i] += sum * Sample(gain);
    }
}

}  // namespace

void receive(const Settings& radio, const Listening& input, const Air& air,
             const std::vector<Packet>& packets, Sample* out) {
    std::fill_n(out, input.count, Sample());
    if (input.channel == radio.dead) return;

    for (const auto& packet : packets) {
        const double loss = packet.sender == radio.identity ? 0 : packet.loss + radio.loss;
        const double level = amplitude(packet.gain + input.gain - PATH_LOSS_DB - loss);
        add(packet, air.samples(packet), input,
            level * link(packet.sender, packet.channel, radio.identity, input.channel), out);
    }

    const uint64_t key = mix(mix(radio.identity) + input.channel);
    const float noise_level = float(amplitude(NOISE_DBFS + input.gain));
    const Sample dc(std::polar(radio.dc, 2 * M_PI * uniform(key)));
    const float scale = float(1 << (radio.bits - 1));
    const auto convert = [&](float x) {
        return std::clamp(std::rint(x * scale), -scale, scale - 1) / scale;
    };
    for (int i = 0; i < input.count; i++) {
        const Sample x = out[i] + dc + noise_level * noise(key + uint64_t(input.first + i));
        out[i] = {convert(x.real()), convert(x.imag())};
    }
}
