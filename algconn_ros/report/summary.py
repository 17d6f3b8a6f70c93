"""The few figures at the top of a flight report. They are those of the terminal's summary."""

from algconn_ros.backbone.monitoring._account_words import NOTABLE_DB, Headline, figures
from algconn_ros.files.bag.model import Flight
from algconn_ros.report._flight_account import account_of

__all__ = ["NOTABLE_DB", "Headline", "headlines"]


def headlines(flight: Flight) -> list[Headline]:
    """Return the figures that the log has data for."""
    return figures(account_of(flight))
