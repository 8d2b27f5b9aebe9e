"""Puts the weights into the package as it is built, so that an install then works offline."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class FetchWeights(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        script = Path(self.root, "local/mixphone/pretrained/fetch.py")
        for failure in runpy.run_path(str(script))["fetch"]():
            self.app.display_warning(failure)
