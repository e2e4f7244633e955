"""The module that componentize-py imports. It calls the methods of `Boxes`."""

import gc
import sys
from pathlib import Path

from .. import _mounts
from . import bundle, log
from .exports import Boxes
from .loading import BuildError, load_boxes

__all__ = ["Boxes"]

# A batch is decoded at once, and all its records are alive together. At the usual 2,000
# the collector would search them again and again for cycles that JSON cannot have.
_NEW_OBJECTS_PER_COLLECTION = 50_000


def _build() -> None:
    sys.dont_write_bytecode = True
    folders = (_mounts.STANDARD_LIBRARY, _mounts.AUTHOR, _mounts.PACKAGES)
    sys.path[:] = [folder.rstrip("/") for folder in folders]
    with log.muted():
        try:
            Boxes.by_name = load_boxes()
        except BuildError as error:
            Path(_mounts.EXCHANGE, "failure.txt").write_text(str(error), errors="backslashreplace")
            sys.exit(1)
        bundle.install()
    # The collector writes to each object that it visits, which would make every instance
    # copy the snapshot's pages.
    gc.collect()
    gc.freeze()
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)


_build()
