// What one input of a simulated radio hears: propagation, noise and the converter.
#pragma once

#include "air.hpp"

// Samples on either side of an instant that are needed to interpolate at it.
constexpr int REACH = 8;

// A run of one input's samples. Sample n of the radio is taken at n * period on the air.
struct Listening {
    int channel;
    long long first;
    int count;
    double period, carrier;
    double gain;  // dB
};

void receive(const Settings& radio, const Listening& input, const Air& air,
             const std::vector<Packet>& packets, Sample* out);
