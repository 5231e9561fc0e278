#include "settings.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <locale>
#include <map>
#include <sstream>
#include <stdexcept>

#include "profiles.hpp"

namespace {

constexpr double NEVER = 1e12;
constexpr int MAX_BOARDS = 32;

const std::map<std::string, Clock> CLOCKS = {
    {"0", Clock::none},       {"1", Clock::sound},           {"still", Clock::still},
    {"double", Clock::twice}, {"receiver", Clock::receiver}, {"meta", Clock::meta}};

// Hands out each argument once, so that what is left over is unknown.
class Arguments {
public:
    explicit Arguments(const SoapySDR::Kwargs& arguments) : left(arguments) {}

    std::string text(const std::string& key, const std::string& fallback) {
        known += " " + key;
        const auto entry = left.extract(key);
        return entry ? entry.mapped() : fallback;
    }

    std::string word(const std::string& key, const std::string& fallback) {
        const auto value = text(key, fallback);
        const auto plain = [](unsigned char c) { return std::isalnum(c) || c == '-' || c == '_'; };
        if (value.empty() || value.size() > 64 || !std::all_of(value.begin(), value.end(), plain))
            throw std::invalid_argument(key + " must be 1 to 64 letters, digits, '-' or '_'");
        return value;
    }

    double real(const std::string& key, double fallback, double low, double high) {
        const bool given = left.count(key);
        const auto value = text(key, "");
        return given ? parse(key, value, low, high) : fallback;
    }

    int whole(const std::string& key, int fallback, int low, int high) {
        const double value = real(key, fallback, low, high);
        if (value != std::floor(value))
            throw std::invalid_argument(key + " must be a whole number");
        return int(value);
    }

    // Words with colons between them.
    std::vector<std::string> items(const std::string& key, const std::string& fallback) {
        std::istringstream all(text(key, fallback));
        std::vector<std::string> found;
        for (std::string item; std::getline(all, item, ':');) found.push_back(item);
        return found;
    }

    std::vector<double> numbers(const std::string& key, double low, double high) {
        std::vector<double> values;
        for (const auto& item : items(key, "")) values.push_back(parse(key, item, low, high));
        return values;
    }

    // Numbers, in rising order.
    std::vector<double> list(const std::string& key) {
        auto values = numbers(key, 0, NEVER);
        std::sort(values.begin(), values.end());
        return values;
    }

    // EAST~NORTH for each antenna, in metres.
    std::vector<std::complex<double>> points(const std::string& key) {
        std::vector<std::complex<double>> found;
        for (const auto& item : items(key, "")) {
            const size_t tilde = item.find('~');
            if (tilde == item.npos)
                throw std::invalid_argument(key + " must be EAST~NORTH for each antenna, not '" +
                                            item + "'");
            found.emplace_back(parse(key, item.substr(0, tilde), -1e4, 1e4),
                               parse(key, item.substr(tilde + 1), -1e4, 1e4));
        }
        return found;
    }

    // Frequencies and LOW~HIGH spans of them, at least one.
    SoapySDR::RangeList spans(const std::string& key, const std::string& fallback) {
        SoapySDR::RangeList found;
        for (const auto& item : items(key, fallback)) {
            const size_t tilde = item.find('~');
            const double low = parse(key, item.substr(0, tilde), 5e4, NEVER);
            const bool single = tilde == item.npos;
            found.emplace_back(low, single ? low : parse(key, item.substr(tilde + 1), low, NEVER));
        }
        if (found.empty()) throw std::invalid_argument(key + " must not be empty");
        return found;
    }

    // NAME~MOST or NAME~LEAST~MOST for each amplifier, in dB.
    std::vector<Stage> stages(const std::string& key) {
        std::vector<Stage> found;
        for (const auto& item : items(key, "PGA~70")) {
            const size_t first = item.find('~'), last = item.rfind('~');
            const double least =
                first == last ? 0 : parse(key, item.substr(first + 1, last - first - 1), 0, 200);
            const double most = parse(key, item.substr(last + 1), least, 200);
            found.push_back({item.substr(0, first), least, most});
        }
        return found;
    }

    // One of three words. The first is the default.
    std::string choice(const std::string& key, const std::array<std::string, 3>& words) {
        const auto value = text(key, words[0]);
        if (std::count(words.begin(), words.end(), value)) return value;
        throw std::invalid_argument(key + " must be " + words[0] + ", " + words[1] + " or " +
                                    words[2] + ", not '" + value + "'");
    }

    Clock clock() {
        const auto value = text("clock", "1");
        if (CLOCKS.count(value)) return CLOCKS.at(value);
        throw std::invalid_argument("clock must be 0, 1, still, double, receiver or meta, not '" +
                                    value + "'");
    }

    // UHD names the boards of an array addr0, addr1 or serial0, serial1 and so on.
    int boards() {
        int count = 0;
        for (; count < MAX_BOARDS; count++) {
            const auto number = std::to_string(count);
            if (left.erase("addr" + number) + left.erase("serial" + number) == 0) break;
            left.erase("type" + number);  // the search adds it
        }
        known += " addr0 addr1 serial0 serial1";
        return std::max(count, 1);
    }

    void finish() const {
        if (!left.empty())
            throw std::invalid_argument("unknown argument '" + left.begin()->first +
                                        "'; the simulated radio knows" + known);
    }

private:
    static double parse(const std::string& key, const std::string& text, double low, double high) {
        std::istringstream in(text);
        in.imbue(std::locale::classic());  // Qt sets the user's locale, which may want "0,5"
        double value;
        if (in >> value && in.eof() && low <= value && value <= high) return value;
        std::ostringstream message;
        message << key << " must be a number from " << low << " to " << high << ", not '" << text
                << "'";
        throw std::invalid_argument(message.str());
    }

    SoapySDR::Kwargs left;
    std::string known;
};

}  // namespace

Settings::Settings(const SoapySDR::Kwargs& arguments) {
    Arguments given(with_profile(arguments));
    given.text("driver", "");
    given.text("like", "");

    air = given.word("air", "default");
    radios = given.whole("radios", 1, 1, 64);
    speed = given.real("speed", 1, 0.001, 1000);

    name = given.word("name", "radio");
    identity = mix(given.whole("seed", 0, 0, INT32_MAX));
    for (const char letter : name) identity = mix(identity ^ uint64_t(letter));
    boards = given.boards();
    rx = boards * given.whole("rx", 4, 0, MAX_CHANNELS / boards);
    tx = boards * given.whole("tx", 2, 0, MAX_CHANNELS / boards);
    bits = given.whole("bits", 12, 2, 24);
    const double crystal = given.real("crystal", 0, 0, 1000);
    ppm = given.real("ppm", crystal * (2 * uniform(~identity) - 1), -1000, 1000);
    loss = given.real("loss", 0, -100, 200);
    leak = given.real("leak", 0, -200, 100);
    delay = given.real("delay", 0, 0, 1000);
    dc = given.real("dc", 0, 0, 1);
    master_clock = given.real("master_clock", 0, 1e5, 1e10);
    rates = given.spans("rates", "5e4~2e7");
    tuning = given.spans("tuning", "1e6~6e9");
    rx_stages = given.stages("rx_stages");
    tx_stages = given.stages("tx_stages");
    setting_keys = given.items("settings", "");
    reductions = given.whole("reductions", 0, 0, 1);
    carrier = given.choice("carrier", {"none", "active", "stream"});
    duplex = given.whole("duplex", 1, 0, 1);
    wait_for_tx = given.whole("wait_for_tx", 0, 0, 1);

    places = given.whole("places", 0, 0, INT32_MAX);
    stay = given.whole("stay", 1, 1, INT32_MAX);
    bearings = given.numbers("bearing", -360, 360);
    positions = given.points("positions");
    cables = given.numbers("cables", -360, 360);
    for (const size_t count : {positions.size(), cables.size()})
        if (count && count != size_t(rx))
            throw std::invalid_argument("positions and cables need an item for each of the " +
                                        std::to_string(rx) + " receive channels");

    clock_source = given.word("clock_source", "internal");
    time_source = given.word("time_source", "internal");
    reference = given.whole("reference", 1, 0, 1);

    clock = given.clock();
    buffer = given.whole("buffer", 4096, 64, 1 << 18);
    buffers = given.whole("buffers", 0, 0, 1 << 16);
    whole_buffers = given.whole("whole_buffers", 0, 0, 1);
    padding = given.whole("padding", 0, 0, 1);
    whole_reads = given.whole("whole_reads", 0, 0, 1);
    latency = given.real("latency", 0, 0, 0.1);
    status = given.whole("status", 1, 0, 1);
    uhd = given.whole("uhd", 0, 0, 1);
    if (given.text("type", "").empty() && uhd && boards > 1) throw std::out_of_range("map::at");
    torn_writes = given.whole("torn_writes", 0, 0, 1);
    echo_rate = given.whole("echo_rate", 0, 0, 1);
    quiet = given.whole("quiet", 0, 0, 1);
    paired = given.whole("paired", 0, 0, 1);
    fussy = given.whole("fussy", 0, 0, 1);
    steady_rate = given.real("steady_rate", NEVER, 0, NEVER);
    given.whole("listed", 1, 0, 1);  // it matters only to the search for radios

    partial = given.whole("partial", 0, 0, 1);
    timeout = given.whole("timeout", 0, 2, INT32_MAX);
    overflow = given.list("overflow");
    underflow = given.list("underflow");
    lost = given.real("lost", 0.005, 0, 100);
    bad_time = given.whole("bad_time", 0, 0, 1);
    late = given.list("late");
    late_start = given.choice("late_start", {"none", "lime", "uhd"});
    unplug = given.real("unplug", NEVER, 0, NEVER);
    stall = given.real("stall", NEVER, 0, NEVER);
    dead = given.whole("dead", -1, 0, std::max(rx - 1, 0));
    skew = given.whole("skew", 0, 0, 1000);
    given.finish();
}
