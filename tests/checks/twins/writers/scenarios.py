"""Scenarios of every model but pathways, with every feature mixed."""

from math import inf

from hypothesis import strategies as st
from writers.choices import Chooser

SHARES = {"queue": 0.35, "network": 0.5, "inventory": 0.05, "timeshare": 0.05, "activities": 0.05}

SELECTIONS = ("longest_idle", "least_used", "in_order", "cyclic", "random", "fastest")
DISCIPLINES = ("fifo", "lifo", "random", "sjf", "priority", "priority", "priority")
SHARING = ("processor_sharing", "class_sharing")
GRAINS = {
    "whole": (1, 2, 3, 5, 0),  # ties everywhere
    "tenths": (0.3, 0.1, 0.7, 1.1, 2.2, 0),  # ties that rounding makes or breaks
    "uneven": (1, 2.5, 1e-9, 1e-17, 0),  # times that the clock swallows
    "vast": (1, 0.1, 3, 1e9, 3e15, 0),  # a clock so far on that it has few digits to spare
}


class Writer(Chooser):
    """Writes one scenario."""

    def __init__(self, draw):
        super().__init__(draw)
        self.unit = self.pick(1, 1, 1, 1, 1 / 3, 1e-12, 1e12)
        self.grain = GRAINS[self.pick("whole", "whole", "tenths", "uneven", "tenths", "vast")]
        self.ticks = max(self.grain) < 1e9  # whether shifts, periods and samples can keep up
        self.crowded = self.sometimes(4)  # so that jobs are blocked, and may deadlock
        self.continuous = self.sometimes(3)
        self.logs = {}

    def several(self, make, low, high):
        return [make() for _ in range(self.number(low, high))]

    def time(self):
        return self.pick(*self.grain) * self.unit

    def length(self):
        return self.pick(*(time for time in self.grain if time >= 0.1)) * self.unit

    def duration(self, may_vanish=True):
        mean = self.length()
        if self.continuous and not self.sometimes(3):
            return self.pick(
                f"exponential(mean={mean})",
                f"uniform(0, {2 * mean})",
                f"erlang(stages=3, mean={mean})",
                f"lognormal(mean={mean}, sd={2 * mean})",
                f"weibull(shape=0.5, mean={mean})",
                f"triangular(low={mean / 2}, mode={mean}, high={2 * mean})",
            )
        if may_vanish and self.sometimes(40):
            return f"sequence({listed(self.several(self.time, 5, 30))})"
        if self.sometimes(4):
            return f"constant({0 if may_vanish and self.sometimes(4) else mean})"
        return f"empirical({listed([mean, *self.several(self.time, 1, 3)])})"

    def gaps(self):
        if self.sometimes(6):
            return f"sequence({listed(self.several(self.time, 1, 12))})"
        return self.duration(may_vanish=False)

    def how_many(self):
        return self.pick(2, 1, "equilikely(1, 3)", "geometric(mean=2)")

    def source(self):
        way = self.pick("gaps", "gaps", "gaps", "timetable", "population")
        if way == "population":
            # A think time that is nearly 0 would have a rejected user try billions of times.
            think = "constant(0)" if self.sometimes(6) else self.duration(may_vanish=False)
            return {"population": self.number(1, 6), "think": think}
        if way == "timetable" and self.ticks:
            rates = [1, *self.several(lambda: self.pick(0, 0.5, 2), 0, 3)][::-1]
            rates = [rate / self.unit for rate in rates]
            arrivals = f"timetable(rates={rates}, every={self.length()})"
        else:
            arrivals = self.gaps()
        return {"arrivals": arrivals, **self.optional(4, batch=self.how_many)}

    def log(self, classes, patient):
        """Return the name of a new trace, whose rows may be out of order."""
        columns = {"arrival": lambda: self.number(0, 20) * self.grain[0] * self.unit}
        columns |= self.optional(2, service=lambda: self.time)
        if not patient:
            columns |= self.optional(2, patience=lambda: self.time)
        if classes:
            columns["class"] = lambda: self.pick(*classes)
        rows = self.several(lambda: [make() for make in columns.values()], 1, 12)
        name = f"log{len(self.logs)}.csv"
        self.logs[name] = "\n".join(",".join(map(str, row)) for row in [columns, *rows])
        return name, columns

    def route(self, stations, targets):
        if not stations or self.sometimes(6):
            return self.optional(3, feedback=lambda: self.pick(0.5, 0.2, 0.8))
        if not targets:
            return {}
        chosen = list(dict.fromkeys(self.several(lambda: self.pick(*targets), 1, 3)))
        if self.sometimes(5):
            return {"shortest_queue": chosen}
        total = self.pick(0.6, 0.9, 0.8, 0.5, 0.95, 1.0)
        return {"routing": dict.fromkeys(chosen, total / len(chosen))}

    def servers(self, discipline):
        count = self.number(1, 2) if self.crowded else self.pick(1, 2, 3, 1, 2, 5)
        keys = {"servers": count, "selection": self.pick(*SELECTIONS), "discipline": discipline}
        if discipline not in SHARING and self.sometimes(10):
            return keys | {"servers": inf}
        if self.sometimes(3):
            speeds = [self.pick(2, 1, 0.5, 3, 0.7) for _ in range(count)]
            keys["speeds"] = speeds[:1] * count if discipline in SHARING else speeds
        if discipline == "priority" and not self.sometimes(3):
            keys["preemption"] = self.pick("resume", "restart")
        if discipline not in SHARING:
            sizes = self.several(lambda: self.number(0, count), 1, 2) if self.sometimes(3) else []
            if sizes and self.ticks:
                sizes.insert(self.number(0, len(sizes)), count)
                keys["shifts"] = [{"servers": size, "length": self.length()} for size in sizes]
            keys |= self.optional(5, balking=lambda: self.pick([0.5], [0, 0.5, 1], [0.2, 0.9]))
        return keys

    def station(self, discipline, classes, entry, route, blocks):
        patient = discipline == "processor_sharing"
        keys = self.servers(discipline) | route() | {"service": self.duration()}
        keys |= self.optional(5, initial_jobs=lambda: self.number(1, 4))
        if blocks or self.sometimes(3):
            keys["capacity"] = max(
                min(keys["servers"], 5) + self.number(-1, 1 if self.crowded else 4),
                keys.get("initial_jobs", 1),
            )
            keys["when_full"] = "block" if blocks else "reject"
        patience = {} if patient else {"patience": self.duration}
        keys |= self.optional(4, **patience)
        logged = entry and self.sometimes(6)
        keys["classes"] = {
            name: self.optional(4, service=self.duration, **patience)
            | (route() if self.sometimes(4) else {})
            | (self.source() if entry and not logged else {})
            for name in classes
        }
        if logged:
            keys["trace"], columns = self.log(classes, patient)
            if not ("feedback" in keys or "routing" in keys or "initial_jobs" in keys):
                for table in keys, *keys["classes"].values():
                    for key in {"service", "patience"} & set(columns):
                        table.pop(key, None)
        elif entry and not classes:
            keys |= self.source()
        return keys

    def discipline(self):
        return self.pick(*DISCIPLINES, *(() if self.crowded else SHARING))

    def priorities(self):
        count = self.pick(0, 2, 3, 2, 1)
        return {name: {"priority": self.pick(1, 0, 2, -0.5)} for name in "abc"[:count]}

    def queue(self):
        classes = self.priorities()
        keys = self.station(self.discipline(), classes, True, lambda: self.route([], []), False)
        for name, table in classes.items():
            keys["classes"][name] |= table
        return keys | self.run()

    def network(self):
        classes, names = self.priorities(), "wxyz"[: self.number(1, 4)]
        disciplines = {name: self.discipline() for name in names}
        blocking = [name for name in names if self.crowded or self.sometimes(3)]
        stations, cycles = {}, self.crowded or self.sometimes(2)
        for name in names:
            # A job that shares its server cannot be blocked, for it has none to keep.
            shares = disciplines[name] in SHARING
            targets = [t for t in names if (cycles or t > name) and not (shares and t in blocking)]
            stations[name] = self.station(
                disciplines[name],
                classes,
                name == names[0] or self.sometimes(4),
                lambda targets=targets: self.route(names, targets),
                name in blocking,
            )
        return {"stations": stations, "classes": classes} | self.run()

    def run(self):
        span = self.number(4, 40) * self.grain[0] * self.unit
        endings = {
            "close_at": self.pick(span, span, span, span, 0),
            "close_after": self.pick(30, 60, 10, 3, 100, 0),
            "stop_at": span * self.pick(1, 2),
        }
        first = self.pick("stop_at", "close_at", "close_after")
        keys = {key: value for key, value in endings.items() if key == first or self.sometimes(5)}
        if "close_at" in keys and self.sometimes(3):
            keys["run_until_close"] = True
        keys["ties"] = self.pick("departures_first", "arrivals_first")
        keys |= self.optional(3, warmup=lambda: self.number(1, 3) * self.grain[0] * self.unit)
        keys |= self.optional(4, target=self.time) | self.optional(30, job_limit=lambda: 12)
        if not self.ticks:
            return keys
        return keys | self.optional(
            4,
            sample_every=lambda: self.duration(may_vanish=False),
            periods=lambda: {"length": self.length(), "count": self.number(1, 4)},
        )

    def inventory(self):
        low = self.number(-3, 5)
        return {
            "reorder_level": low,
            "order_up_to": low + self.number(0, 6),
            "demand": self.gaps(),
            "lag": self.duration(),
            "review": "continuous" if self.sometimes(3) else self.length(),
            "stop_at": self.number(1, 60) * self.grain[0] * self.unit,
            **self.optional(2, orders_outstanding=lambda: self.pick(2, "inf", 3)),
        } | self.optional(2, holding_cost=lambda: 2.5, setup_cost=lambda: 100)

    def timeshare(self):
        return {
            "users": self.number(1, 7),
            "stop_at": self.number(1, 40) * self.grain[0] * self.unit,
            "think": self.duration(may_vanish=False),
            "keystroke_time": self.duration(),
            "keystrokes": self.how_many(),
            "characters": self.how_many(),
            "character_time": self.time(),
        } | self.optional(
            3,
            character_time=self.duration,
            start=lambda: "receiving",
            stop_after=lambda: self.number(1, 200),
        )

    def activities(self):
        names = self.draw(st.permutations("abcdefg"[: self.number(1, 7)]))
        network = {
            name: {
                "duration": self.duration(),
                "after": [n for n in names[:k] if self.sometimes(2)],
            }
            for k, name in enumerate(names)
        }
        return {"projects": self.number(1, 20), "activities": dict(sorted(network.items()))}


def listed(values):
    return ", ".join(map(str, values))


@st.composite
def scenarios(draw, model):
    writer = Writer(draw)
    keys = {"model": model, "seed": writer.number(1, 2**31 - 2), **getattr(writer, model)()}
    keys["generator"] = writer.pick("pcg64", "pcg64", "lehmer")
    return keys, writer.logs
