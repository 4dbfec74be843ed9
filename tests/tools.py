"""Programs that some tests need, and that `.ci/run` installs. Without them those tests are skipped."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
needs_browser = pytest.mark.skipif(
    not CHROMIUM, reason="Chromium is not installed, so the report's sliders go untested"
)
needs_tex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is not installed, so no LaTeX is compiled"
)


def compile_and_fit(path):
    """Assert that it compiles, with nothing too wide or too tall for the page."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", Path(path).name]
    done = subprocess.run(command, cwd=Path(path).parent, capture_output=True, timeout=120)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-800:]
    assert all(float(points) < 1 for points in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log)), log[-800:]
