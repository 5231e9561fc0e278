"""The shared codebooks."""

from functools import lru_cache

from ura.codebooks.base import Codebook
from ura.codebooks.fourier import FourierCodebook
from ura.codebooks.gaussian import GaussianCodebook
from ura.scheme import AnyScheme

__all__ = ["Codebook", "FourierCodebook", "GaussianCodebook", "codebook_for"]


def codebook_for(scheme: AnyScheme) -> Codebook:
    """The codebook that a scheme uses in every slot. The last few are cached."""
    if isinstance(scheme.codebook, Codebook):
        return scheme.codebook
    return _build(scheme.codebook, scheme.slot_bits, scheme.slot_length, scheme.air_seed)


@lru_cache(maxsize=4)
def _build(kind: str, slot_bits: int, length: int, seed: int) -> Codebook:
    if kind == "fourier":
        return FourierCodebook(slot_bits, length, seed)
    return GaussianCodebook(slot_bits, length, seed)
