"""The one receiver behind every way in: chunks of samples in, events out."""
