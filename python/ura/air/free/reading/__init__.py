"""Reading the burst behind a preamble. `slot_reader` shows the whole of it."""
