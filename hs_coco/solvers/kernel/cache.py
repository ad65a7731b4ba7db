"""Numba's cache on disk, made harmless: when it fails in any way, the kernel is compiled again."""

import hashlib
import pickle
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from numba.core import caching, serialize


@contextmanager
def _ctrl_c_deferred() -> Iterator[None]:
    """In llvmlite's callbacks and finalisers, a KeyboardInterrupt is lost or crashes Python."""
    handler, caught = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *given: caught.append(given))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code can still unpickle, and would then crash or compute nonsense."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, context: Any, payload: tuple[bytes, bytes]) -> Any:
        digest, content = payload
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class ForgivingCache(caching.FunctionCache):
    _impl_class = _Checksummed

    @_ctrl_c_deferred()
    def load_overload(self, arguments: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(arguments, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()  # or a damaged index would also stop the next save
            return None
        # Processes that save two signatures at once may pick the same file name for them.
        return compiled if compiled and compiled.signature.args == tuple(arguments) else None

    def save_overload(self, arguments: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(arguments, compiled)
