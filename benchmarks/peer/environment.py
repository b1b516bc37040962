"""The peer's own Python environment, made on first use so that its pins never meet ours."""

import hashlib
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).parents[2]
_REQUIREMENTS = Path(__file__).with_name("requirements.txt")
_FOLDER = ROOT / "build" / "peer"


def command(module: str) -> list[str]:
    """The command that runs one of this package's modules in the peer's environment, from `ROOT`."""
    python, stamp = _FOLDER / "bin" / "python", _FOLDER / "installed"
    wanted = hashlib.sha256(_REQUIREMENTS.read_bytes() + sys.version.encode()).hexdigest()
    if not stamp.is_file() or stamp.read_text() != wanted:
        print(f"Installing the peer in {_FOLDER}", file=sys.stderr)
        venv.create(_FOLDER, clear=True, symlinks=True, with_pip=True)
        install = [str(python), "-m", "pip", "install", "--quiet", "-r", str(_REQUIREMENTS)]
        if subprocess.run(install).returncode:
            raise SystemExit(f"pip could not install the peer from {_REQUIREMENTS}; its message is above.")
        stamp.write_text(wanted)
    return [str(python), "-m", f"{__package__}.{module}"]
