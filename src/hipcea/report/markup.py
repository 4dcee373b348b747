"""HTML in which text stays text: whatever is not already `Markup` is escaped."""

from collections.abc import Iterable, Mapping

from markupsafe import Markup, escape


def join(pieces: Iterable[object]) -> Markup:
    return Markup("").join(escape(piece) for piece in pieces if piece)


def tag(name: str, /, *children: object, **attributes: object) -> Markup:
    """`class_` gives `class`, and `data_block` gives `data-block`. False leaves one out."""
    pairs = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape("" if value is True else str(value))}"'
        for key, value in attributes.items()
        if value is not False
    )
    closing = "" if name == "img" else f"{join(children)}</{name}>"
    return Markup(f"<{name}{pairs}>{closing}")


def note(*children: object) -> Markup:
    return tag("p", *children, class_="note")


def folded(summary: object, *children: object) -> Markup:
    """Closed until asked for. Nothing, if there is nothing to fold."""
    body = join(children)
    return body and tag("details", tag("summary", summary), body)


def choice(label: str, options: Mapping[str, Markup], first: str | None = None) -> Markup:
    """One of several, by a selector. The reader's pick holds for all that share the label."""
    options = {name: body for name, body in options.items() if body}
    if len(options) < 2:
        return join(options.values())
    first = first if first in options else next(iter(options))
    listed = (tag("option", name, value=name, selected=name == first) for name in options)
    return tag(
        "div",
        tag("label", label, " ", tag("select", *listed, data_choice=label)),
        *(tag("div", body, hidden=name != first) for name, body in options.items()),
        class_="choice",
    )


def facts(pairs: Mapping[str, object]) -> Markup:
    return tag("dl", *(tag("dt", key) + tag("dd", value) for key, value in pairs.items() if value))
