"""Which columns and definitions a formula rests on."""

import re
from collections.abc import Mapping


def names(expression: str) -> set[str]:
    """The variables in a formula or Python expression: not its functions, methods or text."""
    code = re.sub(r"'[^']*'|\"[^\"]*\"", "", expression)
    return set(re.findall(r"(?<![\w.])[A-Za-z_]\w*\b(?!\s*(?:\(|=(?!=)))", code)) - {"np"}


def definitions(expression: str, define: Mapping[str, str]) -> dict[str, str]:
    """The definitions that an expression needs, in their own order."""
    needed = names(expression)
    for name in reversed(list(define)):
        if name in needed:
            needed |= names(define[name])
    return {name: text for name, text in define.items() if name in needed}


def columns(expression: str, define: Mapping[str, str], complete: bool = False) -> list[str]:
    """The columns behind an expression; with `complete`, only those that must not be missing.

    A comparison with a missing value is false, so a row has to go unless `fillna` says otherwise.
    """
    used = definitions(expression, define)
    text = " + ".join([expression, *used.values()])
    if complete:
        text = re.sub(r"\w+\.fillna", "fillna", text)
    return sorted(names(text) - used.keys())
