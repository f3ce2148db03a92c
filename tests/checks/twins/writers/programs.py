"""Whole programs of pathways, heavy with ties."""

from hypothesis import strategies as st
from writers.choices import Chooser

GRAINS = (
    (1, 2, 0, 3),  # ties everywhere
    (0.1, 0.3, 0, 0.2),  # ties that only exact decimals keep
    (1, 1 / 3, 0, 2 / 3),  # ties that rounding makes or breaks
)
INFINITY = "(1e100 * 1e100 * 1e100 * 1e100)"
NAN = f"({INFINITY} * 0)"
ODD_NUMBERS = ("-1", "0.5", "-0.0", "1e31", "(1e100 * 10)", "1e15", "-2.5", "-113", INFINITY, NAN)
MISTAKES = (
    "x = 1 // (x - x)",
    "if x == 7: z = 1\ny = z",
    "wait_until(1 / (v - 1) > 5)",
    "seize({r})",
    "release({r})",
    "with hold({r}): release({r})",
    "with hold({r}, units={odd}): pass",
    f"with hold({{r}}, priority={NAN}): pass",
    "with hold({r}, patience={odd}): pass",
    "delay({odd})",
    "put(s, {odd})",
    "for i in range({odd}): pass",
    "v = 1e100 * 10",
    f"measure('m', {NAN})",
    "while True: pass",
    "while True: delay(0)",
    "while True: delay(1)",
    "wait_until(v == 77)",
    "for i in range(50): start({p})",
)


class Author(Chooser):
    """Writes one scenario."""

    def __init__(self, draw):
        super().__init__(draw)
        self.grain = self.pick(GRAINS[0], *GRAINS)
        self.units = {name: self.number(1, 3) for name in "abc"[: self.number(1, 3)]}
        self.names = list("pqr"[: self.number(1, 3)])
        # Each scenario leans on a few kinds of step, so that its jobs meet in them.
        self.favourites = [self.pick(*self.kinds()) for _ in range(2)]
        self.preempts = self.sometimes(2)
        self.careless = self.sometimes(4)
        self.later = []  # the pathways that the present one may start
        self.held = []  # the resources that it has asked for, in the steps around this one
        self.depth = self.loops = 0
        self.log = None

    def time(self):
        return self.pick(*self.grain)

    def length(self):
        return self.pick(*filter(None, self.grain))

    def resource(self):
        return self.pick(*self.units)

    def reading(self, steady):
        """A steady expression is one that a condition may have."""
        word = self.pick(
            "v", "x", "w", "y", "job", "waiting", "busy", "free", "level", "now", "n()"
        )
        if word in ("waiting", "busy", "free"):
            return f"{word}({self.resource()})"
        if steady and word in ("now", "n()"):
            return "v"
        return "level(s)" if word == "level" else word

    def expression(self, steady=False, depth=2):
        form = self.number(0, 7 if depth else 2)
        if form == 0:
            odd = self.careless and self.sometimes(6)
            return self.pick(*ODD_NUMBERS) if odd else str(self.time())
        if form <= 2:
            return self.reading(steady)
        template = self.pick(
            *("{} + {}", "{} - {}", "{} * {}", "{} / (abs({}) + 1)", "{} // 0.1", "{} % 2"),
            *("{} % -0.3", "-{}", "not {}", "floor({} / 2)", "ceil({} / -2)"),
            *("min({}, {})", "max({}, {}, 1)", "{} and {}", "{} or {}", "{} if {} else {}"),
            *("{} < {} <= {}", "{} != {}", "{} >= {}"),
        )
        parts = [self.expression(steady, depth - 1) for _ in range(template.count("{}"))]
        return f"({template.format(*parts)})"

    def test(self, steady=False):
        if self.sometimes(4):
            return self.expression(steady)
        sign = self.pick("==", ">", "<", ">=", "<=", "!=")
        return f"{self.reading(steady)} {sign} {self.pick(1, 0, 2, 'x', 'job % 3')}"

    def condition(self):
        """Most are on what a `metronome` or the other jobs keep changing."""
        if self.sometimes(3):
            return self.test(steady=True)
        changing = self.pick(
            "v", "v", "v", f"busy({self.resource()})", f"waiting({self.resource()})"
        )
        return f"{changing} % 3 == {self.pick('job % 3', 1, 2, 'x')}"

    def metronome(self):
        work = self.pick("v += 1", "v += 1\nput(s, t())", "v = n()\ndelay(0)\nv += 1")
        return {"background": True, "arrivals": f"constant({self.length()})", "steps": work}

    def duration(self):
        return self.pick(self.time, self.time, lambda: "t()", lambda: f"abs({self.expression()})")()

    def request(self):
        # Jobs that ask again for what they hold mostly deadlock, so they seldom do.
        others = [name for name in self.units if name not in self.held]
        resource = self.pick(*others) if others and not self.sometimes(6) else self.resource()
        self.held.append(resource)
        most = self.units[resource]
        given = {
            **self.optional(
                3, units=lambda: self.pick(most, 1, f"1 + job % {most}", "1 + 0 * n()")
            ),
            **self.optional(2, priority=lambda: self.pick(1, -1, "n()", "-job", "job % 2", "-now")),
            **self.optional(4, patience=self.duration),
            **self.optional(2 if self.wait in self.favourites else 5, unless=self.condition),
        }
        if self.preempts and not self.sometimes(4):
            given["priority"] = self.pick("-job", "n()", "job % 3", "-now", -len(self.later))
            given["preempt"] = self.pick("True", "True", "n()")
        words = [f"{name}={value}" for name, value in given.items()]
        return resource, ", ".join([resource, *(words[::-1] if self.sometimes(3) else words)])

    def block(self, most=2, loop=False):
        self.depth += 1
        self.loops += loop
        steps = "\n".join(self.step() for _ in range(self.number(1, most)))
        self.depth -= 1
        self.loops -= loop
        return steps

    def body(self, *after, loop=False):
        lines = "\n".join([self.block(loop=loop), *after]).splitlines()
        return "".join(f"\n    {line}" for line in lines)

    def otherwise(self):
        return f"\nelse:{self.body()}" if self.sometimes(3) else ""

    def kinds(self):
        simple = (self.delay, self.assign, self.transfer, self.wait, self.start, self.leave)
        return (*simple, self.hold, self.seize, self.branch, self.loop)

    def step(self):
        if self.careless and self.sometimes(10):
            mistake, odd = self.pick(*MISTAKES), self.pick(*ODD_NUMBERS)
            return mistake.format(r=self.resource(), p=self.pick(*self.names), odd=odd)
        if self.depth > 2:
            return self.pick(self.delay, self.delay, self.delay, *self.kinds()[:6])()
        held = list(self.held)
        usual = (self.delay,) * 4 if held else (self.hold,) * 6 + (self.seize,) * 2
        kind = self.pick(*usual, *self.favourites * 4, *self.kinds())
        if kind in (self.hold, self.seize) and {*held} == {*self.units} and not self.sometimes(4):
            kind = self.delay
        step, self.held = kind(), held
        return step

    def delay(self):
        return f"delay({self.duration()})"

    def assign(self):
        return self.pick(
            *("v += 1", "v -= 1", "v = 1 - v", "w = job % 3", "v = 1\nv = 0", "x += 1", "pass"),
            *("v = {}", "w += {}", "x = {}", "y *= {}", "measure('m', {})", "measure('k', {})"),
        ).format(self.expression())

    def transfer(self):
        put, take = (f"{way}(s, {self.pick(self.time(), 'n()', 't()')})" for way in ("put", "take"))
        return self.pick(put, take, f"if job % 3: {put}\nelse: {take}")

    def wait(self):
        return f"wait_until({self.condition()})"

    def start(self):
        if not self.later:
            return self.delay()
        one, other = self.pick(*self.later), self.pick(*self.later)
        return self.pick(f"start({one})", f"together({one})", f"together({one}, {other})")

    def leave(self):
        ways = ("reject()", "abandon()", "return", *("break", "continue") * 2 * bool(self.loops))
        return f"if {self.test()}: {self.pick(*ways)}"

    def hold(self):
        holds = ", ".join(f"hold({self.request()[1]})" for _ in range(1 + self.sometimes(5)))
        last = ["v += 1"] * ("unless" in holds)  # so that others give up just as their turn comes
        return f"with {holds}:{self.body(self.delay(), *last)}"

    def seize(self):
        resource, request = self.request()
        release = f"release({resource})"
        form = self.number(0, 8)
        if form == 0:
            return f"seize({request})\n{self.block()}\n{self.delay()}\n{release}"
        if form == 1:
            return f"if seize({request}):{self.body(self.delay(), release)}{self.otherwise()}"
        if form == 2:
            name = self.pick("y", "w")
            return f"{name} = seize({request})\n{self.delay()}\nif {name}: {release}"
        if form == 3:
            return f"while not seize({request}):\n    delay({self.length()})\n{release}"
        if form == 4:
            return f"while seize({request}):{self.body(release, 'break')}{self.otherwise()}"
        if form == 5 and (most := self.units[resource]) > 1:
            part = f"{self.delay()}\nrelease({resource}, units=1)\n{self.delay()}\n{release}"
            return f"seize({resource}, units={most}, priority=job % 3)\n{part}"
        other, second = self.request()
        both = f"seize({request})\nseize({second})\n{self.delay()}\n"
        if form == 6:
            return both + self.pick("reject()", "abandon()")
        if other != resource:
            return f"{both}{release}\n{self.delay()}\nrelease({other})"
        return f"{both}release({resource}, units=1)\n{self.delay()}\n{release}"

    def branch(self):
        more = f"\nelif {self.test()}:{self.body()}" if self.sometimes(4) else ""
        return f"if {self.test()}:{self.body()}{more}{self.otherwise()}"

    def loop(self):
        if self.sometimes(2):
            count = f"k{self.depth}"
            head = f"{count} = 0\nwhile {count} < 2 and {self.test()}:\n    {count} += 1"
        else:
            head = f"for {self.pick('i', 'x')} in range({self.pick(2, 'n()', 3, 0, -1)}):"
        return head + self.body(loop=True) + self.otherwise()

    def gaps(self):
        times = ", ".join(str(self.time()) for _ in range(self.number(1, 4)))
        mean = self.length()
        return self.pick(
            *(f"empirical({mean}, {times})", f"sequence({times})", f"constant({mean})"),
            *(f"exponential(mean={mean})", f"timetable(rates=[{1 / mean}, 0], every={2 * mean})"),
        )

    def source(self):
        if self.log is None and self.sometimes(10):
            rows = [f"{self.time() * 2},{self.number(0, 2)}" for _ in range(self.number(1, 4))]
            self.log = "\n".join(["arrival,x", *rows]) + "\n"
            return {"trace": "log.csv"}
        batch = self.optional(3, batch=lambda: self.pick(2, "equilikely(1, 3)"))
        initial = self.optional(2, initial_jobs=lambda: self.number(1, 4))
        if initial and self.sometimes(2):
            return initial
        return {"arrivals": self.gaps(), **batch, **initial}

    def pathway(self, place):
        self.later = self.names[place + 1 :]
        keys = {} if place and self.sometimes(4) else self.source()
        if place and self.sometimes(3):
            keys["background"] = True
        # A job that is only ever started has its maker's names, and a logged one has its column.
        own = "" if not keys.keys() - {"background"} else "x = job % 2\ny = 1\n"
        if "trace" in keys and "initial_jobs" not in keys and not place:
            own = "y = 1\n"
        if keys.get("background") and "arrivals" not in keys and self.sometimes(2):
            steps = f"while True:\n    delay({self.length()}){self.body(loop=True)}"
        else:
            steps = self.block(3)
        return {**keys, "steps": own + steps}

    def roster(self, units):
        if not self.sometimes(4):
            return {"units": units}
        levels = [self.number(0, units) for _ in range(self.number(1, 2))]
        levels.insert(self.number(0, 1), units)
        return {"shifts": [{"units": level, "length": self.length()} for level in levels]}

    def ending(self):
        late = self.number(2, 8) * self.grain[0]
        return self.pick(
            {"close_after": self.number(4, 12), "stop_at": 2 * late},
            {"close_after": self.pick(5, 9, 3, 0)},
            {"stop_at": late},
            {"close_at": late},
            {"close_at": late, "close_after": 4, "run_until_close": True},
        )

    def scenario(self):
        level = self.time()
        room = self.optional(2, capacity=lambda: max(level, self.length(), self.length()))
        chance = f"exponential(mean={self.grain[0]})"
        return {
            "model": "pathways",
            "seed": self.number(1, 1000),
            "inputs": {
                "n": self.pick("equilikely(0, 2)", "bernoulli(0.5)"),
                "t": self.pick(f"empirical{self.grain}", f"empirical{self.grain}", chance),
            },
            "variables": {"v": 0, "w": self.time()},
            "resources": {name: self.roster(units) for name, units in self.units.items()},
            "stocks": {"s": {"level": level, **room}},
            "pathways": {
                **{name: self.pathway(place) for place, name in enumerate(self.names)},
                **self.optional(2, metronome=self.metronome),
            },
            "job_limit": 40,
            **self.ending(),
            **self.optional(4, target=self.time),
            **self.optional(3, wait_until_in_queue=lambda: True),
            **self.optional(5, warmup=lambda: self.grain[0] / self.pick(2, 1)),
            **self.optional(5, periods=lambda: {"length": self.length(), "count": 2}),
        }


@st.composite
def programs(draw):
    author = Author(draw)
    return author.scenario(), author.log
