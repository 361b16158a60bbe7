"""The accounts from which the tracker y is derived, so that no lost packet can corrupt it.

    y_i = grad f_i(x_i) + sum over members j of (received_ij - sent_ij)

`sent_ij` is the running total that i has handed to j, and `received_ij` is the newest `sent_ji`
that i has seen. Once totals have arrived the two ends of each account cancel, and so
sum y_i = sum grad f_i over any set of robots that count each other as members.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.core.wire import FAREWELL, UNSETTLED, Entry

_FAREWELL_TICKS = 1000


@dataclass(slots=True, eq=False)
class Account:
    peer: int
    sent: Array
    received: Array
    sent_at: int = 0
    """Our sequence number when `sent` last changed."""
    received_at: int = 0
    """The peer's sequence number on `received`."""
    acknowledged: int = 0
    """The newest of our sequence numbers that the peer has confirmed."""
    peer_waits: bool = False
    """Whether the peer still asks us to confirm its total."""

    dormant: bool = False
    """The peer has forgotten us though we hear it, so neither end counts the account."""

    @property
    def net(self) -> Array:
        return 0 * self.sent if self.dormant else self.received - self.sent

    @property
    def unsettled(self) -> bool:
        return self.acknowledged < self.sent_at

    def entry(self, flags: int = 0) -> Entry:
        flags |= UNSETTLED if self.acknowledged < self.sent_at else 0
        return Entry(self.peer, self.received_at, flags, self.sent)


class Ledger:
    def __init__(self, size: int) -> None:
        self.balance: Array = np.zeros(size)
        """The sum over members of received - sent."""
        self.pending: dict[int, Account] = {}
        """Accounts whose peer still needs a total or an acknowledgement from us."""
        self._nothing = np.zeros(size)
        self._accounts: dict[int, Account] = {}
        self._suspended: dict[int, Account] = {}
        self._farewells: dict[int, int] = {}
        self._changes = 0

    def account(self, member: int) -> Account:
        if member not in self._accounts:
            self._accounts[member] = Account(member, self._nothing, self._nothing)
        return self._accounts[member]

    def hand_over(self, accounts: list[Account], amounts: Array, sequence: int) -> None:
        """Add one row of `amounts` to each account's running total."""
        for account, amount in zip(accounts, amounts, strict=True):
            account.sent = account.sent + amount
            account.sent_at = sequence
            self.pending[account.peer] = account
        self._shift(-amounts.sum(axis=0))

    def credit(self, member: int, sequence: int, entry: Entry, own_sequence: int) -> None:
        """Take a member's entry, if it is the newest yet. It replaces all earlier ones."""
        account = self.account(member)
        if sequence <= account.received_at:
            return
        dormant = bool(entry.flags & FAREWELL)
        if dormant == account.dormant:
            change = self._nothing if dormant else entry.total - account.received
            account.received = entry.total
        else:
            before = account.net
            account.received, account.dormant, account.sent_at = entry.total, dormant, own_sequence
            change = account.net - before
        account.received_at, account.acknowledged = sequence, entry.ack
        account.peer_waits = bool(entry.flags & UNSETTLED)
        self._shift(change)
        self._review(account)

    def excuse(self, member: int, sequence: int) -> None:
        """Note that a member's record has no entry for us, so it no longer waits."""
        account = self.pending.get(member)
        if account is not None and sequence > account.received_at:
            account.peer_waits = False
            self._review(account)

    def suspend(self, member: int) -> None:
        """Leave a former member's account out of y, but keep it."""
        if account := self._accounts.pop(member, None):
            self._suspended[member] = account
            self.pending.pop(member, None)
            self._farewells[member] = _FAREWELL_TICKS
            self._shift(-account.net)

    def resume(self, member: int, sequence: int) -> None:
        if account := self._suspended.pop(member, None):
            self._accounts[member] = self.pending[member] = account
            # The peer may have discarded its side meanwhile, so both totals are stated afresh.
            account.sent_at = sequence
            self._farewells.pop(member, None)
            self._shift(account.net)

    def discard(self, former: int) -> None:
        self._suspended.pop(former, None)
        self._farewells.pop(former, None)

    def farewells(self) -> list[Entry]:
        """Entries for those lately forgotten, who may still hear us. Call it once a tick."""
        if self._farewells:
            self._farewells = {peer: left - 1 for peer, left in self._farewells.items() if left}
        return [self._suspended[peer].entry(FAREWELL) for peer in self._farewells]

    def in_use(self) -> bool:
        """Whether any member has a share in y."""
        return any(each.sent_at and not each.dormant for each in self._accounts.values())

    def _review(self, account: Account) -> None:
        if (account.peer_waits or account.unsettled) and not account.dormant:
            self.pending[account.peer] = account
        else:
            self.pending.pop(account.peer, None)

    def _shift(self, change: Array) -> None:
        self.balance = self.balance + change
        self._changes += 1
        # Summing afresh clears rounding, and rarely enough to add a constant cost to a tick.
        if self._changes > 16 * len(self._accounts):
            self._changes = 0
            self.balance = sum((each.net for each in self._accounts.values()), self._nothing)
