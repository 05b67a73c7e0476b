import pytest

from tvpfast._system.files import replacing


def test_a_file_is_replaced_whole_with_ordinary_permissions(tmp_path):
    target = tmp_path / "fit"
    target.write_text("old")
    ordinary = target.stat().st_mode
    with pytest.raises(KeyboardInterrupt), replacing(target) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert target.read_text() == "old"
    with replacing(target) as temporary:
        temporary.write_text("new")
    assert (target.read_text(), target.stat().st_mode) == ("new", ordinary)
    assert list(tmp_path.iterdir()) == [target]


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(FileNotFoundError, match="wanted"), replacing(tmp_path / "absent" / "wanted") as temporary:
        temporary.write_text("new")
