"""The serial transport on pseudo-terminals. The tests keep the clock."""

import contextlib
import itertools
import os

import pytest
from harness import wait_until
from modems import Hub

from dgt_swarm.transports.framing import wrap
from dgt_swarm.transports.modem import Modem


@pytest.fixture
def hub(tmp_path):
    with contextlib.closing(Hub(tmp_path, ["ada", "bo"])) as hub:
        yield hub


@pytest.fixture
def modem(tmp_path):
    def make(name):
        made = stack.enter_context(contextlib.closing(Modem(str(tmp_path / name), 9600)))
        made.receive(0)
        return made

    with contextlib.ExitStack() as stack:
        yield make


def heard_until(last, hub, listener):
    heard = []
    wait_until(lambda: hub.carry() or heard.extend(listener.receive(0)) or last in heard, 10)
    return heard


def test_every_byte_crosses_unchanged(hub, modem):
    ada, bo, frame = modem("ada"), modem("bo"), bytes(range(256))
    ada.send([frame], 0)
    assert heard_until(frame, hub, bo) == [frame]
    assert (ada.trouble, bo.trouble) == ("", "")


def test_it_keeps_to_the_line_and_drops_old_frames(hub, modem):
    ada, bo = modem("ada"), modem("bo")
    for tick in range(100):  # Five times what 9,600 baud carries, for two seconds.
        ada.send([bytes([tick]) * 96], tick / 50)
    ada.send([b"last"], 3)
    ticks = [frame[0] for frame in heard_until(b"last", hub, bo)[:-1]]
    assert 0.8 * 1920 < hub.written["ada"] - len(wrap(b"last")) <= 1920 + len(wrap(bytes(96)))
    assert min(after - before for before, after in itertools.pairwise(ticks)) >= 5


def test_the_frames_of_one_tick_leave_in_turn(hub, modem):
    ada, bo = modem("ada"), modem("bo")
    for now, frames in enumerate([[b"one", b"two", b"three"], [], []]):
        ada.send(frames, now)
    assert heard_until(b"three", hub, bo) == [b"one", b"two", b"three"]


def test_a_modem_that_takes_nothing_does_not_block_the_robot(hub, modem):
    ada = modem("ada")
    for now in range(0, 2000, 2):
        ada.send([b"x" * 1200], now)
    assert not ada.trouble


def test_a_missing_or_unplugged_device_is_named_once_and_tried_again(hub, modem, tmp_path):
    cy, bo = modem("cy"), modem("bo")
    assert f"{tmp_path}/cy does not exist" in cy.trouble
    cy.send([b"lost"], 0)
    for start in (10, 20):
        hub.plug("cy")
        cy.receive(start)
        assert not cy.trouble
        cy.send([b"here"], start)
        assert heard_until(b"here", hub, bo) == [b"here"]

        hub.unplug("cy")
        troubles = set()
        for now in range(start + 1, start + 5):
            assert not cy.receive(now)
            cy.send([b"lost"], now)
            troubles.add(cy.trouble)
        [trouble] = troubles
        assert "unplugged" in trouble


def test_a_device_that_is_taken_or_is_no_port_says_so(hub, modem, tmp_path):
    (tmp_path / "file").write_text("kept")
    modem("ada")
    assert "in use" in modem("ada").trouble
    assert "no serial port" in modem("file").trouble
    assert (tmp_path / "file").read_text() == "kept"


def test_a_forbidden_device_says_so(hub, modem, tmp_path):
    (tmp_path / "ada").chmod(0)
    user = os.geteuid()
    os.seteuid(user or 65534)  # Nothing is forbidden to root.
    try:
        assert "dialout" in modem("ada").trouble
    finally:
        os.seteuid(user)
