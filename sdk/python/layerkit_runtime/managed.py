"""Stands in for AWS's Python runtime in the local Lambda, quirks included."""

from __future__ import annotations

import os
import sys
from typing import NoReturn

from .handler import layer_folders
from .loop import run


def main() -> NoReturn:
    # AWS's runtime leaves the layers out if the function, or a wrapper, has set PYTHONPATH.
    folders = [] if "PYTHONPATH" in os.environ else layer_folders()
    os.environ.setdefault("PYTHONPATH", os.environ["LAMBDA_RUNTIME_DIR"])
    if sys.flags.no_site:
        # As on Windows, where Python starts without its site-packages. boto3 is in these.
        library = f"../lang/lib/python{sys.version_info.major}.{sys.version_info.minor}"
        sys.path.append(os.path.join(os.environ["LAMBDA_RUNTIME_DIR"], library, "site-packages"))
    run(streaming=False, layers=folders)
