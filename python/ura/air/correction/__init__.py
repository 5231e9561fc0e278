"""Undoing swapped I and Q, and lags between channels, before a decoder sees the samples."""
