"""The two sources of uniforms. What a seed gives here must never change.

Each serves one stream. `start` puts it at the beginning of a replication, and `fill` writes the
next uniforms into a block.
"""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from crosscheck.errors import Halted
from crosscheck.streams.distribution import Floats

LARGEST_BLOCK = 8192

REPLICATIONS_IN_GROUP = 256
KEY_BYTES = 32
KEY_WORDS = 8  # of 32 bits
LOW_128_BITS = 2**128 - 1
# The constants of the hash in NumPy's SeedSequence.generate_state.
HASH_START = 0x8B51F9DD
HASH_MULTIPLIER = 0x58F38DED

# The constants of Leemis and Park's library `rngs`.
MODULUS = 2**31 - 1
MULTIPLIER = 48271
JUMP_MULTIPLIER = 22925  # leads from the start of one stream to the start of the next
LEHMER_STREAMS = 256
LEHMER_LENGTH = 8_367_782


class Pcg64:
    """NumPy's PCG64, keyed by seed, stream name and replication.

    Making a SeedSequence costs more than a short run, so one serves a group of replications. Each
    takes a key of 32 bytes from its output: 16 for the state and 16 for the increment.
    """

    def __init__(self, seed: int, name: str) -> None:
        self.seed = seed
        self.name = name
        self.bit_generator = np.random.PCG64(0)
        self.random = np.random.Generator(self.bit_generator).random
        # These two dictionaries are reused, to make a start as cheap as it can be.
        self.inner_state = {"state": 0, "inc": 1}
        self.state: Any = {**self.bit_generator.state, "state": self.inner_state}
        self.group = -1
        self.keys = b""  # of the replications in that group

    def start(self, replication: int) -> None:
        group, index = divmod(replication, REPLICATIONS_IN_GROUP)
        offset = KEY_BYTES * index
        has_key = group == self.group and offset < len(self.keys)
        if not has_key:
            # A single run needs only the first key, which does not depend on how many follow.
            count = REPLICATIONS_IN_GROUP if replication else 1
            self.keys = _make_keys(self.seed, self.name, group, count)
            self.group = group
        key = int.from_bytes(self.keys[offset : offset + KEY_BYTES], "little")
        self.inner_state["state"] = key & LOW_128_BITS
        self.inner_state["inc"] = (key >> 128) | 1  # The increment must be odd.
        self.bit_generator.state = self.state

    def fill(self, block: Floats, per_value: int) -> Floats:
        return self.random(out=block)


def _make_keys(seed: int, name: str, group: int, count: int) -> bytes:
    """Return the keys of the first `count` replications of a group."""
    name_hash = hashlib.sha256(name.encode(errors="surrogatepass")).digest()
    name_words = np.frombuffer(name_hash, "<u4").tolist()
    sequence = np.random.SeedSequence(seed, spawn_key=(*name_words, group))
    # The rest is sequence.generate_state(word_count), which goes word by word and is far slower.
    word_count = KEY_WORDS * count
    factors = _hash_factors()[: word_count + 1]
    words = np.tile(sequence.pool, word_count // len(sequence.pool))
    words ^= factors[:-1]
    words *= factors[1:]
    words ^= words >> 16
    return bytes(words.astype("<u4"))


@cache
def _hash_factors() -> NDArray[np.uint32]:
    multipliers = [HASH_MULTIPLIER] * (KEY_WORDS * REPLICATIONS_IN_GROUP)
    return np.cumprod([HASH_START, *multipliers], dtype=np.uint32)


class Lehmer:
    """Stream `number` of Leemis and Park's generator. Each replication is `stride` streams on."""

    def __init__(self, seed: int, name: str, number: int, stride: int) -> None:
        self.seed = seed
        self.name = name
        self.number = number
        self.stride = stride
        self.state = 0
        self.remaining = 0

    def start(self, replication: int) -> None:
        number = self.number + replication * self.stride
        self.state = self.seed * pow(JUMP_MULTIPLIER, number, MODULUS) % MODULUS
        self.remaining = LEHMER_LENGTH

    def fill(self, block: Floats, per_value: int) -> Floats:
        """Fill `block`, or if the stream runs out, as many multiples of `per_value` as it can."""
        usable = self.remaining - self.remaining % per_value
        count = min(len(block), usable)
        if not count:
            raise Halted(
                f"the stream {self.name!r} has used up the {LEHMER_LENGTH:,} numbers of a Lehmer "
                'stream, and would run into the next; use generator = "pcg64" for a run this long'
            )
        modulus = np.uint64(MODULUS)
        states = _multiplier_powers()[:count] * np.uint64(self.state)
        # NumPy divides by a constant several times faster than it takes a remainder.
        states -= states // modulus * modulus
        self.state = int(states[-1])
        self.remaining -= count
        return np.divide(states.view(np.int64), float(MODULUS), block[:count])


@cache
def _multiplier_powers() -> NDArray[np.uint64]:
    """Return the multiplier to the powers 1, 2, 3 and so on, which step a whole block at once."""
    powers = np.array([MULTIPLIER], dtype=np.uint64)
    while len(powers) < LARGEST_BLOCK:
        next_powers = powers * powers[-1] % np.uint64(MODULUS)
        powers = np.append(powers, next_powers)
    return powers


Generator = Pcg64 | Lehmer
