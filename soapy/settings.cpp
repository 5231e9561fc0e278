#include "settings.hpp"

#include <algorithm>
#include <cmath>
#include <locale>
#include <sstream>
#include <stdexcept>

namespace {

constexpr double NEVER = 1e12;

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

    // Numbers with colons between them, in rising order.
    std::vector<double> list(const std::string& key) {
        std::istringstream items(text(key, ""));
        std::vector<double> values;
        for (std::string item; std::getline(items, item, ':');)
            values.push_back(parse(key, item, 0, NEVER));
        std::sort(values.begin(), values.end());
        return values;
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
    Arguments given(arguments);
    given.text("driver", "");

    air = given.word("air", "default");
    radios = given.whole("radios", 1, 1, 64);
    speed = given.real("speed", 1, 0.001, 1000);

    name = given.word("name", "radio");
    identity = mix(given.whole("seed", 0, 0, INT32_MAX));
    for (const char letter : name) identity = mix(identity ^ uint64_t(letter));
    rx = given.whole("rx", 4, 0, MAX_CHANNELS);
    tx = given.whole("tx", 2, 0, MAX_CHANNELS);
    bits = given.whole("bits", 12, 2, 24);
    ppm = given.real("ppm", 0, -1000, 1000);
    loss = given.real("loss", 0, -100, 200);
    delay = given.real("delay", 0, 0, 1000);
    dc = given.real("dc", 0, 0, 1);
    master_clock = given.real("master_clock", 0, 1e5, 1e10);
    clock = given.whole("clock", 1, 0, 1);
    wait_for_tx = given.whole("wait_for_tx", 0, 0, 1);

    partial = given.whole("partial", 0, 0, 1);
    timeout = given.whole("timeout", 0, 2, INT32_MAX);
    overflow = given.list("overflow");
    lost = given.real("lost", 0.005, 0, 100);
    bad_time = given.whole("bad_time", 0, 0, 1);
    late = given.list("late");
    unplug = given.real("unplug", NEVER, 0, NEVER);
    stall = given.real("stall", NEVER, 0, NEVER);
    dead = given.whole("dead", -1, 0, rx - 1);
    skew = given.whole("skew", 0, 0, 1000);
    given.finish();
}
