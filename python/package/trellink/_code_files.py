"""Schemes as the command names them."""

import shutil
import tempfile
import weakref
from pathlib import Path

from ._flags import items_of
from ._scheme import Scheme


class CodeFiles:
    """Names schemes as the command takes them. One that is only text gets a file, for as long as this lives."""

    def name(self, schemes: object) -> list[object] | None:
        """Give the value of `--scheme` for one scheme, or for a list."""
        if schemes is None:
            return None
        return [self._name_one(scheme) for scheme in items_of(schemes, "scheme")]

    def _name_one(self, scheme: object) -> object:
        if not isinstance(scheme, Scheme):
            return scheme
        if scheme._toml is None:
            return scheme._source
        folder = tempfile.mkdtemp(prefix="trellink-")
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        # A code with no name of its own takes its file's.
        path = Path(folder, "custom.toml")
        path.write_text(scheme._toml, encoding="utf-8")
        return path
