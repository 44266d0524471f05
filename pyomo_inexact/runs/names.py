"""Finding the name that a user meant."""

import difflib
from collections.abc import Iterable


def suggestion(name: str, known: Iterable[str], plural: str) -> str:
    """A sentence with the nearest of the known names, or with all of them."""
    folded = {each.casefold(): each for each in known}
    if close := difflib.get_close_matches(name.casefold(), folded, n=1):
        return f"Did you mean '{folded[close[0]]}'?"
    return f"The {plural} are {', '.join(folded.values())}." if folded else f"There are no {plural}."
