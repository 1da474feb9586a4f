"""Run golem_mp from a checkout, with nothing installed but Python 3.11 or later.

    python3 run.py eval FILE ...    the golem-mp command
    python3 run.py test ...         the tests; further arguments go to pytest

The first call makes the virtual environment .venv and installs what is needed into it.
"""

import os
import sys

try:
    import hashlib
    import subprocess
    import venv
    from pathlib import Path
except KeyboardInterrupt:
    sys.exit(130)

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra):
    """Install the project with one extra, unless that was done here for this pyproject.toml."""
    fingerprint = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == fingerprint:
        return
    print(f"Setting up {ENVIRONMENT} ...", file=sys.stderr)
    if not any(PYTHON.parent.glob("pip*")) or not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # What pip says is shown only if it fails, and not if Ctrl-C has stopped it.
    subprocess.check_output(
        [*pip, "--editable", f"{ROOT}[{extra}]"], stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT
    )
    stamp.write_text(fingerprint)


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("golem_mp needs Python 3.11 or later")
    testing = arguments[:1] == ["test"]
    try:
        install("test" if testing else "all")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.stderr.buffer.write(getattr(error, "output", None) or b"")
        sys.exit(f"The set-up failed: {error}")
    if testing:
        return subprocess.call([PYTHON, "-m", "pytest", "-n", "auto", *arguments[1:]], cwd=ROOT)
    return subprocess.call([PYTHON, "-m", "golem_mp", *arguments])


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
