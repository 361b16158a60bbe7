"""Shallow walks of the protocol find nothing, and do find each fault that is planted in it."""

import itertools

import networkx as nx
import pytest
from walks.accounts import Accounts
from walks.calm import Calms
from walks.mail import Mail
from walks.walker import walk

from dgt_swarm.core.mail.mailbox import Mailbox
from dgt_swarm.core.mail.office import Office
from dgt_swarm.core.mail.relay import Relay
from dgt_swarm.core.members.calm import Calm, Progress
from dgt_swarm.core.method import account

pytestmark = pytest.mark.slow

LINE = nx.path_graph(3)


@pytest.mark.parametrize("model", [Accounts(2), Mail(2), Calms(LINE)], ids=type)
def test_the_invariant_holds_and_rest_stays_reachable(model):
    report = walk(model)
    assert report.fault is None
    assert report.states > 400


def test_no_two_rows_of_the_table_overlap():
    cases = [case for row in account.TABLE for case in itertools.product(*row[:4])]
    assert len(cases) == len(account.TRANSITIONS)


@pytest.mark.parametrize("row", range(len(account.TABLE)))
def test_each_row_of_the_table_is_needed(monkeypatch, row):
    for case in itertools.product(*account.TABLE[row][:4]):
        monkeypatch.delitem(account.TRANSITIONS, case)
    assert walk(Accounts(2)).fault


@pytest.mark.parametrize(
    ("action", "wrong"),
    [
        (account.inherit, account.keep),
        (account.mirror, account.keep),
        (account.mirror, account.compromise),
        (account.compromise, lambda ours, theirs: 0 * ours),
    ],
)
def test_a_wrong_force_is_found(monkeypatch, action, wrong):
    for case, (state, does) in account.TRANSITIONS.items():
        if does is action:
            monkeypatch.setitem(account.TRANSITIONS, case, (state, wrong))
    assert walk(Accounts(2)).fault


def test_mail_that_takes_late_messages_is_found(monkeypatch):
    deliver = Office._deliver

    def trusting(self, author, *arguments):
        for box in author.boxes.values():
            box.stamp = box.number = 0
        deliver(self, author, *arguments)

    monkeypatch.setattr(Office, "_deliver", trusting)
    assert "read again" in walk(Mail(2)).fault


def test_mail_that_believes_any_acknowledgement_is_found(monkeypatch):
    take = Mailbox.take_acknowledgement
    monkeypatch.setattr(Mailbox, "take_acknowledgement", lambda box, _: take(box, box.written))
    assert "never read" in walk(Mail(2)).fault


def test_mail_with_no_relays_is_found(monkeypatch):
    monkeypatch.setattr(Relay, "offer", lambda *_: None)
    assert "out of reach" in walk(Mail(0)).fault


@pytest.mark.parametrize(
    ("wrong", "fault"),
    [
        (lambda progress, around, depth: (progress, around, depth - 1), "too soon"),
        (lambda progress, around, depth: (progress, around + 1, depth), "too soon"),
        (lambda p, *rest: (Progress.STILL if p is Progress.UNSURE else p, *rest), "too soon"),
        (lambda progress, around, depth: (progress, min(around, 1), depth), "out of reach"),
    ],
)
def test_a_wrong_rule_for_converged_is_found(monkeypatch, wrong, fault):
    update = Calm.update
    monkeypatch.setattr(Calm, "update", lambda calm, *given: update(calm, *wrong(*given)))
    assert fault in walk(Calms(LINE)).fault
