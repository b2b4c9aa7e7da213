import logging

import pytest


@pytest.fixture
def choices(caplog):
    caplog.set_level(logging.DEBUG, "nbpr")
    return lambda: [record.args for record in caplog.records if record.msg.startswith("method")]
