import hashlib
import math
from itertools import accumulate

import numpy as np
import pytest
from scipy import stats

from crosscheck.errors import Halted, InputError
from crosscheck.streams import Input, Streams, parse

MODULUS = 2**31 - 1
UNIFORM = Input(parse("uniform(0, 1)"))


def take(stream, count):
    return [stream.draw() for _ in range(count)]


def stream_of(text, generator="pcg64", seed=1, **options):
    return Streams({"x": Input(parse(text), **options)}, seed, generator)["x"]


def lehmer(seed, number, count):
    state = seed * 22925**number % MODULUS
    uniforms = []
    for _ in range(count):
        state = 48271 * state % MODULUS
        uniforms.append(state / MODULUS)
    return uniforms


def test_lehmer_passes_the_published_check():
    stream = stream_of("uniform(0, 1)", "lehmer", number=0)
    assert take(stream, 10_000)[-1] == 399268537 / MODULUS


def test_lehmer_is_the_recurrence_across_blocks():
    stream = stream_of("uniform(0, 1)", "lehmer", 12345, number=2)
    assert take(stream, 30_000) == lehmer(12345, 2, 30_000)


def test_lehmer_numbers_inputs_and_replications_apart():
    fixed = {number: Input(UNIFORM.distribution, number) for number in (1, 5)}
    inputs = {"a": UNIFORM, "b": fixed[5], "c": fixed[1], "d": fixed[1], "e": UNIFORM}
    for replication in (0, 1, 31):
        streams = Streams(inputs, 7, "lehmer", replication)
        expected = [lehmer(7, number + 8 * replication, 1)[0] for number in (4, 5, 1, 6, 7)]
        assert [streams[name].draw() for name in inputs] == expected
    with pytest.raises(InputError, match="allows 32 replications"):
        streams.restart(32)
    with pytest.raises(InputError, match=r"256 streams.*pcg64"):
        Streams({str(k): UNIFORM for k in range(253)}, 7, "lehmer")


def test_a_lehmer_stream_halts_where_the_next_begins():
    stream = stream_of("erlang(stages=1000, mean=1)", "lehmer")
    take(stream, 8367)
    with pytest.raises(Halted, match=r"'x'.*8,367,782.*pcg64"):
        stream.draw()


@pytest.mark.parametrize(("generator", "seed"), [("lehmer", 0), ("lehmer", MODULUS), ("pcg64", -1)])
def test_bad_seeds_are_refused(generator, seed):
    with pytest.raises(InputError, match="seed must be"):
        Streams({}, seed, generator)


@pytest.mark.parametrize("replication", [0, 1, 2, 255, 256, 70_000])
def test_pcg64_is_numpys_keyed_as_documented(replication):
    name_hash = hashlib.sha256(b"service").digest()
    name_words = np.frombuffer(name_hash, "<u4").tolist()
    group, index = divmod(replication, 256)
    sequence = np.random.SeedSequence(42, spawn_key=(*name_words, group))
    keys = sequence.generate_state(1024, np.uint64).reshape(256, 4)
    words = keys[index].tolist()
    state = words[1] << 64 | words[0]
    increment = words[3] << 64 | words[2] | 1
    bits = np.random.PCG64()
    bits.state = {**bits.state, "state": {"state": state, "inc": increment}}
    stream = Streams({"service": UNIFORM}, 42, "pcg64", replication)["service"]
    leading_53_bits = bits.random_raw(1000) >> 11
    uniforms = leading_53_bits / 2**53
    assert take(stream, 1000) == uniforms.tolist()


def test_seeds_keep_their_numbers():
    """Published results depend on these. The test above shows where they come from."""
    firsts = [
        Streams({"arrivals": UNIFORM}, 123456789, "pcg64", r)["arrivals"].draw()
        for r in (0, 1, 256)
    ]
    assert firsts == [0.12045656451540732, 0.510784053548266, 0.3308798717349829]


def test_streams_and_replications_are_independent():
    streams = Streams({"a": UNIFORM, "b": UNIFORM}, 1, "pcg64")
    firsts = []
    for replication in range(4000):
        streams.restart(replication)
        firsts.append((streams["a"].draw(), streams["b"].draw()))
    a, b = np.array(firsts).T
    assert len({*a, *b}) == 8000
    assert stats.kstest(a, "uniform").pvalue > 0.001
    for x, y in ((a, b), (a[1:], a[:-1]), (a[256:], a[:-256])):
        assert stats.pearsonr(x, y).pvalue > 0.001


KINDS = [
    "exponential(mean=2)",
    "erlang(stages=7, mean=1)",
    "erlang(stages=100, mean=1)",
    "weibull(shape=1.5, scale=1)",
    "lognormal(mean=1, sd=1)",
    "hyperexponential(probabilities=[0.5, 0.5], means=[1, 2])",
    "timetable(rates=[1, 0, 3], every=0.7)",
    "constant(0.1)",
    "gamma(mean=1, sd=2)",
    "empirical(1, 2, 7)",
    f"sequence({'0.1, ' * 600})",
]


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("text", KINDS, ids=lambda text: text[:20])
def test_values_depend_on_neither_other_streams_nor_blocks(text, running):
    given = Input(parse(text), ends=True, running=running)
    # So many streams keep the blocks at their smallest.
    others = {str(k): UNIFORM for k in range(4100)}
    crowd = Streams({**others, "x": given}, 1, "pcg64")
    mixed = []
    for _ in range(3000):
        mixed.append(crowd["x"].draw())
        crowd["0"].draw()
    assert mixed == take(Streams({"x": given}, 1, "pcg64")["x"], 3000)


@pytest.mark.parametrize("generator", ["pcg64", "lehmer"])
@pytest.mark.parametrize("text", KINDS, ids=lambda text: text[:20])
def test_restart_gives_what_fresh_streams_give(text, generator):
    inputs = {"x": Input(parse(text), ends=True, running=True)}
    streams = Streams(inputs, 5, generator)
    stream = streams["x"]
    far = [250, 251, 252, 253, 254, 255, 256, 257] if generator == "pcg64" else []
    for replication in [*range(12), 11, 3, 4, 0, *far]:
        streams.restart(replication)
        count = (400, 5, 130)[replication % 3]
        fresh = Streams(inputs, 5, generator, replication)["x"]
        assert take(stream, count) == take(fresh, count)
        assert streams.draws() == {"x": count}


@pytest.mark.parametrize("text", KINDS[:7], ids=lambda text: text[:20])
def test_a_long_series_of_short_replications_gives_what_fresh_streams_give(text):
    inputs = {"x": Input(parse(text))}
    streams = Streams(inputs, 5)
    for replication in range(140, 290):
        streams.restart(replication)
        count = 140 if replication % 7 == 0 else replication % 5
        expected = take(Streams(inputs, 5, "pcg64", replication)["x"], count)
        assert take(streams["x"], count) == expected


def test_running_totals():
    gaps = take(stream_of("exponential(mean=2)"), 1000)
    totals = take(stream_of("exponential(mean=2)", running=True), 1000)
    assert totals == list(accumulate(gaps))
    tenths = take(stream_of("constant(0.1)", running=True), 1000)
    assert tenths == [k * 0.1 for k in range(1, 1001)]


def test_a_sequence_ends_or_halts_only_when_the_missing_value_is_drawn():
    stream = stream_of("sequence(1, 2)", ends=True, running=True)
    assert take(stream, 300) == [1, 3] + [math.inf] * 298
    stream = stream_of("sequence(1, 2)")
    assert take(stream, 2) == [1, 2]
    with pytest.raises(Halted, match="'x' ran out: it has 2 values"):
        stream.draw()


def test_on_refill_can_stop_a_run():
    def stop():
        raise KeyboardInterrupt

    streams = Streams({"x": Input(parse("constant(1)"))}, 1, "pcg64", on_refill=stop)
    with pytest.raises(KeyboardInterrupt):
        streams["x"].draw()


def test_an_unknown_stream_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'service'"):
        Streams({"service": UNIFORM}, 1, "pcg64")["servcie"]


def test_a_timetable_inverts_its_cumulative_rate():
    times = np.array(take(stream_of("timetable(rates=[0, 2, 0, 0, 0.5, 0], every=3)"), 20_000))
    cycles, rest = np.divmod(times, 18)
    expected = 7.5 * cycles + np.interp(rest, [3, 6, 12, 15], [0, 6, 6, 7.5])
    unit_rate_times = take(stream_of("exponential(mean=1)", running=True), 20_000)
    assert expected == pytest.approx(unit_rate_times, 1e-12)
    assert set(rest // 3) == {1, 4}
    assert (np.diff(times) >= 0).all()


def test_rounding_never_puts_an_arrival_in_a_closed_step():
    timetable = parse("timetable(rates=[3, 0], every=1)")
    ends = 3.0 * np.arange(1, 5000)
    times = timetable.times(np.sort([*np.nextafter(ends, 0), *ends]))
    assert set(times // 1 % 2) == {0}
    assert timetable.mean == 2 / 3
