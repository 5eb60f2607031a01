"""Every use of another library's private names.

A library may move these in any release. Each is imported on first use, so that this module is
light, and one that is gone raises an error that names it.
"""

from importlib import import_module
from typing import Any

# What skbw calls each name: the module that has it, and what it is called there.
_PRIVATE_NAMES = {
    "Interval": ("sklearn.utils._param_validation", "Interval"),
    "StrOptions": ("sklearn.utils._param_validation", "StrOptions"),
    "validate_parameter_constraints": (
        "sklearn.utils._param_validation",
        "validate_parameter_constraints",
    ),
    "get_container_adapter": ("sklearn.utils._set_output", "_get_container_adapter"),
    "read_wfdb_signals": ("wfdb.io._signal", "_rd_dat_signals"),
    "compiler_lock": ("numba.core.compiler_lock", "global_compiler_lock"),
}


def __getattr__(name: str) -> Any:
    if name not in _PRIVATE_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _private(*_PRIVATE_NAMES[name])


def set_cache(dispatcher: Any, cache: Any) -> None:
    """Give a function of Numba's another cache."""
    dispatcher._cache = cache


def pickled(result: Any) -> bytes:
    """The machine code that Numba made for a function."""
    if result.library.has_dynamic_globals:
        raise ValueError(f"{result.fndesc.qualname} holds an address of this process.")
    return _private("numba.core.serialize", "dumps")(result._reduce())


def rebuilt(context: Any, unpickled: Any) -> Any:
    """Load such code."""
    context.refresh()
    return _private("numba.core.compiler", "CompileResult")._rebuild(context, *unpickled)


def _private(module: str, name: str) -> Any:
    library = import_module(module.partition(".")[0])
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise ImportError(
            f"skbw needs {module}.{name}, which {library.__name__} {library.__version__} does not "
            f"have. Upgrade skbw, or install an earlier {library.__name__}."
        ) from error
