"""Distributions, and the named random streams that feed both twins the same numbers."""

from crosscheck.streams.discrete import Constant, Empirical, Equilikely, Sequence
from crosscheck.streams.distribution import Distribution
from crosscheck.streams.elementary import Erlang, Exponential, Hyperexponential, Triangular, Uniform
from crosscheck.streams.parsing import parse
from crosscheck.streams.streams import Input, Streams
from crosscheck.streams.timetable import Timetable

__all__ = [
    "Constant",
    "Distribution",
    "Empirical",
    "Equilikely",
    "Erlang",
    "Exponential",
    "Hyperexponential",
    "Input",
    "Sequence",
    "Streams",
    "Timetable",
    "Triangular",
    "Uniform",
    "parse",
]
