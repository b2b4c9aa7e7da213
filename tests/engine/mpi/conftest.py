import contextlib
import functools

import pytest

from tests.engine.mpi.ranks import Team


@pytest.fixture(scope="session")
def team_of(tmp_path_factory):
    with contextlib.ExitStack() as teams:

        @functools.cache
        def start(size):
            folder = tmp_path_factory.mktemp("ranks")
            return teams.enter_context(contextlib.closing(Team(size, folder)))

        yield start


@pytest.fixture(params=[1, 2, 3])
def team(request, team_of):
    return team_of(request.param)


@pytest.fixture
def trio(team_of):
    return team_of(3)
