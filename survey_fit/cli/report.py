"""`survey-fit report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from survey_fit.cli.status import Store


def command(
    store: Store,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR")],
    score: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A scored challenge, for a page of its own.")
    ] = None,
    pages: Annotated[
        str, typer.Option(help="Stars that get a page: auto, all, signals or none.")
    ] = "auto",
) -> None:
    """Write a static site of a catalogue, or of a scored challenge's folder. It works offline."""
    from survey_fit import report

    if (Path(store) / "sealed").is_dir():
        print(report.build_score_report(store, output))
    else:
        choice: Any = pages
        print(report.build_report(store, output, score=score, pages=choice))
