import shutil

import pytest
from support import ROOT

from xstablesums._compile import fingerprint


@pytest.mark.parametrize(
    "edited", ["estimator/tails/hill.py", "estimator/new/deeper/kernel.py", "stable/tables.npz"]
)
def test_kernel_cache_notices_an_edit_at_any_depth(edited, tmp_path):
    package = tmp_path / "package"
    shutil.copytree(ROOT / "xstablesums", package, ignore=shutil.ignore_patterns("__pycache__"))
    before = fingerprint(package)
    assert before == fingerprint(ROOT / "xstablesums")
    (package / edited).parent.mkdir(parents=True, exist_ok=True)
    with (package / edited).open("ab") as file:
        file.write(b"\n#")
    assert fingerprint(package) != before
