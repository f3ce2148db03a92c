"""The two sources of uniforms. What a seed gives here must never change."""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import Halted
from crosscheck.streams.distribution import Floats

LARGEST_BLOCK = 8192

GROUP = 256
LOW_HALF = 2**128 - 1
# The first factor and the multiplier of the hash in SeedSequence.generate_state.
HASH = (0x8B51F9DD, 0x58F38DED)

MODULUS = 2**31 - 1
MULTIPLIER = 48271
JUMP = 22925
LEHMER_STREAMS = 256
LEHMER_LENGTH = 8_367_782


class Pcg64:
    """NumPy's PCG64, keyed by seed, stream name and replication.

    A SeedSequence costs more than a short run, so one keys a group of replications. Each takes 32
    bytes of its output: 16 for the state and 16 for the increment.
    """

    def __init__(self, seed: int, name: str) -> None:
        self.seed = seed
        self.name = name
        self.bits = np.random.PCG64(0)
        self.random = np.random.Generator(self.bits).random
        self.key = {"state": 0, "inc": 1}
        self.state: Any = {**self.bits.state, "state": self.key}
        self.group = -1
        self.keys = b""

    def start(self, replication: int) -> None:
        group, place = divmod(replication, GROUP)
        at = 32 * place
        if group != self.group or at >= len(self.keys):
            # A single run needs only the first key, which does not depend on how many follow.
            self.keys = _keys(self.seed, self.name, group, GROUP if replication else 1)
            self.group = group
        key = int.from_bytes(self.keys[at : at + 32], "little")
        self.key["state"] = key & LOW_HALF
        self.key["inc"] = key >> 128 | 1
        self.bits.state = self.state

    def fill(self, block: Floats, multiple: int) -> Floats:
        return self.random(out=block)


def _keys(seed: int, name: str, group: int, count: int) -> bytes:
    words = np.frombuffer(hashlib.sha256(name.encode(errors="surrogatepass")).digest(), "<u4")
    sequence = np.random.SeedSequence(seed, spawn_key=(*words.tolist(), group))
    # This is sequence.generate_state(8 * count), which goes word by word and is far slower.
    factors = _factors()[: 8 * count + 1]
    state = (np.tile(sequence.pool, 2 * count) ^ factors[:-1]) * factors[1:]
    return bytes((state ^ state >> 16).astype("<u4"))


@cache
def _factors() -> NDArray[np.uint32]:
    return np.cumprod([HASH[0], *[HASH[1]] * (8 * GROUP)], dtype=np.uint32)


class Lehmer:
    """A stream of Leemis and Park's library `rngs`. Each replication is `stride` streams on."""

    def __init__(self, seed: int, name: str, number: int, stride: int) -> None:
        self.seed = seed
        self.name = name
        self.number = number
        self.stride = stride
        self.state = 0
        self.left = 0

    def start(self, replication: int) -> None:
        number = self.number + replication * self.stride
        self.state = self.seed * pow(JUMP, number, MODULUS) % MODULUS
        self.left = LEHMER_LENGTH

    def fill(self, block: Floats, multiple: int) -> Floats:
        """Fill `block`, or as many whole `multiple`s of it as the stream has left."""
        count = min(len(block), self.left - self.left % multiple)
        if not count:
            raise Halted(
                f"the stream {self.name!r} has used up the {LEHMER_LENGTH:,} numbers of a Lehmer "
                'stream, and would run into the next; use generator = "pcg64" for a run this long'
            )
        states = _powers()[:count] * np.uint64(self.state)
        # NumPy divides by a constant several times faster than it takes a remainder.
        states -= states // np.uint64(MODULUS) * np.uint64(MODULUS)
        self.state = int(states[-1])
        self.left -= count
        return np.divide(states.view(np.int64), float(MODULUS), block[:count])


@cache
def _powers() -> NDArray[np.uint64]:
    """Return the multiplier to the powers 1, 2, 3 and so on, which step a whole block at once."""
    powers = np.array([MULTIPLIER], dtype=np.uint64)
    while len(powers) < LARGEST_BLOCK:
        powers = np.append(powers, powers * powers[-1] % np.uint64(MODULUS))
    return powers
