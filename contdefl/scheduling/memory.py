"""Whether the driver has the memory for a sweep. It holds a few numbers for each point and each solution."""

from contdefl.errors import InputError

# Bytes. The audit and the numbering of branches need the most.
BASE, FOR_A_POINT, FOR_A_SOLUTION, FOR_AN_EDGE = 300e6, 40, 30, 20
SOLUTIONS = 2  # taken to be at each point, since their number is not known yet
OWN_SHARE = 0.8  # local workers need the rest
RESERVED = 600e6  # addresses that the threads of Dask and of the store take, and hardly use


def check_memory(points: int, axes: int) -> None:
    need = BASE + points * (FOR_A_POINT + SOLUTIONS * (FOR_A_SOLUTION + axes * FOR_AN_EDGE))
    if need > 1.5 * BASE and need > (there := OWN_SHARE * _limit()):
        raise InputError(
            f"A sweep of {points:,} points needs about {need / 1e9:.1f} GB of memory in the driver, if each "
            f"has {SOLUTIONS} solutions, and only {there / 1e9:.1f} GB can be had. Use a coarser grid, sweep "
            "it in parts, or give this process more memory."
        )


def _limit() -> float:
    """Of the machine, a container or a batch job, and `ulimit`."""
    import psutil
    from distributed.system import memory_limit

    limits, process = [float(memory_limit())], psutil.Process()
    for name in ("RLIMIT_AS", "RLIMIT_DATA"):
        if hasattr(psutil, name) and (limit := process.rlimit(getattr(psutil, name))[0]) > 0:
            used = process.memory_info()
            limits.append(max(limit - (used.vms - used.rss) - RESERVED, 0))
    return min(limits)
