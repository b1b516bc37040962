from functools import partial

import pytest

from tests.support.assets import Asset


@pytest.fixture
def client(service):
    return service.client


@pytest.fixture
def new_asset(client):
    return partial(Asset, client)
