"""What a device sends: `framing` makes indices of a payload, and `bpsk` or `gmsk` their samples."""
