// What one input of a simulated radio hears: propagation, noise and the converter.
#pragma once

#include "air.hpp"

// Seconds on either side of an instant that the filters of an input with this period may need.
double reach(double period);

// Rounds and clips to a converter's levels.
void quantise(Sample* samples, int count, int bits);

// A run of one input's samples. Sample n of the radio is taken at n * period on the air.
struct Listening {
    int channel;
    long long first;
    int count;
    double period, carrier, bandwidth;
    double gain;  // dB
};

void receive(const Settings& radio, const Listening& input, const Air& air,
             const std::vector<Packet>& packets, Sample* out);
