"""The flags that say how to read a file, for every command that reads networks."""

from typing import Annotated, Literal

from typer import Option

Format = Annotated[
    Literal["json", "jsonl", "dimacs", "edges", "matrix"] | None,
    Option("--format", help="How to read the files. By default from the extension and the content."),
]
Direction = Annotated[
    Literal["directed", "undirected"] | None,
    Option(help="Whether a pair 'u v' is one arc (v hears u), or a conflict both ways."),
]
Transpose = Annotated[
    bool, Option("--transpose", help="A matrix has a row for each source, not each destination.")
]
