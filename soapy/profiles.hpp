// The radios that `like=NAME` imitates.
#pragma once

#include <SoapySDR/Types.hpp>

// Adds the arguments that `like` stands for. Those that the user gave stay as they are.
// Throws std::invalid_argument for an unknown radio.
SoapySDR::Kwargs with_profile(SoapySDR::Kwargs arguments);
