"""What a kind of table may hold, and how a column's title is understood."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ccaa_opt.io.tables.units import folded, is_unit, unit_name

if TYPE_CHECKING:
    from ccaa_opt.io.tables.columns import Column

_LONGEST_TITLE = 100


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table.

    `roles` maps each role to a regular expression for its titles, as `split_title` gives them.
    A header holds every role of one set in `required`. `unnamed` gives the roles to the numeric
    columns of a table without a header, and is shown the lines above the data.
    """

    roles: Mapping[str, str]
    required: tuple[set[str], ...]
    unnamed: "Callable[[list[Column], str], dict[str, Column]]"
    expected: str
    max_rows: int
    harmless: str = ""  # titles of other columns, which are passed over without a warning

    def role(self, title: str) -> str | None:
        """Return the role of the column with this title, if it has one."""
        key = split_title(title)[0]
        return next((role for role, forms in self.roles.items() if re.fullmatch(forms, key)), None)

    def is_header(self, titles: Iterable[str]) -> bool:
        """Tell whether these titles name all the columns that are needed."""
        found = {self.role(title) for title in titles}
        return any(needed <= found for needed in self.required)


def split_title(title: str) -> tuple[str, str]:
    """Split a title such as "X (mm)", "x/mm" or "phase_deg" into plain words and a unit."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", title[:_LONGEST_TITLE])  # "PhaseDeg"
    text, unit = folded(spaced), ""
    if bracket := re.fullmatch(r"(.+?)[(\[]([^()\[\]]*)[)\]]", text):
        text, unit = bracket[1], unit_name(bracket[2])
    words = re.findall(r"[^\W_]+|[°%]", text)
    if words[:1] in (["db"], ["dbi"]):  # HFSS's reports have "dB(GainTotal)"
        unit = words[0]
    elif not unit and len(words) > 1 and is_unit(words[-1]):
        unit = unit_name(words.pop())
        if words[-1] == "in":  # "x in mm"
            words.pop()
    return " ".join(words), unit
