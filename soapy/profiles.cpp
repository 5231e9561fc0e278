#include "profiles.hpp"

#include <map>
#include <stdexcept>

namespace {

// A profile is nothing but device arguments, so each quirk can also be tried alone.
// README.md says where in each driver's source its behaviour was read.
const std::map<std::string, std::string> PROFILES = {
    {"hackrf",
     "rx=1, tx=1, duplex=0, bits=8, crystal=20, dc=0.05, clock=0, rates=1e6~2e7,"
     "rx_stages=LNA~40:VGA~62:AMP~14, tx_stages=VGA~47:AMP~14, settings=bias_tx,"
     "buffer=131072, buffers=15, whole_buffers=1, carrier=active"},
    {"rtlsdr",
     "rx=1, tx=0, bits=8, crystal=1, dc=0.01, clock=double, rates=225001~3e5:900001~3.2e6,"
     "tuning=24e6~1766e6, rx_stages=TUNER~49.6, settings=biastee:iq_swap, buffer=131072"},
    {"airspy",
     "rx=1, tx=0, crystal=0.5, clock=0, rates=2.5e6:1e7, echo_rate=1, tuning=24e6~1.8e9,"
     "rx_stages=LNA~15:MIX~15:VGA~15, settings=biastee:bitpack, buffer=65536"},
    {"pluto",
     "rx=1, tx=1, crystal=25, clock=0, rates=260417~61.44e6, tuning=7e7~6e9,"
     "rx_stages=PGA~73, tx_stages=PGA~89, buffer=4096, buffers=4, quiet=1, status=0,"
     "whole_buffers=1, padding=1, whole_reads=1, latency=0.005, delay=43.7, leak=30,"
     "carrier=stream, steady_rate=3e6, listed=0"},
    {"sdrplay",
     "rx=1, tx=0, bits=14, crystal=0.5, clock=0, rates=62500:125e3:25e4:5e5:1e6:2e6~10.66e6,"
     "tuning=5e4~2e9, rx_stages=IFGR~20~59:RFGR~9, reductions=1, buffer=65536"},
    {"bladerf",
     "rx=2, tx=2, crystal=2, clock=meta, rates=520834~61.44e6, tuning=7e7~6e9,"
     "rx_stages=full~60, tx_stages=dsa~66, buffer=4096, buffers=32, torn_writes=1"},
    {"lime",
     "rx=2, tx=2, crystal=2, clock=receiver, rates=1e5~61.44e6, tuning=1e5~3.8e9,"
     "rx_stages=LNA~30:TIA~12:PGA~19, tx_stages=PAD~52:IAMP~12, buffer=1020, buffers=4112,"
     "quiet=1"},
    {"b210",
     "rx=2, tx=2, crystal=2, rates=62500~61.44e6, tuning=7e7~6e9,"
     "rx_stages=PGA~76, tx_stages=PGA~89.75, buffer=2040, buffers=16, paired=1, uhd=1"},
    {"x310",
     "rx=2, tx=2, bits=14, crystal=2.5, master_clock=2e8, rates=2e5~2e8, tuning=1e7~6e9,"
     "rx_stages=PGA0~31.5, tx_stages=PGA0~31.5, buffer=1996, buffers=64, uhd=1"},
};

}  // namespace

SoapySDR::Kwargs with_profile(SoapySDR::Kwargs arguments) {
    if (!arguments.count("like")) return arguments;
    const auto profile = PROFILES.find(arguments["like"]);
    if (profile == PROFILES.end()) {
        std::string known;
        for (const auto& entry : PROFILES) known += (known.empty() ? "" : ", ") + entry.first;
        throw std::invalid_argument("like must be one of " + known + ", not '" +
                                    arguments["like"] + "'");
    }
    arguments.merge(SoapySDR::KwargsFromString(profile->second));
    return arguments;
}
