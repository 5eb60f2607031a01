"""Optional dependencies, imported on first use."""

from importlib import import_module
from types import ModuleType

_EXTRA_OF = {
    **dict.fromkeys(["ecgdatakit", "pydicom"], "hospital"),
    **dict.fromkeys(["jinja2", "matplotlib"], "plot"),
    "dask": "dask",
}


def require(module: str) -> ModuleType:
    """Import an optional module, or say which extra brings it."""
    package = module.partition(".")[0]
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {package}, which could not be imported. "
            f"Install it with: pip install 'skbw[{_EXTRA_OF[package]}]'"
        ) from error
