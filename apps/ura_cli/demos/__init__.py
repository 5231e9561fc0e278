"""What `ura demo` runs."""
