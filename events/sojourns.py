"""A histogram of the jobs' times in queue and in system, for the percentiles of an experiment."""

from typing import Any, Final, final

from librt.strings import BytesWriter, read_i64_le, write_f64_le, write_i64_le
from librt.vecs import append, extend, vec
from mypy_extensions import i64

# A time's bucket is the leading bits of its float, rounded: the exponent and 7 more.
DROPPED_BITS: Final = 45
BUCKET_BITS: Final = 18
WITHOUT_SIGN: Final = 0x7FFFFFFFFFFFFFFF

# Each count has a key. From its lowest bit, that holds the bucket, the section, the kind of time
# (0 in queue, 1 in system) and the group of jobs.
KIND_SHIFT: Final = 22
GROUP_SHIFT: Final = 23
IN_SYSTEM: Final = 1 << KIND_SHIFT

# In the buffer a job is three words: the upper part of its keys, and its two times.
ENTRY_BYTES: Final = 24
BUFFER_BYTES: Final = 256 * ENTRY_BYTES

PAGE_BITS: Final = 6
PAGE: Final = 1 << PAGE_BITS  # how many neighbouring keys have their counts side by side

VACANT: Final = -1
TABLE_WORDS_PER_PAGE: Final = 16  # at least, so that keys seldom collide
GOLDEN_MULTIPLIER: Final = 2654435761  # about 2**32 over the golden ratio


@final
class Sojourns:
    """Counts the times of completed jobs in buckets, under the `section` in force.

    Times are divided by `scale`. They first wait in a buffer of bytes, which is how compiled code
    gets at a float's bits. The counts are kept in pages, so that those of a run stay in the
    processor's cache. A hash table finds the pages: a slot is two words, a page's first key and
    the index at which its counts begin.
    """

    def __init__(self) -> None:
        self.section: i64 = 0
        self.scale = 1.0
        self.buffer = BytesWriter()
        self.table = vec[i64]([VACANT] * 2048)
        self.hash_shift: i64 = 22  # leaves 10 of a hash's 32 bits, for the table's 1,024 slots
        self.first_keys = vec[i64]()
        self.pages = vec[i64]()
        self.empty_page: Final = vec[i64]([0] * PAGE)

    def add(self, group: i64, queue_time: float, system_time: float) -> None:
        buffer = self.buffer
        prefix = group << GROUP_SHIFT | self.section << BUCKET_BITS
        write_i64_le(buffer, prefix)
        write_f64_le(buffer, queue_time / self.scale)
        write_f64_le(buffer, system_time / self.scale)
        if len(buffer) >= BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        """Count the times that are in the buffer."""
        entries = self.buffer.getvalue()
        self.buffer.truncate(0)
        size: i64 = len(entries)
        for offset in range(i64(0), size, ENTRY_BYTES):
            prefix = read_i64_le(entries, offset)
            queue_bits = read_i64_le(entries, offset + 8)
            system_bits = read_i64_le(entries, offset + 16)
            self.count(prefix | bucket(queue_bits))
            self.count(prefix | IN_SYSTEM | bucket(system_bits))

    def count(self, key: i64) -> None:
        first_key = key & -PAGE
        slot = self.find_slot(first_key)
        if self.table[slot] != first_key:
            slot = self.add_page(first_key)
        # An index that is a plain name costs no reference count.
        second_word = slot + 1
        index = self.table[second_word] + (key - first_key)
        jobs = self.pages[index]
        self.pages[index] = jobs + 1

    def find_slot(self, first_key: i64) -> i64:
        """Return the slot that has a page's first key, or the vacant one where it belongs."""
        # This is Fibonacci hashing. The factor is cut to 31 bits, so the product cannot overflow.
        factor = first_key >> PAGE_BITS & 0x7FFFFFFF
        hashed = factor * GOLDEN_MULTIPLIER & 0xFFFFFFFF
        slot = 2 * (hashed >> self.hash_shift)
        while self.table[slot] != first_key and self.table[slot] != VACANT:
            slot = (slot + 2) & (len(self.table) - 1)
        return slot

    def add_page(self, first_key: i64) -> i64:
        """Add an empty page, and return its slot."""
        new_page: i64 = len(self.first_keys)
        self.first_keys = append(self.first_keys, first_key)
        self.pages = extend(self.pages, self.empty_page)
        if TABLE_WORDS_PER_PAGE * len(self.first_keys) > len(self.table):
            size = 4 * len(self.table)
            self.table = vec[i64]([VACANT] * size)
            self.hash_shift -= 2
            for page in range(new_page):
                self.enter_in_table(page)
        return self.enter_in_table(new_page)

    def enter_in_table(self, page: i64) -> i64:
        slot = self.find_slot(self.first_keys[page])
        self.table[slot] = self.first_keys[page]
        self.table[slot + 1] = page * PAGE
        return slot

    def counts(self) -> tuple[Any, Any]:
        """Return two buffers: each page's first key, in no order, and the pages of counts."""
        self.flush()
        return self.first_keys, self.pages


def bucket(bits: i64) -> i64:
    """Round the bits of a float to the nearest bucket. −0 shares the bucket of 0."""
    half_buckets = (bits & WITHOUT_SIGN) >> (DROPPED_BITS - 1)
    return (half_buckets + 1) >> 1
