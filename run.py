"""Run the demo or the tests with nothing but Python: each sets up its own environment.

python run.py demo     search for the best window and M, and print the result
python run.py test     run the tests; further arguments go to pytest
python run.py kernels  run the kernels' tests uncompiled, which checks bounds, and report coverage
python run.py check    lint, check types, build the manual and run the notebooks
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENV = ROOT / ".venv"
PYTHON = ENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# For each task: what to install, and the modules to run.
TASKS = {
    "demo": (".", ["skbw demo"]),
    "test": (".[test]", ["pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal"]),
    "kernels": (
        ".[test]",
        ["pytest -m kernel --cov=skbw/_kernels --cov=skbw/beats --cov=skbw/beat_model"],
    ),
    "check": (
        ".[dev]",
        [
            "ruff check",
            "ruff format --check",
            "mypy",
            "mkdocs build --strict",
            "notebooks.execute",
        ],
    ),
}

SETTINGS = {"kernels": {"SKBW_COMPILE": "never", "COVERAGE_FILE": str(ENV / "coverage")}}


def python(*arguments: str) -> None:
    status = subprocess.run([PYTHON, "-m", *arguments], cwd=ROOT, check=False).returncode
    if status:
        sys.exit(status)


def install(target: str) -> None:
    """Install once for each target and each version of pyproject.toml."""
    wanted = hashlib.sha256(target.encode() + (ROOT / "pyproject.toml").read_bytes())
    stamp = ENV / f"installed-{wanted.hexdigest()[:16]}"
    if not stamp.exists():
        print(f"Installing {target} into {ENV}. This takes a minute or two.", flush=True)
        if not (ENV / "pyvenv.cfg").exists():
            venv.create(ENV, with_pip=True)
        python("pip", "install", "--quiet", "--editable", target)
        stamp.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("skbw needs Python 3.11 or newer.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    target, commands = TASKS[sys.argv[1]]
    install(target)
    os.environ.update(SETTINGS.get(sys.argv[1], {}))
    for command in commands:
        python(*command.split(), *sys.argv[2:])


if __name__ == "__main__":
    main()
