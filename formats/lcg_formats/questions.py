"""Where a file has two readings, reading stops with a question. Each answer is a flag that can be pasted."""

import shlex
from collections.abc import Iterable, Mapping

from lcg_core.errors import InputError
from lcg_core.text.wording import listed


def question(doubt: str, answers: Mapping[str, str]) -> InputError:
    """`answers` has each flag, with the case in which it is the right one. The first names the error's field."""
    choices = ", or ".join(f"{flags} if {case}" for flags, case in answers.items())
    option = next(iter(answers)).split()[0].partition("=")[0].removeprefix("--").replace("-", "_")
    return InputError(f"{doubt}. Pass {choices}", {"no_transpose": "transpose"}.get(option, option))


def flag(option: str, *values: object) -> str:
    """Spell a flag for a shell, with commas between its values. Those that are None are left out."""
    text = ",".join(str(value) for value in values if value is not None)
    return f"--{option}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def quoted(names: Iterable[object]) -> str:
    return listed([f"{name!r:.40}" if isinstance(name, str) else str(name) for name in names])
