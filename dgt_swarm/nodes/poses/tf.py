"""Listens to TF. A node keeps one tree for each topic, since robots' own trees repeat names."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from dgt_swarm.driving.transforms import STATIC, Chain, Tree
from dgt_swarm.errors import InputError
from dgt_swarm.nodes.common import topics
from dgt_swarm.nodes.common.base import SwarmNode
from dgt_swarm.nodes.poses import messages
from dgt_swarm.scenario.keys.root import Scenario


class _Follower(NamedTuple):
    fixed: str
    base: str
    hear: Callable[[Chain], None]


class TfListener:
    def __init__(self, node: SwarmNode, scenario: Scenario, topic: str) -> None:
        try:
            from tf2_msgs.msg import TFMessage
        except ImportError:
            raise InputError(
                f"{scenario.source}: motion.message: TFMessage needs the package tf2_msgs; source "
                "a ROS 2 installation, since the wheels lack it"
            ) from None
        self._node, self._scenario = node, scenario
        self._tree, self._latest_time = Tree(), node.now()
        self._followers: dict[str, _Follower] = {}
        self._kind = TFMessage
        self._moving = node.create_subscription(
            TFMessage, topic, self._hear_moving, topics.ANY_PUBLISHER
        )
        self._static: dict[str, Any] = {}
        self.topic: str = self._moving.topic_name

    def add_static(self, topic: str) -> None:
        if topic not in self._static:
            self._static[topic] = self._node.create_subscription(
                self._kind, topic, self._hear_static, topics.EVERY_LATCHED
            )

    def follow(self, robot: str, hear: Callable[[Chain], None]) -> None:
        """Call `hear` whenever a link between the shared frame and the robot's base is renewed."""
        keys = self._scenario.motion
        follower = _Follower(keys.frame_of(robot).lstrip("/"), keys.base_frame_of(robot), hear)
        for other, theirs in self._followers.items():
            if theirs.base == follower.base:
                raise InputError(
                    f"{self._scenario.source}: motion.base_frame: {other} and {robot} would both "
                    f"be {theirs.base} on {self.topic}; put {{robot}} in it, or in motion.topic"
                )
        self._followers[robot] = follower
        if chain := self._tree.chain(follower.fixed, follower.base):
            hear(chain)

    def drop(self, robot: str) -> None:
        del self._followers[robot]
        if not self._followers:
            del _listeners[self._node, self.topic]
            for subscription in (self._moving, *self._static.values()):
                self._node.destroy_subscription(subscription)

    def trouble(self, robot: str) -> str:
        """Why a robot has no fresh pose."""
        fixed, base, _ = self._followers[robot]
        if not (chain := self._tree.chain(fixed, base)):
            return self._tree.gap(fixed, base)
        if chain.oldest.heard_at == STATIC:
            return f"every link from {fixed} to {base} is static"
        return f"nothing new from {chain.oldest.parent} to {chain.oldest.child}"

    def _hear_moving(self, message: Any) -> None:
        self._hear(message, self._node.now())

    def _hear_static(self, message: Any) -> None:
        self._hear(message, STATIC)

    def _hear(self, message: Any, heard_at: float) -> None:
        if (now := self._node.now()) < self._latest_time:
            self._tree.age()
        self._latest_time, renewed = now, set()
        for stamped in message.transforms:
            try:
                self._tree.hear(link := messages.link(stamped, heard_at))
                renewed.add(link.child)
            except messages.Unusable as cause:
                child = stamped.child_frame_id
                text = f"ignoring transforms to '{child}' on {self.topic} that {cause}"
                self._node.warn_once(text, text)
        for fixed, base, hear in self._followers.values():
            chain = self._tree.chain(fixed, base)
            if chain and any(link.child in renewed for link in (*chain.to_fixed, *chain.to_base)):
                hear(chain)


_listeners: WeakValueDictionary[tuple[SwarmNode, str], TfListener] = WeakValueDictionary()


def tf_listener(node: SwarmNode, scenario: Scenario, robot: str, namespace: str) -> TfListener:
    """The node's listener to the tree that holds this robot."""
    topic = scenario.motion.topic_of(robot, namespace)
    key = node, node.resolve_topic_name(topic)
    listener = _listeners[key] = _listeners.get(key) or TfListener(node, scenario, topic)
    listener.add_static(scenario.motion.static_topic_of(robot, namespace))
    return listener
