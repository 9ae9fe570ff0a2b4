"""Makes the docstrings, which are written for help(), fit for the reference page."""

import re

import griffe

_SHARED_ENTRY = re.compile(r"^(\w+)((?:, \w+)+)\n((?:    .*\n?)+)", re.MULTILINE)


def _apart(entry: re.Match[str]) -> str:
    """Otherwise every name would be shown with the type and default of the first."""
    others = entry[2].split(", ")[1:]
    return f"{entry[1]}\n{entry[3].rstrip()}\n" + "".join(f"{name}\n    See `{entry[1]}`.\n" for name in others)


class ForThePage(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring:
            text = _SHARED_ENTRY.sub(_apart, obj.docstring.value)
            obj.docstring.value = re.sub(r"docs/([\w-]+)\.md", r"[the manual](\1.md)", text)
