"""Reads logs of jobs, in whatever form other programs have saved them.

A file becomes a `Trace` in these stages:

1. `delimited`, `workbook` or `parquet` splits it into rows of text.
2. `layout` finds where the table begins, and `headers` gives its columns their *roles*, such as
   arrival, service or class.
3. `table` collects the columns that are needed.
4. `times` converts them to one unit, with the help of `cells`, `durations`, `dates` and
   `timestamps`. `plausibility` looks for signs that a column is not what it was taken for.
   `completions` derives service times where the log has only arrivals and completions.
5. `reading` directs the stages, leaves out rows and sorts the jobs. `work` looks for signs that the
   rows are not jobs, or that their service times are not the work done.

`keys` are what the user may say about the file. `guessing` fills in those that were left out, for
`fit` and `validate` only. `counts` refuses a report by interval, whose rows are not jobs, and
`intervals` reads one for those two.

In this package an *index* counts from 0, and a row's or column's *number* counts from 1, as it does
in messages.
"""

from crosscheck.logs.keys import LogKeys
from crosscheck.logs.reading import read_trace, read_with_service
from crosscheck.logs.trace import Trace

__all__ = ["LogKeys", "Trace", "read_trace", "read_with_service"]
