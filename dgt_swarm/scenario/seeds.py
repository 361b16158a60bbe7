"""Independent random streams, so that changing one part of a run leaves the others alone."""

import zlib

import numpy as np


def stream(seed: int, *purpose: str) -> np.random.Generator:
    """The generator for one purpose, the same in every process."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])
