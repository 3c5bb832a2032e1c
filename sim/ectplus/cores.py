"""How many cores there are to use. No result may depend on their number."""

import os


def usable_cores() -> int:
    """Those that this process may run on, unless the environment variable ECTPLUS_CORES allows fewer."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    allowed = os.environ.get("ECTPLUS_CORES", "")
    return max(min(cores, int(allowed)), 1) if allowed.isdecimal() else cores
