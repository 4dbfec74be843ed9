"""How many profiles one call of a payoff function may take, without filling the memory."""

import math
import threading
import time
import tracemalloc
from collections.abc import Callable

from equilibria.game.columns import Columns, first_block
from equilibria.game.outputs import Shape

_MEMORY = 2_000_000  # Bytes for one call. An average over draws holds them all for every profile.
_ROOMY = 400_000_000  # The same, for a payoff that small blocks would only slow: one that needs
_LIGHT = 1000  # under so many bytes for each profile, as a formula does,
_LARGER = 64  # or less for each in a block this many times as large.
_BRIEF = 0.2  # Seconds. A batch that is sure to finish so soon cannot fill much memory.
_SAMPLE = 64  # Profiles on which memory is measured.

Call = Callable[[Columns, Shape], object]


def could_fill_memory(size: int, seconds_each: float) -> bool:
    return size > _SAMPLE and size * seconds_each > _BRIEF


def affordable(call: Call, columns: Columns, shape: Shape, *, finite: bool) -> int:
    if threading.current_thread() is not threading.main_thread():
        return _brief(call, columns, shape)  # To stop tracing memory while another thread allocates can crash.
    each = _bytes_each(call, columns, shape, _SAMPLE)
    most = (_ROOMY if each < _LIGHT else _MEMORY) / each
    # On a grid, a payoff may share its work among a block's profiles, which small blocks would spoil.
    if finite and math.prod(shape) > _LARGER * most:
        shared = _bytes_each(call, columns, shape, int(_LARGER * most))
        most = _ROOMY / shared if shared < each / 2 else most
    return 2 ** max(math.ceil(math.log2(most)), 1)  # A power of two, so that stray bytes do not change it.


def _brief(call: Call, columns: Columns, shape: Shape) -> int:
    """By time alone: a block grows for as long as a call on the larger one is sure to be brief."""
    count = 1
    while count < math.prod(shape):
        start = time.perf_counter()
        call(*first_block(columns, shape, count))
        if (growth := int(_BRIEF / 4 / (time.perf_counter() - start))) < 2:
            break
        count *= growth
    return max(count, 2)


def _bytes_each(call: Call, columns: Columns, shape: Shape, count: int) -> float:
    """The memory that a block of about `count` profiles takes, for each of them."""
    sample = first_block(columns, shape, count)
    tracing = tracemalloc.is_tracing()
    if not tracing:
        tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        call(*sample)
        return max(tracemalloc.get_traced_memory()[1] - before, 1) / math.prod(sample[1])
    finally:
        if not tracing:
            tracemalloc.stop()
