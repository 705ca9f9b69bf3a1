import httpx
import pytest

from stopwise.adapters.web.settings import WebSettings
from stopwise.daemon.service import Service
from stopwise.daemon.settings import Settings
from tests.support.basics import MONDAY, wait_for
from tests.support.daemon import write_system
from tests.support.service import SetClock


@pytest.fixture(scope="module")
def clock():
    return SetClock(MONDAY)


@pytest.fixture(scope="module")
def service(tmp_path_factory, clock):
    """A daemon in this process, with a plan for its one system, `line`."""
    folder = tmp_path_factory.mktemp("service")
    system = write_system(folder, settings='timezone = "Europe/Paris"\nmethod = "classic"')
    settings = Settings(
        (system,), str(folder / "stopwise.db"), embedded_port=0, http=WebSettings(port=0), workers=1
    )
    with Service(settings, clock) as service:
        assert service.wait_until_ready()
        wait_for(lambda: service.backend.plan("line"), 200)
        yield service


@pytest.fixture
def client(service):
    with httpx.Client(base_url=service.page_url, timeout=200, trust_env=False) as client:
        yield client
