from contextlib import ExitStack

import pytest

from computations.simulation import landslide
from tests.servers import Portal, Redis


@pytest.fixture(scope="session")
def small():
    return landslide(4, 4, 2).files()


@pytest.fixture(scope="session")
def slow():
    """Long enough to be killed in the middle of."""
    return landslide(24, 24, 4).files()


@pytest.fixture
def start(tmp_path, request):
    """Starts a portal as "embedded" or as "team". Workers count as dead after 3 s, unless `patient`."""
    with ExitStack() as stack:

        def started(set_up, *arguments, patient=False, folder="portal", serve=True, **environment):
            redis = stack.enter_context(Redis()) if set_up == "team" else None
            if redis:
                environment |= {"DATABASE_URL": request.getfixturevalue("postgres").database(), "REDIS_URL": redis.url}
            portal = Portal(
                tmp_path / folder, *arguments, **environment, **({} if patient else {"GEOWEB_WORKER_SILENCE": "3"})
            )
            portal.redis = redis
            stack.push(portal)
            return portal.start() if serve else portal

        yield started
