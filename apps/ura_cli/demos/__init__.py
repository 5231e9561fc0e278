"""The scenes of `ura demo` other than the cell."""
