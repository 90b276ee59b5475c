"""Looking up what people type: any letter case, any separator, British or American spelling."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Generic, TypeVar

T = TypeVar("T")
_SEPARATORS = str.maketrans("", "", "-_ ")


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    return name.lower().translate(_SEPARATORS).replace("grey", "gray")


class Names(Generic[T]):
    """A table of named things, whose errors list the names nearest to a wrong one."""

    def __init__(
        self, what: str, entries: Mapping[str, T], aliases: Mapping[str, str] | None = None, advice: str = ""
    ) -> None:
        """`advice` stands in for the list of all names, where that is too long to help."""
        self._general_advice = advice
        self.what = what
        self.entries = dict(entries)
        self._names = {fold(name): name for name in entries}
        self._names |= {fold(alias): name for alias, name in (aliases or {}).items()}

    def __contains__(self, name: str) -> bool:
        return fold(name) in self._names

    def __getitem__(self, name: str) -> T:
        return self.entries[self.canonical(name)]

    def canonical(self, name: str) -> str:
        if not isinstance(name, str):
            raise TypeError(f"a {self.what} is given by its name, not by {name!r}")
        try:
            return self._names[fold(name)]
        except KeyError:
            raise ValueError(f"unknown {self.what} {name!r}; {self._advice(name)}") from None

    def _advice(self, name: str) -> str:
        from difflib import get_close_matches

        near = dict.fromkeys(self._names[key] for key in get_close_matches(fold(name), self._names, 5, 0.55))
        if near:
            return (
                f"did you mean {', '.join(near)}? {self._general_advice[:1].upper()}{self._general_advice[1:]}".strip()
            )
        return self._general_advice or f"choose from {', '.join(self.entries)}"
