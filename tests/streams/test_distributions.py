import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import crosscheck
from crosscheck.errors import InputError
from crosscheck.streams import Input, Sequence, Streams, parse

TABLE = stats.rv_discrete(values=([1, 2.5, 7], [0.25, 0.5, 0.25]))()
SCIPY = {
    "uniform(1, 3)": stats.uniform(1, 2),
    "uniform(min=-1, max=0)": stats.uniform(-1, 1),
    "equilikely(5, 15)": stats.randint(5, 16),
    "exponential(mean=2)": stats.expon(scale=2),
    "Exponential( rate = 1/20 )": stats.expon(scale=20),
    "erlang(stages=5, mean=1.5)": stats.gamma(5, scale=0.3),
    "erlang(40, mean=2)": stats.gamma(40, scale=0.05),
    "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    "triangular(0, 0, 2)": stats.triang(0, 0, 2),
    "triangular(0, 2, 2)": stats.triang(1, 0, 2),
    "lognormal(mean=5, sd=2)": stats.lognorm(math.log(1.16) ** 0.5, scale=5 / 1.16**0.5),
    "lognormal(mu=1, sigma=0.5)": stats.lognorm(0.5, scale=math.e),
    "gamma(shape=0.5, scale=3)": stats.gamma(0.5, scale=3),
    "gamma(shape=2, rate=4)": stats.gamma(2, scale=0.25),
    "gamma(shape=2, mean=4)": stats.gamma(2, scale=2),
    "gamma(mean=6, sd=2)": stats.gamma(9, scale=2 / 3),
    "weibull(shape=1.5, scale=2)": stats.weibull_min(1.5, scale=2),
    "weibull(shape=0.5, mean=6)": stats.weibull_min(0.5, scale=3),
    "truncated_normal(mean=1, sd=2)": stats.truncnorm(-0.5, math.inf, 1, 2),
    "truncated_normal(50, 1)": stats.truncnorm(-50, math.inf, 50, 1),
    "truncated_normal(5, 2, low=4, high=9)": stats.truncnorm(-0.5, 2, 5, 2),
    "truncated_normal(0, 1, low=9)": stats.truncnorm(9, math.inf),
    "bernoulli(0.3)": stats.bernoulli(0.3),
    "geometric(mean=4)": stats.geom(0.25),
    "empirical(7, 2.5, 1, 2.5)": TABLE,
    "empirical(values=[1, 7, 2.5, 99], weights=[1, 1, 2, 0])": TABLE,
    "empirical([1, 2.5, 7], probabilities=[1/4, 1/2, 1/4])": TABLE,
    "scipy.beta(2, 5, scale=10)": stats.beta(2, 5, scale=10),
    "scipy.poisson(mu=3)": stats.poisson(3),
}
MIXTURE = "hyperexponential(probabilities=[0.9, 0.1], means=[1, 10])"
OTHERS = [MIXTURE, "constant(0.1)", "sequence(1, 2.5, 1e-7)", "timetable(rates=[0, 1/3], every=60)"]


def sample(distribution, count):
    stream = Streams({"x": Input(distribution)}, 1, "pcg64")["x"]
    return np.array([stream.draw() for _ in range(count)])


@pytest.mark.parametrize(("text", "reference"), SCIPY.items(), ids=SCIPY)
def test_moments_support_and_cdf_are_scipys(text, reference):
    distribution = parse(text)
    assert distribution.mean == pytest.approx(reference.mean(), rel=1e-10)
    assert distribution.variance == pytest.approx(reference.var(), rel=1e-9)
    assert (distribution.low, distribution.high) == reference.support()
    x = np.append(reference.ppf(np.linspace(0.01, 0.99, 25)), [-5, 0, 1e6])
    assert distribution.cdf(x) == pytest.approx(reference.cdf(x), abs=1e-12)


@pytest.mark.parametrize("text", [text for text in SCIPY if "erlang" not in text])
def test_values_are_scipys_quantiles_of_the_uniforms(text):
    uniforms = sample(parse("uniform(0, 1)"), 500)
    assert sample(parse(text), 500) == pytest.approx(SCIPY[text].ppf(uniforms), rel=1e-9)


@pytest.mark.parametrize("text", [*SCIPY, MIXTURE])
def test_no_bit_of_a_value_depends_on_its_position_in_a_block(text):
    distribution = parse(text)
    uniforms = np.random.default_rng(1).random(300 * distribution.uniforms)
    sizes = [1] * 20 + list(range(2, 20))
    cuts = np.cumsum(sizes) * distribution.uniforms
    piece_by_piece = []
    for piece in np.split(uniforms, cuts):
        piece_by_piece += distribution.invert(piece.copy()).tolist()
    assert piece_by_piece == distribution.invert(uniforms).tolist()


@pytest.mark.parametrize("text", [*SCIPY, MIXTURE])
def test_the_least_and_greatest_uniforms_give_values_in_the_support(text):
    distribution = parse(text)
    extremes = [0, 2.0**-53, 1 - 2.0**-53]
    values = distribution.invert(np.repeat(extremes, distribution.uniforms))
    assert np.isfinite(values).all()
    assert distribution.low <= values.min() <= values.max() <= distribution.high


@pytest.mark.parametrize("shape", [0.06, 0.1, 0.5, 1, 9, 10_000, 20_000])
def test_gamma_is_scipys_far_into_both_tails(shape):
    tail = np.geomspace(2.0**-53, 0.5, 3000)
    uniforms = np.append(tail, 1 - tail)
    expected = stats.gamma(shape).ppf(uniforms)
    values = parse(f"gamma(shape={shape}, scale=1)").invert(uniforms)
    np.testing.assert_allclose(values, expected, rtol=1e-9)


@pytest.mark.parametrize("count", [1, 4, 7, 1000])
def test_empirical_changes_value_exactly_at_each_share(count):
    shares = np.arange(count + 1) / count
    values = list(range(count))
    empirical = parse(f"empirical({values})")
    first_uniforms = shares[:-1].copy()
    last_uniforms = np.nextafter(shares[1:], 0)
    assert empirical.invert(first_uniforms).tolist() == values
    assert empirical.invert(last_uniforms).tolist() == values


@pytest.mark.parametrize(
    "frozen", [stats.lognorm(0.5, 1, 2), stats.binom(9, 0.3), stats.pareto(1.5), TABLE]
)
def test_a_frozen_distribution_is_drawn_by_its_own_quantiles(frozen):
    distribution = parse(frozen)
    assert (distribution.mean, distribution.variance) == (frozen.mean(), frozen.var())
    uniforms = sample(parse("uniform(0, 1)"), 200)
    assert sample(distribution, 200).tolist() == frozen.ppf(uniforms).tolist()


@pytest.mark.parametrize("twin", ["events", "processes"])
def test_a_scenario_takes_a_frozen_distribution(twin):
    def metrics(service):
        return crosscheck.run("msq", twin=twin, service=service, close_at=500).metrics

    assert metrics(stats.uniform(2, 8)) == metrics("uniform(2, 10)")


def test_text_of_the_greatest_length_is_read():
    text = "sequence(" + "1.5,".ljust(100) * 19_999
    assert parse(text.ljust(1_999_999) + ")").length == 19_999
    with pytest.raises(InputError, match="2,000,000 characters, not 2,000,001"):
        parse(text.ljust(2_000_000) + ")")


@pytest.mark.parametrize("stages", [1, 5, 40])
def test_erlang_adds_consecutive_exponentials_from_left_to_right(stages):
    terms = sample(parse("exponential(mean=0.5)"), 300 * stages).reshape(-1, stages)
    totals = np.zeros(300)
    for column in terms.T:
        totals += column
    erlang = parse(f"erlang(stages={stages}, mean={stages / 2})")
    assert sample(erlang, 300).tolist() == totals.tolist()


def test_hyperexponential_is_the_mixture():
    def cdf(x):
        return 0.9 * stats.expon.cdf(x) + 0.1 * stats.expon.cdf(x, scale=10)

    mixture = parse(MIXTURE)
    assert (mixture.mean, mixture.variance) == pytest.approx((1.9, 2 * 10.9 - 1.9**2))
    assert mixture.cdf([-1, 0.5, 20]) == pytest.approx(cdf([-1, 0.5, 20]))
    assert stats.kstest(sample(mixture, 50_000), cdf).pvalue > 0.001
    assert mixture == parse("hyperexponential(probs=[0.9, 0.1], rates=[1, 0.1])")


def test_constant_and_sequence_describe_their_values():
    constant, sequence = parse("constant(2)"), parse("sequence(4, 1, 1)")
    assert (constant.mean, constant.variance, constant.length) == (2, 0, None)
    assert constant.cdf([1.9, 2]).tolist() == [0, 1]
    assert (sequence.mean, sequence.variance, sequence.length) == (2, 2, 3)
    assert sequence.cdf([0, 1, 4]).tolist() == [0, 2 / 3, 1]


def test_whole_means_that_every_value_is_an_integer():
    whole = [
        "constant(2)",
        "sequence(1, 2)",
        "equilikely(1, 2)",
        "empirical(1, 3)",
        stats.geom(0.5),
    ]
    fractional = [
        "constant(0.5)",
        "sequence(1, 2.5)",
        "uniform(1, 2)",
        TABLE,
        stats.geom(0.5, loc=0.5),
    ]
    for value in whole:
        assert parse(value).whole is True
    for value in fractional:
        assert parse(value).whole is False


@pytest.mark.parametrize("text", [*SCIPY, *OTHERS])
def test_text_and_pickle_give_back_an_equal_distribution(text):
    distribution = parse(text)
    copies = [parse(str(distribution)), pickle.loads(pickle.dumps(distribution))]
    assert {distribution, *copies} == {distribution}
    with pytest.raises(AttributeError):
        distribution.mean = 1


def test_equality_is_by_value():
    assert parse("exponential(rate=0.5)") == parse("exponential(mean=2)")
    assert parse(stats.gamma(2, 0, 3)) == parse(stats.gamma(a=2.0, scale=3))
    assert parse("sequence(1, 2)") == Sequence(np.array([1, 2])) != parse("sequence(2, 1)")
    assert parse("uniform(1, 2)") != parse("equilikely(1, 2)")


def test_a_scipy_histogram_is_known_by_its_values():
    def histogram(counts):
        return parse(stats.rv_histogram((counts, [0, 1, 2]), density=False))

    assert histogram([1, 3]) == histogram([1, 3]) != histogram([3, 1])
    assert histogram([1, 3]).mean == pytest.approx(1.25)


def test_a_sequence_keeps_its_own_copy():
    values = np.array([1.0, 2.0])
    sequence = Sequence(values)
    values[0] = 9
    assert sample(sequence, 2).tolist() == [1, 2]


REFUSED = [
    ("exponential(20)", "ambiguous.*mean, rate"),
    ("exponential(mean=1, rate=1)", "either the mean or the rate"),
    ("exponential(maen=1)", "did you mean 'mean'"),
    ("exponental(mean=1)", "did you mean 'exponential'"),
    ("exponential(mean=0)", "mean must be above 0"),
    ("exponential(mean=nan)", "mean must be a finite"),
    ("exponential(mean=1e999)", "mean must be a finite"),
    ("exponential(rate=1e-320)", "rate must be at least"),
    ("exponential(mean=[1])", "not a list"),
    ("exponential(mean=1, mean=2)", "twice"),
    ("exponential(mean=1/0)", "'1/0' is not a number"),
    ("exponential(mean=__import__('os'))", "not a number"),
    ("erlang(5, 0.3)", "ambiguous"),
    ("erlang(stages=2.5, mean=1)", "whole number"),
    ("erlang(stages=1e9, mean=1)", "from 1 to 1000"),
    ("lognormal(1, 2)", "ambiguous"),
    ("lognormal(mean=1, sigma=2)", "mean and sd, or mu and sigma"),
    ("lognormal(mu=0, sigma=100)", "too large"),
    ("gamma(2, 3)", "ambiguous"),
    ("weibull(shape=0.001, scale=1)", "at least 0.02"),
    ("normal(5, 1)", "truncated_normal"),
    ("truncated_normal(-100, 1)", "within 30 sd"),
    ("uniform(2, 1)", "must not be above"),
    ("uniform(1)", "high is missing"),
    ("uniform(1,5, 2,5)", "has 4 values"),
    ("triangular(1, 5, 2)", "in that order"),
    ("sequence()", "values is missing"),
    ("sequence(1,, 2)", "expected a number"),
    ("sequence(1, nan)", "number 2 is nan"),
    ("hyperexponential(probabilities=[0.5, 0.4], means=[1, 2])", "add up to 1"),
    ("empirical(values=[1, 2], weights=[1])", "must be 2 numbers"),
    ("timetable(rates=[0, 0], every=1)", "above 0"),
    ("timetable(rates=[1, -1], every=1)", "number 2 is -1"),
    ("scipy.describe(1)", "no distribution 'describe'"),
    ("scipy.beta(1)", "takes a, b, loc, scale"),
    ("sequence(" + "[" * 100_000 + ")", "expected a number"),
    ("sequence(" + "1," * 1_000_000 + ")", "2,000,000 characters"),
    ("", "not a distribution"),
    ("5", r"constant\(5\)"),
    (2.5, r"constant\(2.5\)"),
    (None, "not a distribution"),
    (stats.gamma, "with its parameters"),
    (stats.gamma(-1), "does not take these parameters"),
    (stats.cauchy(), "no finite mean"),
    (stats.expon(scale=[1, 2]), "not arrays"),
]


@pytest.mark.parametrize(("value", "message"), REFUSED, ids=range(len(REFUSED)))
def test_bad_distributions_are_refused_briefly(value, message):
    with pytest.raises(InputError, match=message) as caught:
        parse(value)
    assert len(str(caught.value)) < 400


def test_the_common_distributions_load_no_scipy():
    code = (
        "import sys; from crosscheck.streams import *\n"
        "for text in 'exponential(mean=1)', 'erlang(2, mean=1)', 'timetable([1], 1)':\n"
        "    Streams({'x': Input(parse(text))}, 1, 'pcg64')['x'].draw()\n"
        "assert 'scipy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_random_variable_draws_what_its_frozen_equivalent_does():
    pairs = [
        (stats.truncate(stats.Normal(mu=5, sigma=2), lb=0), stats.truncnorm(-2.5, np.inf, 5, 2)),
        (stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=2)]), stats.uniform(0, 2)),
        (stats.exp(stats.Normal()), stats.lognorm(1)),
        (stats.Binomial(n=9, p=0.3), stats.binom(9, 0.3)),
    ]
    for variable, frozen in pairs:
        new, old = parse(variable), parse(frozen)
        assert sample(new, 50) == pytest.approx(sample(old, 50))
        assert (new.mean, new.variance) == pytest.approx((frozen.mean(), frozen.var()))
        assert new.cdf([0.5, 2.5]) == pytest.approx(frozen.cdf([0.5, 2.5]))
        assert new.whole == old.whole


def test_a_tail_too_heavy_for_a_mean_is_refused_whatever_scipy_says():
    for heavy in [
        "scipy.invweibull(c=0.4)",
        "scipy.invweibull(c=0.8, loc=100, scale=1e-6)",
        "scipy.gengamma(a=0.3, c=-3)",
        1 / stats.Uniform(a=0, b=1),
        stats.truncate(stats.make_distribution(stats.cauchy)(), lb=0),
    ]:
        with pytest.raises(InputError, match="has no finite mean"):
            parse(heavy)


def test_heavy_tails_keep_the_moments_that_they_have():
    assert parse("scipy.pareto(b=1.001)").mean == pytest.approx(1001)
    assert parse("scipy.lognorm(s=8)").variance == pytest.approx(np.exp(128))
    assert parse(stats.exp(0.6 * stats.make_distribution(stats.expon)())).variance == np.inf
