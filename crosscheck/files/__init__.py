"""Reads users' files as their programs save them: text in any encoding, and logs of jobs."""

from crosscheck.files.durations import TIME_UNITS
from crosscheck.files.text import read_text
from crosscheck.files.trace import Trace, read_trace

__all__ = ["TIME_UNITS", "Trace", "read_text", "read_trace"]
