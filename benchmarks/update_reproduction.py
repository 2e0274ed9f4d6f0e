"""Run ``sdot reproduce`` from an empty cache, and put its tables and figures into docs/reproduction.md."""

from __future__ import annotations

import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
BEGIN, END = "<!-- tables: written by benchmarks/update_reproduction.py -->", "<!-- end of tables -->"


def machine() -> str:
    """Describe the processor, the system and Python."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    processor = model[1] if model else platform.machine()
    return f"{cores} cores ({processor}), {platform.system()}, Python {platform.python_version()}"


def main() -> None:
    """Rewrite the page. If a row does not reproduce, leave it alone."""
    page = DOCS / "reproduction.md"
    before, _, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    after = rest.split(END)[1]
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "sdot", "reproduce", "--out", out]
        if subprocess.run(command, env=os.environ | {"SDOT_CACHE_DIR": cache}).returncode:
            sys.exit(f"sdot reproduce failed, so {page} is unchanged")
        tables = Path(out, "tables.md").read_text(encoding="utf-8")
        (DOCS / "images").mkdir(exist_ok=True)
        for picture in Path(out).glob("figure-*.png"):
            shutil.copyfile(picture, DOCS / "images" / f"paper-{picture.name}")
    page.write_text(
        f"{before}{BEGIN}\n\nOur times are from {machine()}.\n{tables}\n{END}{after}", encoding="utf-8"
    )


if __name__ == "__main__":
    main()
