"""Rebuilding a decoded burst as it arrived, which `subtraction` takes out of the residual."""
