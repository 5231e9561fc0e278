"""Signal processing that knows no waveform: pulses, spectra, changes of rate, and levels."""
