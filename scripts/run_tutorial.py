"""Run the tutorial's `sh` blocks in a temporary folder, and fail if any command does."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def main() -> int:
    page = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "docs" / "tutorial.md"
    blocks = re.findall(
        r"^```(?:sh|bash|shell)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )
    if not blocks:
        sys.exit(f"{page} has no shell blocks")
    # The commands belong to this interpreter's environment, whether or not it is activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder) / "examples")
        command = ["bash", "-euxo", "pipefail", "-c", "\n".join(blocks)]
        return subprocess.run(command, cwd=folder, env=os.environ | {"PATH": path}, stdin=subprocess.DEVNULL).returncode


if __name__ == "__main__":
    sys.exit(main())
