"""The settings among which to choose, and the neighbours of each."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

from crosscheck import limits
from crosscheck.arguments import is_number
from crosscheck.errors import InputError, suggestion
from crosscheck.studies.experiments.design import read_axes

# For each key, the index of its value. With servers=4..9 and discipline=fifo,sjf, the point (2, 0)
# is 6 servers and fifo.
Point = tuple[int, ...]

FEW_KEYS = 3  # With no more keys than this, one step may change several of them together.
FEW_POINTS = 16  # With no more points than this, the search starts by looking at them all.


class Space:
    """A grid with an axis for each key in `vary`. A `*` is looked up in the scenario's own keys."""

    def __init__(self, vary: Any, scenario_keys: Mapping[str, Any]) -> None:
        if not vary or not isinstance(vary, Mapping):
            raise InputError("vary: give the keys to choose and their ranges, as in servers=1..40")
        self.axes: dict[str, list[Any]] = {}
        for pattern, given in vary.items():
            values = read_axes({pattern: given})[pattern]
            if _are_numbers(values):
                values = sorted(set(values))
            for key in expand_key(pattern, scenario_keys):
                # A key that is named in full has its own range, whatever a * says.
                if key == pattern or key not in vary:
                    self.axes[key] = values
        if len(self.axes) > limits.CHOSEN_KEYS:
            raise InputError(
                f"vary: has {len(self.axes):,} keys, and the limit is {limits.CHOSEN_KEYS}"
            )
        self.sizes = [len(values) for values in self.axes.values()]
        self.is_ordered = [_are_numbers(values) for values in self.axes.values()]

    def settings(self, point: Point) -> dict[str, Any]:
        pairs = zip(self.axes, point, strict=True)
        return {key: self.axes[key][index] for key, index in pairs}

    def starting_points(self) -> list[Point]:
        """Return a few points that are spread over the space, from the highest values down."""
        grid = itertools.product(*map(range, self.sizes))
        first_points = list(itertools.islice(grid, FEW_POINTS + 1))
        if len(first_points) <= FEW_POINTS:
            return first_points[::-1]
        key_count = len(self.sizes)
        # A position says how far along its axis each key is. These lie on the diagonal.
        positions: list[tuple[float, ...]] = [(way,) * key_count for way in (1, 0.75, 0.5, 0.25)]
        if key_count <= FEW_KEYS:
            positions += itertools.product((1, 0.5, 0), repeat=key_count)
        points = [self._point_at(position) for position in positions]
        return list(dict.fromkeys(points))

    def axial_neighbours(self, centre: Point, steps: list[int]) -> Iterator[tuple[int, Point]]:
        """Yield each point that differs by one step in one key, together with that key's axis."""
        for axis, step in enumerate(steps):
            for index in self._reachable(axis, centre[axis], step):
                yield axis, (*centre[:axis], index, *centre[axis + 1 :])

    def neighbours(self, centre: Point, steps: list[int]) -> list[Point]:
        """Return the axial neighbours and, if there are few keys, the diagonal ones too."""
        if len(centre) > FEW_KEYS:
            return [point for _, point in self.axial_neighbours(centre, steps)]
        indices = []
        for axis, index in enumerate(centre):
            indices.append([index, *self._reachable(axis, index, steps[axis])])
        return [point for point in itertools.product(*indices) if point != centre]

    def _point_at(self, position: tuple[float, ...]) -> Point:
        last_indices = [size - 1 for size in self.sizes]
        pairs = zip(position, last_indices, strict=True)
        return tuple(round(way * last) for way, last in pairs)

    def _reachable(self, axis: int, index: int, step: int) -> list[int]:
        """Return the other indices that one step reaches. On an axis with no order that is all."""
        size = self.sizes[axis]
        if self.is_ordered[axis]:
            down = max(index - step, 0)
            up = min(index + step, size - 1)
            reached = {down, up}
        else:
            reached = set(range(size))
        return sorted(reached - {index})


def _are_numbers(values: list[Any]) -> bool:
    return all(is_number(value) for value in values)


def expand_key(pattern: str, scenario_keys: Mapping[str, Any]) -> list[str]:
    """Return the keys that a pattern stands for: `shifts.*.servers` gives one for each shift."""
    if "*" not in pattern:
        return [pattern]
    # Each match is the path so far, and what the scenario holds there.
    matches: list[tuple[list[str], Any]] = [([], scenario_keys)]
    for part in pattern.split("."):
        deeper: list[tuple[list[str], Any]] = []
        for path, value in matches:
            entries = _entries_of(value)
            if part in ("servers", "units") and "shifts" in entries:
                # A station or a resource that works in shifts has a number in each of them.
                names = expand_key(f"shifts.*.{part}", entries)
            elif part == "*":
                names = list(entries)
            else:
                names = [part]
            deeper += [([*path, name], entries.get(name)) for name in names]
        matches = deeper
    if not matches:
        message = f"vary: the * in {pattern} stands for nothing in this scenario"
        first = pattern.partition(".")[0]
        if first not in scenario_keys:
            message += f", since there is no {first!r}; {suggestion(first, scenario_keys)}"
        raise InputError(message)
    return [".".join(path) for path, _ in matches]


def _entries_of(value: Any) -> Mapping[str, Any]:
    """Return what a table or a list holds, by name. A list's entries are numbered from 1."""
    if isinstance(value, list):
        return {str(number): entry for number, entry in enumerate(value, 1)}
    return value if isinstance(value, Mapping) else {}
