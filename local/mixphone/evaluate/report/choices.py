"""Dev's errors under each value of a system's lists."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from mixphone.evaluate.errors import ALL
from mixphone.evaluate.report.plots import candidates


class Choice(NamedTuple):
    name: str
    rates: pd.DataFrame  # values by languages and `all`; the index is named for the keys
    chosen: str


def choice_section(choice: Choice, colours: Mapping[str, str]) -> dict[str, Any]:
    name, rates, chosen = choice
    shown = rates[[*(code for code in colours if code in rates), ALL]]
    plot = candidates(shown, chosen, colours)
    return {"name": name, "chosen": chosen, "table": shown.reset_index(), "plot": plot}
