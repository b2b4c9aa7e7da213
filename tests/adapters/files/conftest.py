import pytest

from pr_adapters.files import read
from tests.adapters.files.samples import saved


@pytest.fixture
def load(tmp_path):
    """Save text or bytes to a file, and read it."""
    return lambda content, **keywords: read(saved(tmp_path, content), **keywords)
