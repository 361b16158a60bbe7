"""How far a process's ROS discovery reaches, and whom it calls on. This file loads no ROS."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping

from dgt_swarm.transports.hosts import Directory

PEERS = "ROS_STATIC_PEERS"
_FIRST_LOOKUP = 2.0  # Seconds that a start may wait for a name server.

# Humble's Cyclone DDS otherwise stops at ten processes.
_CYCLONE = (
    "<CycloneDDS><Domain><Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex></Discovery></Domain></CycloneDDS>"
)


def confinement() -> dict[str, str]:
    """The variables that keep a process's discovery on this computer, whatever the user has set."""
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        **dict.fromkeys((PEERS, "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE"), ""),
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        # Cyclone refuses `lo` twice, and would keep any other interface that the user names.
        theirs = "" if _hidden_on_humble() else os.environ.get("CYCLONEDDS_URI", "")
        variables["ROS_LOCALHOST_ONLY"] = "1"
        variables["CYCLONEDDS_URI"] = ",".join(filter(None, [_CYCLONE, theirs]))
    return variables


def confinement_notes() -> list[str]:
    """What a user must know about a run under `confinement`. Ask before that is applied."""
    notes, rmw = [], os.environ.get("RMW_IMPLEMENTATION", "")
    if _hidden_on_humble():
        notes.append(
            "To see this run from another terminal, first enter there: "
            "export ROS_LOCALHOST_ONLY=1; ros2 daemon stop"
        )
        if "cyclone" in rmw and os.environ.get("CYCLONEDDS_URI"):
            notes.append(
                "This run stays on this computer, so it does not use your CYCLONEDDS_URI. Unset "
                "that in the other terminal too, or set ros.discovery: subnet to keep it."
            )
    if "zenoh" in rmw:
        notes.append(
            "Zenoh ignores ros.discovery: localhost. If your router is connected to others, this "
            "run can command real robots of the same names; give it a ros.domain of its own."
        )
    return notes


def _hidden_on_humble() -> bool:
    return os.environ.get("ROS_DISTRO") == "humble" and os.environ.get("ROS_LOCALHOST_ONLY") != "1"


class StaticPeers:
    """Gives ROS addresses in place of host names, since it makes no node while one is unknown.

    `known` has the addresses that an earlier life of this process found.
    """

    def __init__(self, known: Mapping[str, str]) -> None:
        self._asked = os.environ.get(PEERS, "")
        peers = [peer.strip() for peer in self._asked.split(";") if peer.strip()]
        hosts = {peer for peer in peers if ":" not in peer}  # An IPv6 address needs no lookup.
        self._directory = Directory(hosts)
        deadline = time.monotonic() + _FIRST_LOOKUP
        while hosts - {*self.found(), *self._directory.unknown} and time.monotonic() < deadline:
            time.sleep(0.01)
        self._given = {**known, **self.found()}
        self.missing = sorted(hosts - self._given.keys())
        if peers:
            usable = (self._given.get(peer, peer) for peer in peers if peer not in self.missing)
            os.environ[PEERS] = ";".join(usable)

    def found(self) -> dict[str, str]:
        return dict(self._directory.addresses)

    def gained(self) -> str:
        """The hosts that were `missing`, and have an address now."""
        return ", ".join(host for host in self.missing if host in self._directory.addresses)

    def close(self) -> dict[str, str]:
        """Put the names back for the next life, and return what that should know."""
        self._directory.close()
        if self._asked:
            os.environ[PEERS] = self._asked
        return self._given | self.found()
