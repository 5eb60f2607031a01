"""A cache of machine code that cannot end a run. It rests on private names of Numba."""

from contextlib import suppress
from typing import Any

from skbw._compat import CompileResultCacheImpl, FunctionCache, NullCache, index_reader

failed_saves: list[str] = []


def _cache_class(*, must_be_writable: bool) -> Any:
    # Numba's stamp may be a file's time, which a container's layers round. The name serves.
    changes: dict[str, Any] = {"get_source_stamp": lambda self: 0}
    if not must_be_writable:
        changes["ensure_cache_path"] = lambda self: None
    places = [type("Place", (each,), changes) for each in CompileResultCacheImpl._locator_classes]
    implementation = type("Impl", (CompileResultCacheImpl,), {"_locator_classes": places})
    return type("Cache", (FunctionCache,), {"_impl_class": implementation})


_Writable, _Readable = _cache_class(must_be_writable=True), _cache_class(must_be_writable=False)


class Cache(NullCache):
    """Numba's cache, where a damaged file is a miss and a failed save is let go.

    Numba looks only where it can write. This also reads the place that it would have preferred,
    which may have been filled while a container's image was built.
    """

    def __init__(self, function: Any) -> None:
        self.writable = _open(_Writable, function)
        places = filter(None, (_open(_Readable, function), self.writable))
        self._readers = {each.cache_path: (each, index_reader(each)) for each in places}

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        for cache, read_index in self._readers.values():
            with suppress(Exception):  # unpickling a damaged file can raise anything
                # The index comes first, since a load sets up all of Numba even if it finds nothing.
                found = cache.load_overload(sig, target_context) if read_index() else None
                # Two processes that save at once can leave one's code under the other's types.
                if found is not None and found.signature.args == tuple(sig):
                    return found
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self.writable is None:
            return
        with suppress(Exception):
            self.writable.save_overload(sig, cres)
            return
        try:
            self.writable.flush()  # the index may be damaged, so begin a new one
            self.writable.save_overload(sig, cres)
        except Exception as error:
            failed_saves.append(str(error))


def _open(kind: Any, function: Any) -> Any:
    with suppress(RuntimeError, OSError):  # there is no such place
        return kind(function)
