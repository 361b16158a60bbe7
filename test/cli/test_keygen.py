"""The shared key: making it, reading it, and keeping it out of everything else."""

import os
import stat

import pytest

from dgt_swarm import InputError, Robot, load_scenario
from dgt_swarm.cli.main import main
from dgt_swarm.files.secret import read_key


@pytest.fixture
def key(tmp_path):
    path = tmp_path / "swarm.key"
    assert main(["keygen", str(path)]) == 0
    return path


def leaks(secret, text):
    return any(secret.hex()[at : at + 12] in text for at in range(52))


def test_a_key_is_new_and_only_its_owners(key, tmp_path):
    mask = os.umask(0)
    try:
        main(["keygen", str(other := tmp_path / "other.key")])
    finally:
        os.umask(mask)
    assert stat.S_IMODE(other.stat().st_mode) == 0o600
    assert len(read_key(key)) == 32
    assert read_key(key) != read_key(other)


def test_nothing_is_overwritten_even_through_a_link(key, tmp_path, capsys):
    before = key.read_bytes()
    (link := tmp_path / "link").symlink_to(tmp_path / "absent")
    for path in (key, link, tmp_path):
        assert main(["keygen", str(path)]) == 2
        assert "already exists" in capsys.readouterr().err
    assert main(["keygen", str(tmp_path / "no/folder")]) == 2
    assert (key.read_bytes(), (tmp_path / "absent").exists()) == (before, False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_survives_an_editor(key, encoding):
    secret = read_key(key)
    key.write_bytes(f"\r\n {key.read_text().strip()} \r\n\r\n".encode(encoding))
    assert read_key(key) == secret


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "dgt-swarm keygen"),
        (lambda path: path.chmod(0o644), "chmod 600"),
        (lambda path: path.write_text(""), "not a whole key"),
        (lambda path: path.write_text(path.read_text()[:-5]), "not a whole key"),
        (lambda path: path.write_text(path.read_text() * 2), "not a whole key"),
        (lambda path: path.write_text(path.read_text().replace("v1", "v2")), "upgrade"),
        (lambda path: (path.unlink(), os.mkfifo(path)), "not a whole key"),
    ],
)
def test_a_bad_key_file_is_refused_unquoted(key, spoil, message):
    secret = read_key(key)
    spoil(key)
    with pytest.raises(InputError, match=message) as refusal:
        Robot(load_scenario({"radio": {"key": key}}), "ada")
    assert not leaks(secret, str(refusal.value))


def test_a_key_that_is_put_in_the_wrong_place_is_not_echoed(key, capsys):
    secret, line = read_key(key), key.read_text().strip()
    for word in (
        str(key),
        *(f"--set=radio.key={text}" for text in (secret.hex(), line, f"'{line}'")),
    ):
        assert main(["simulate", word]) == 2
        assert not leaks(secret, capsys.readouterr().err)


def test_a_kept_run_holds_no_key(key, tmp_path, capsys):
    run = tmp_path / "run"
    assert main(["simulate", "--robots=2", f"--set=radio.key={key}", f"--out={run}"]) == 0
    secret, kept = read_key(key), [path.read_bytes() for path in run.rglob("*") if path.is_file()]
    assert len(kept) > 3
    assert not any(secret in data or leaks(secret, data.decode("latin-1")) for data in kept)
    assert not leaks(secret, str(capsys.readouterr()))


def test_frames_with_another_key_or_none_change_nothing_and_get_one_warning(key, tmp_path, caplog):
    main(["keygen", str(other := tmp_path / "other.key")])
    ada, *strangers = (
        Robot(load_scenario({"radio": {"key": path}}), f"robot_{index}")
        for index, path in enumerate([key, other, None])
    )
    control = Robot(load_scenario(), "robot_0")
    for stranger in strangers:
        stranger.stop()
    for tick in range(100):
        for frame in [frame for stranger in strangers for frame in stranger.tick(tick / 50)]:
            ada.receive(frame)
        ada.tick(tick / 50)
        control.tick(tick / 50)
    assert (ada.state, ada.stopped, list(ada.x)) == ("alone", False, list(control.x))
    assert len(caplog.messages) == 2
    assert all("same radio.key" in message for message in caplog.messages)
