"""Tables, figures and pages, built from stored results without solving anything."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fdibench.problems.exhibit import Exhibit
    from fdibench.results.record import Record


def write_report(record: "Record", folder: Path | str) -> Path:
    """Write a run's report in every format, and return the path of its HTML page."""
    from fdibench.reports.publishing import publish
    from fdibench.reports.sections import report_of

    return publish(report_of(record), Path(folder))


def write_exhibit(exhibit: "Exhibit", folder: Path | str) -> Path:
    """Write one simulation or comparison in every format, and return its HTML page."""
    from fdibench.reports.publishing import publish
    from fdibench.reports.sections.exhibits import page_of

    return publish(page_of(exhibit), Path(folder))
