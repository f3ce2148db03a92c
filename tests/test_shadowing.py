import sys

import pytest

from crosscheck import shadowing


@pytest.fixture
def site_with_events(tmp_path):
    """The files that `pip install Events` leaves."""
    (tmp_path / "Events-0.5.dist-info").mkdir()
    (tmp_path / "events").mkdir()
    for name in ("__init__.py", "events.py"):
        (tmp_path / "events" / name).touch()
    return tmp_path


def test_pypis_events_in_the_twins_folder_is_noticed(site_with_events, monkeypatch):
    assert shadowing.shared_folder_warning() is None
    monkeypatch.setattr(shadowing, "INSTALL_FOLDER", site_with_events)
    assert "Events from PyPI" in shadowing.shared_folder_warning()


def test_pypis_events_elsewhere_is_not_to_be_renamed(site_with_events, monkeypatch):
    monkeypatch.syspath_prepend(site_with_events)
    monkeypatch.delitem(sys.modules, "events", raising=False)
    with pytest.raises(ImportError, match=r"Events from PyPI.*virtual environment"):
        shadowing.refuse_shadowed_twins()
