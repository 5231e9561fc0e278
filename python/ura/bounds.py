"""What no scheme can beat."""

import math

from scipy.special import gammainccinv, gammaincinv

from ura import limits


def least_ebn0_db(users: int, antennas: int, bits: int, errors: float) -> float:
    """A converse bound on Eb/N0, for equal powers in Rayleigh fading that the receiver must learn.

    Tell the receiver everything about all users but one. The energy of that user's codeword, summed
    over the antennas, must still stand out of 2**bits messages, of which `users` may be listed.

    Args:
        errors: The share of the messages that may be missed.

    Returns:
        dB on each antenna, or -inf where guessing would do.
    """
    users = limits.whole_number("users", users, 1, 2**63 - 1)
    antennas = limits.whole_number("antennas", antennas, 1, 2**63 - 1)
    bits = limits.whole_number("bits", bits, 1, 2**31 - 1)
    errors = limits.real_number("errors", errors, 1e-300, 1)
    listed = min(max(math.ldexp(users, -bits), 1e-300), 1)  # A larger share only lowers the bound.
    snr = gammainccinv(antennas, listed) / gammaincinv(antennas, errors) - 1
    return 10 * math.log10(snr / bits) if snr > 0 else -math.inf
