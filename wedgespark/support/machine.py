"""The cores and memory that this process may use, container limits included, and what suits them."""

from __future__ import annotations

import os
import re
import time
from functools import cache
from pathlib import Path

_UNKNOWN_MEMORY = 8 << 30
_CGROUPS = (  # Each names the limit, the use, and the statistic for page cache that would be given back.
    ("/sys/fs/cgroup", "memory.max", "memory.current", "inactive_file"),
    ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
# By default glibc hands each freed array back to the kernel, and pays to fault it in again.
ALLOCATOR_SETTINGS = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_ZEN_4 = re.compile(r"(?s)AuthenticAMD\s+cpu family\s*: 25\b.*\bavx512f\b")
_NUMPY_FEATURES = "NPY_DISABLE_CPU_FEATURES"


@cache
def numpy_settings() -> dict[str, str]:
    """Returns the environment variables that NumPy should find when it is imported here.

    Its AVX-512 sort leans on an instruction that AMD's Zen 4 emulates, and is 5 times slower there than the AVX2 one.
    """
    try:
        with open("/proc/cpuinfo") as processors:
            if not _ZEN_4.search(processors.read(4096)) or _NUMPY_FEATURES in os.environ:
                return {}
        from importlib.metadata import version

        release = tuple(map(int, re.findall(r"\d+", version("numpy"))[:2]))
    except (OSError, ImportError):
        return {}
    older = "AVX512F AVX512CD AVX512_SKX AVX512_CLX AVX512_CNL AVX512_ICL"
    if release < (2, 0):  # Older NumPy has no AVX2 sort to fall back on.
        return {}
    return {_NUMPY_FEATURES: "X86_V4 AVX512_ICL AVX512_SPR" if release >= (2, 4) else older}


def cores() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = _number("/sys/fs/cgroup/cpu.max", r"^(\d+) ")
    period = _number("/sys/fs/cgroup/cpu.max", r" (\d+)")
    return min(available, -(-quota // period)) if quota and period else available


def total_memory() -> int:
    try:
        physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        physical = _UNKNOWN_MEMORY
    return min([physical, *filter(None, (_number(f"{folder}/{limit}") for folder, limit, *_ in _CGROUPS))])


def free_memory() -> int:
    available_kib = _number("/proc/meminfo", r"MemAvailable:\s+(\d+)")
    bounds = [total_memory() if available_kib is None else available_kib << 10]
    for folder, limit_file, use_file, cache_field in _CGROUPS:
        limit, use = _number(f"{folder}/{limit_file}"), _number(f"{folder}/{use_file}")
        if limit and use:
            bounds.append(limit - use + (_number(f"{folder}/memory.stat", rf"\b{cache_field} (\d+)") or 0))
    address_space = _number("/proc/self/limits", r"Max address space\s+(\d+)")
    if address_space:
        bounds.append(address_space - ((_number("/proc/self/status", r"VmSize:\s+(\d+)") or 0) << 10))
    return min(bounds)


class MemoryWatch:
    """Says when free memory falls below a reserve. Cheap enough to ask often."""

    _SECONDS_BETWEEN_LOOKS = 0.1

    def __init__(self, reserve: int) -> None:
        self._reserve = reserve
        self._next_look = time.monotonic() + self._SECONDS_BETWEEN_LOOKS

    def is_low(self) -> bool:
        if time.monotonic() < self._next_look:
            return False
        self._next_look = time.monotonic() + self._SECONDS_BETWEEN_LOOKS
        return free_memory() < min(self._reserve, total_memory() // 8)


def _number(path: str, pattern: str = r"^(\d+)") -> int | None:
    try:
        match = re.search(pattern, Path(path).read_text())
    except OSError:
        return None
    return int(match[1]) if match else None
