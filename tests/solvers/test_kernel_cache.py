"""A cache that is damaged, or cannot be written, costs a compilation and nothing more."""

import errno
import signal
import sys
from pathlib import Path

import numba
import pytest
from numba.core import caching

from hs_coco.solvers.kernel.compile import kernel


@pytest.fixture
def fresh(monkeypatch, tmp_path):
    """Return a function that makes the same kernel anew, as another process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def make():
        def twice(x):
            return 2 * x

        return kernel(twice)

    return make


HARMS = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:200] + bytes(len(content[200:900])) + content[900:],
}


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
@pytest.mark.parametrize("harm", HARMS)
def test_a_damaged_file_is_replaced(fresh, suffix, harm):
    fresh()(1.0)
    (path,) = Path().rglob(f"*{suffix}")
    path.write_bytes(HARMS[harm](path.read_bytes()))
    for hits in (0, 1):
        twice = fresh()
        assert twice(1.5) == 3 and twice.stats.cache_hits.total() == hits


def test_code_for_other_types_is_not_taken(fresh):
    twice = fresh()
    twice(1), twice(1.0)
    integers, floats = sorted(Path().rglob("*.nbc"))
    integers.replace(floats)
    assert fresh()(1.25) == 2.5


def test_a_cache_that_takes_no_more_is_left_out(fresh, monkeypatch):
    def full(self, path):
        raise OSError(errno.EFBIG, "File too large")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert fresh()(1.5) == 3


def test_ctrl_c_while_a_kernel_is_loaded_comes_afterwards(fresh):
    def interrupt(frame, event, _):
        if frame.f_code.co_name == "_raw_object_cache_getbuffer":  # which C calls
            sys.setprofile(None)
            signal.raise_signal(signal.SIGINT)

    fresh()(1.0)
    twice, before = fresh(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        sys.setprofile(interrupt)
        with pytest.raises(KeyboardInterrupt):
            twice(1.0)
    finally:
        sys.setprofile(None)
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert twice(1.5) == 3
