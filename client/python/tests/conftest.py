import pytest

import transept


@pytest.fixture(scope="session")
def shared_session():
    with transept.connect() as session:
        yield session


@pytest.fixture(autouse=True)
def session(shared_session, monkeypatch):
    """One embedded server serves every test, also after one that connects elsewhere."""
    monkeypatch.setattr("transept._core.session._default", shared_session)
    return shared_session
