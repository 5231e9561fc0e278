"""Finding the preambles of bursts in a residual."""
