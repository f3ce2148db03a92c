import struct
from collections import Counter

import numpy as np

from crosscheck.studies.experiments.percentiles import BucketCounts
from events.sojourns import Sojourns


def bucket(time):
    return (struct.unpack("q", struct.pack("d", abs(time)))[0] + 2**44) >> 45


def test_every_time_is_counted_under_its_own_key_as_the_table_grows():
    generator, sojourns, expected = np.random.default_rng(1), Sojourns(), Counter()
    sojourns.scale = 10.0
    times = [0.0, -0.0, 1e-300, 1e30, 2565.0, *generator.lognormal(0, 3, 6000).tolist()]
    for index, (queued, present) in enumerate(zip(times, reversed(times), strict=True)):
        sojourns.section, group = index % 10, (0, 1, 999)[index % 3]
        sojourns.add(group, queued, present)
        prefix = group * 2**23 + index % 10 * 2**18
        expected.update([prefix + bucket(queued / 10), prefix + 2**22 + bucket(present / 10)])
    found = BucketCounts.of(sojourns)
    assert list(zip(found.keys, found.counts, strict=True)) == sorted(expected.items())


def test_no_job_gives_no_count():
    found = BucketCounts.of(Sojourns())
    assert (found.keys.tolist(), found.counts.tolist()) == ([], [])
