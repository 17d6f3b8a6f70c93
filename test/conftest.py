import signal

import pytest

from algconn_ros.graph._clock import counted_work


@pytest.fixture
def counted():
    """Lets the solver's time limits go by counted work, and not by the machine's speed."""
    with counted_work() as meter:
        yield meter


def pytest_configure():
    # A shell's background job ignores Ctrl-C, as would every process that a test sends one to.
    signal.signal(signal.SIGINT, signal.default_int_handler)
