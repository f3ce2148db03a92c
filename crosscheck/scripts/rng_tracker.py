"""Following a script's random number generators (RNGs): how they are seeded, and when used.

No draw is intercepted, so drawing is no slower. An RNG has been used if its state has changed.
"""

import os
import pickle
import random
import sys
from collections.abc import Callable
from hashlib import blake2b
from types import FrameType
from typing import Any

import numpy as np

from crosscheck.scripts.observations import Location, RngInfo, Seeding
from crosscheck.scripts.reachability import Hidden
from crosscheck.scripts.source import is_user_code, site_at, walk_stack

MOST_RNGS = 128  # that are tracked at once, or noted for one environment
MOST_SEEDINGS = 128
MOST_RESEEDED = 32  # RNGs that `reseed` sets
NEWEST_RESEEDED = 24  # As an environment starts, it takes this many. The rest is for later ones.

PLAIN_SEED = random.Random.seed
# The RNGs behind the functions of the modules `random` and `numpy.random`.
SHARED_RANDOM: Any = random._inst
SHARED_NUMPY: Any = np.random.mtrand._rand
SHARED_NAMES = {id(SHARED_RANDOM): "random", id(SHARED_NUMPY): "numpy.random"}

Patch = Callable[[Any, str, Any], None]  # like `setattr`, but undone when the watching ends


class TrackedRng(Hidden):
    """An RNG since it was last seeded: a `Random`, a `RandomState` or a NumPy bit generator."""

    def __init__(self, rng: Any, name: str, seeded: bool, location: Location | None) -> None:
        self.rng = rng
        self.last_state = self.hash_state()
        self.info = RngInfo(self.last_state, seeded, name, location)
        self.creator_locals: list[object] = []  # the variables of the function that made it
        self.last_environment: int | None = None  # the number of the last that drew from it

    def hash_state(self) -> int:
        rng = self.rng
        if isinstance(rng, random.Random):
            _version, words, _next_gaussian = random.Random.getstate(rng)
            return hash(words)
        state = rng.state if hasattr(rng, "state") else rng.get_state(legacy=False)
        digest = blake2b(pickle.dumps(state), digest_size=7).digest()
        return int.from_bytes(digest)

    def check_for_draws(self) -> bool:
        """Say whether it has been drawn from since the last check."""
        previous = self.last_state
        self.last_state = self.hash_state()
        return self.last_state != previous

    def reseed(self, key: int) -> None:
        """Put it in a state that depends only on its initial state and on `key`."""
        rng, initial_state = self.rng, self.info.initial_state
        seed = hash((initial_state, key)) % 2**64
        if isinstance(rng, random.Random):
            PLAIN_SEED(rng, seed)
        elif isinstance(rng, np.random.PCG64):  # Seeding one takes ten times as long as this.
            state = seed**2 % 2**128
            odd_increment = 2 * initial_state + 1
            rng.state = {
                "bit_generator": "PCG64",
                "state": {"state": state, "inc": odd_increment},
                "has_uint32": 0,
                "uinteger": 0,
            }
        elif hasattr(rng, "seed"):
            rng.seed(seed >> 32)
        else:
            rng.state = type(rng)(seed).state


class RngUse(Hidden):
    """The RNGs that were drawn from for one environment."""

    def __init__(self, environment_number: int) -> None:
        self.environment_number = environment_number
        self.before: list[TrackedRng] = []  # just before it ran
        self.during: list[TrackedRng] = []


class RngTracker(Hidden):
    """Follows every RNG that a script seeds or makes.

    `entropy` takes the place of the operating system's, so that an unseeded run can be repeated.
    """

    def __init__(self, entropy: int) -> None:
        self.entropy = random.Random(entropy)
        self.entropy_given_to_numpy: set[int] = set()
        self.tracked: dict[int, TrackedRng] = {}  # by the id of the RNG, oldest first
        self.running: RngUse | None = None  # that of the environment that is running
        self.used_between_runs: list[TrackedRng] = []  # since the last environment ran
        # The entropy comes first, so that RNGs which a process makes get numbers of its own too.
        self.reseeded = [TrackedRng(self.entropy, "", seeded=False, location=None)]
        self.seedings: list[Seeding] = []
        self.seedings_before_last_event = 0
        self.asked_for_fresh_seed = False
        self.before_seeding: Callable[[], None] = lambda: None

    def install(self, patch: Patch) -> None:
        """Replace the functions and classes with which a script seeds or makes an RNG."""
        plain_default_rng = np.random.default_rng

        # The parameters are named as in the originals, since a script may pass them by keyword.
        def seed(rng: random.Random, a: Any = None, version: int = 2) -> None:
            self.stop_tracking(rng)
            PLAIN_SEED(rng, self.entropy.getrandbits(128) if a is None else a, version)
            self.start_tracking(rng, seeded=a is not None)

        def numpy_seed(seed: Any = None) -> None:
            self.stop_tracking(SHARED_NUMPY)
            SHARED_NUMPY.seed(self.entropy.getrandbits(32) if seed is None else seed)
            self.start_tracking(SHARED_NUMPY, seeded=seed is not None)

        def randbits(count: int) -> int:
            bits = self.entropy.getrandbits(count)
            self.entropy_given_to_numpy.add(bits)
            return bits

        def default_rng(seed: Any = None) -> np.random.Generator:
            rng = plain_default_rng(seed)
            self.on_new_numpy_rng(rng)
            return rng

        patch(random.Random, "seed", seed)
        patch(random, "seed", SHARED_RANDOM.seed)
        patch(np.random, "seed", numpy_seed)
        patch(np.random.bit_generator, "randbits", randbits)
        patch(np.random, "default_rng", default_rng)
        for name in ("Generator", "RandomState"):
            stand_in = reporting_class(getattr(np.random, name), self.on_new_numpy_rng)
            patch(np.random, name, stand_in)
        self.reset_shared_rngs()

    def reset_shared_rngs(self) -> None:
        """Start the two shared RNGs from our entropy, as RNGs that the script has not seeded."""
        PLAIN_SEED(SHARED_RANDOM, self.entropy.getrandbits(128))
        SHARED_NUMPY.seed(self.entropy.getrandbits(32))
        self.track_as_unseeded(SHARED_RANDOM)
        self.track_as_unseeded(SHARED_NUMPY)

    def become_worker(self) -> None:
        """Give a worker entropy of its own. A fork keeps NumPy's state, but not `random`'s."""
        PLAIN_SEED(self.entropy, os.urandom(16))
        self.track_as_unseeded(SHARED_RANDOM)
        self.seedings.clear()

    def track_as_unseeded(self, shared_rng: Any) -> None:
        name = SHARED_NAMES[id(shared_rng)]
        self.tracked[id(shared_rng)] = TrackedRng(shared_rng, name, seeded=False, location=None)

    def on_new_numpy_rng(self, created: Any) -> None:
        """Track a `RandomState`, or the bit generator that holds the state of a `Generator`."""
        is_generator = hasattr(created, "bit_generator")
        rng = created.bit_generator if is_generator else created
        if id(rng) in self.tracked:
            return
        bit_generator = rng if is_generator else created._bit_generator
        entropy = getattr(bit_generator.seed_seq, "entropy", None)
        entropy_is_ours = type(entropy) is int and entropy in self.entropy_given_to_numpy
        self.start_tracking(rng, seeded=not entropy_is_ours)

    def start_tracking(self, rng: Any, seeded: bool) -> None:
        """Note that the script has just made or seeded an RNG."""
        self.before_seeding()
        frame = find_seeding_frame()
        if frame is None:
            return
        if len(self.tracked) >= MOST_RNGS:
            _, newest = self.tracked.popitem()
            self.note_if_used(newest)

        site = site_at(frame)
        name = SHARED_NAMES.get(id(rng)) or site.target.variable or "a generator"
        tracked = self.tracked[id(rng)] = TrackedRng(rng, name, seeded, site.location)
        if frame.f_locals is not frame.f_globals:
            tracked.creator_locals = list(frame.f_locals.values())
        if self.running and len(self.reseeded) < MOST_RESEEDED:
            self.reseeded.append(tracked)
        if seeded and len(self.seedings) < MOST_SEEDINGS:
            self.seedings.append(Seeding(tracked.info.initial_state, site.location))
        if not seeded and id(rng) in SHARED_NAMES:
            self.asked_for_fresh_seed = True

    def stop_tracking(self, rng: Any) -> None:
        """Note that an RNG is about to be seeded again, which would hide any draws so far."""
        self.before_seeding()
        if tracked := self.tracked.pop(id(rng), None):
            self.note_if_used(tracked)

    def note_if_used(self, tracked: TrackedRng) -> None:
        if not tracked.check_for_draws():
            return
        used = self.running.during if self.running else self.used_between_runs
        if len(used) < MOST_RNGS and tracked not in used:
            used.append(tracked)
        if self.running:
            tracked.last_environment = self.running.environment_number

    def switch_to(self, use: RngUse | None) -> None:
        """Credit the draws so far to the environment that was running, and go on to another."""
        for tracked in self.tracked.values():
            self.note_if_used(tracked)
        if self.running:
            self.seedings_before_last_event = len(self.seedings)
            if len(self.tracked) > MOST_RNGS // 2:
                self.forget_older_rngs(self.running.environment_number)
        if use:
            use.before += self.used_between_runs
            self.used_between_runs = []
            shared = [self.tracked[key] for key in SHARED_NAMES if key in self.tracked]
            newest = list(self.tracked.values())[-NEWEST_RESEEDED:]
            self.reseeded[1:] = {*shared, *newest}
        self.running = use

    def forget_older_rngs(self, environment_number: int) -> None:
        """Make room, by dropping the RNGs that were last used by some other environment."""
        self.tracked = {
            key: tracked
            for key, tracked in self.tracked.items()
            if tracked.last_environment in (None, environment_number) or key in SHARED_NAMES
        }

    def reseed(self, key: int) -> None:
        """Make the next draws depend on `key`, and not on what other processes have drawn."""
        for tracked in self.reseeded:
            tracked.reseed(key)


def find_seeding_frame() -> FrameType | None:
    """Return the script's frame that is seeding or making an RNG, if the script is the cause."""
    for frame in walk_stack(sys._getframe()):
        file = frame.f_code.co_filename
        if is_user_code(file):
            return frame
        if "importlib" in file:
            break  # A library that seeds as it is imported says nothing of the script.
    return None


def reporting_class(original: type, report: Callable[[Any], None]) -> type:
    """Return a stand-in for a compiled class, which passes each new instance to `report`.

    The instances are those of the original. A script's own subclass of it behaves as usual.
    """

    class Reporting(type):
        def __call__(cls, *args: Any, **keywords: Any) -> Any:
            if cls is not stand_in:
                return super().__call__(*args, **keywords)
            instance = original(*args, **keywords)
            report(instance)
            return instance

        def __instancecheck__(cls, instance: Any) -> bool:
            return type.__instancecheck__(original if cls is stand_in else cls, instance)

    namespace = {"__slots__": (), "__module__": "numpy.random"}
    stand_in = Reporting(original.__name__, (original,), namespace)
    return stand_in
