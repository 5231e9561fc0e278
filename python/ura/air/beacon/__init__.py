"""The beacon waveform: a base station's beacon marks each frame, and the devices answer it."""
