"""Which column of a file holds which quantity, and in what unit."""

import functools
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ingest.errors import InputError, suggestion


@functools.lru_cache(maxsize=4096)
def normalised(name: str) -> str:
    """A header name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


@dataclass(frozen=True)
class Field:
    """A quantity, the header names that mean it, and the units that may follow those names."""

    names: str
    units: Mapping[str, str] = field(default_factory=dict)

    def spellings(self) -> dict[str, str | None]:
        """Each known spelling, best first, with the unit that it states."""
        names = [normalised(name) for name in self.names.split()]
        suffixed = {
            name + joint + suffix: unit
            for name in names
            for suffix, unit in self.units.items()
            for joint in ("", "in")
        }
        return dict.fromkeys(names) | suffixed


@dataclass(frozen=True)
class Column:
    index: int
    unit: str | None


class Layout:
    """The fields of one kind of file."""

    def __init__(self, **fields: Field) -> None:
        self.fields = fields
        self._spellings = {name: entry.spellings() for name, entry in fields.items()}

    def score(self, header: Sequence[str], chosen: Mapping[str, str] | None = None) -> int:
        names = {normalised(name) for name in header}
        known = sum(not own.keys().isdisjoint(names) for own in self._spellings.values())
        own = (name for quantity, name in (chosen or {}).items() if quantity in self.fields)
        return known + sum(normalised(name) in names for name in own)

    def locate(
        self, file: str, header: Sequence[str], chosen: Mapping[str, str] | None = None
    ) -> dict[str, Column]:
        """The columns found in a header. `chosen` names some, as `columns` does in the settings."""
        names = [normalised(name) for name in header]
        found = {}
        for quantity, name in (chosen or {}).items():
            if normalised(name) not in names:
                raise InputError(
                    f'{file}: there is no column "{name}", which [[inputs]] in airspace.toml '
                    f"gives for {quantity}. {suggestion(name, header)}"
                )
            index = header.index(name) if name in header else names.index(normalised(name))
            found[quantity] = Column(index, self._stated_unit(quantity, name))
        taken = {column.index for column in found.values()}
        for quantity, spellings in self._spellings.items():
            name = next((s for s in spellings if s in names and names.index(s) not in taken), "")
            if quantity in found or not name:
                continue
            if names.count(name) > 1:
                raise InputError(
                    f'{file}: more than one column is called "{header[names.index(name)]}". '
                    "Rename or remove all but one."
                )
            found[quantity] = Column(names.index(name), spellings[name])
            taken.add(names.index(name))
        return found

    def _stated_unit(self, quantity: str, name: str) -> str | None:
        last_word = normalised(re.split(r"[ _(\[]", name.strip())[-1])
        known = self._spellings[quantity].get(normalised(name))
        return known or self.fields[quantity].units.get(last_word)


DEGREES = dict.fromkeys(["deg", "degrees", "dd"], "deg")
LATITUDE = Field("latitude lat", DEGREES)
LONGITUDE = Field("longitude lon long lng", DEGREES)
METRES_OR_FEET = {"ft": "ft", "feet": "ft", "m": "m", "metres": "m", "meters": "m"}
