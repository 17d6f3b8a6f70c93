import pytest

from algconn_ros.graph._clock import counted_work


@pytest.fixture
def counted():
    """Lets the solver's time limits go by counted work, and not by the machine's speed."""
    with counted_work() as meter:
        yield meter
