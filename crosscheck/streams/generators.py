"""The two sources of uniforms. What a seed gives here must never change."""

import hashlib
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import Halted
from crosscheck.streams.distribution import Floats

LARGEST_BLOCK = 8192

GROUP = 256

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
        self.key["state"] = int.from_bytes(self.keys[at : at + 16], "little")
        self.key["inc"] = int.from_bytes(self.keys[at + 16 : at + 32], "little") | 1
        self.bits.state = self.state

    def fill(self, block: Floats, multiple: int) -> Floats:
        return self.random(out=block)


@lru_cache(maxsize=128)
def _keys(seed: int, name: str, group: int, count: int) -> bytes:
    words = np.frombuffer(hashlib.sha256(name.encode(errors="surrogatepass")).digest(), "<u4")
    sequence = np.random.SeedSequence(seed, spawn_key=(*words.tolist(), group))
    return sequence.generate_state(8 * count).astype("<u4").tobytes()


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
