"""What `ura demo` and `ura simulate --free` rehearse."""
