"""A test as the robot and the base of a driver that runs in its own process."""

import contextlib
import math
import time

from harness import probe, started

SCENARIO = """
robots: [a]
problem: {kind: rendezvous}
motion: {kind: odometry, stale_after: 0.5}
drive: {kind: goal, rate: 50}
events: [{at: 100, park: true}]
"""


class Robot:
    """Stands at the origin and says, 50 times a second, whatever its attributes hold."""

    def __init__(self, node, kind):
        from diagnostic_msgs.msg import DiagnosticArray
        from geometry_msgs import msg
        from nav_msgs.msg import Odometry
        from rosgraph_msgs.msg import Clock
        from std_msgs.msg import Float64MultiArray, String

        from dgt_swarm.nodes.common.topics import LATCHED

        self.node, self.sent, self.status = node, [], ""
        self.pose, self.x, self.state, self.clock = Odometry(), [5.0, 0.0], "converging", None
        self.clock_step = 20_000_000
        self._pose = node.create_publisher(Odometry, "/a/odom", 1)
        self._x = node.create_publisher(Float64MultiArray, "/a/x", 1)
        self._state = node.create_publisher(String, "/a/state", LATCHED)
        self._clock = node.create_publisher(Clock, "/clock", 1)
        node.create_subscription(getattr(msg, kind), "/a/cmd_vel", self.sent.append, 1000)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 100)
        node.create_timer(0.02, self._speak)

    def _speak(self):
        from rclpy.time import Time
        from rosgraph_msgs.msg import Clock
        from std_msgs.msg import Float64MultiArray, String

        if self.clock is not None:
            self.clock += self.clock_step
            self._clock.publish(Clock(clock=Time(nanoseconds=self.clock).to_msg()))
        if self.pose:
            self._pose.publish(self.pose)
        if self.x:
            self._x.publish(Float64MultiArray(data=self.x))
        self._state.publish(String(data=self.state))

    def _hear(self, message):
        if message.status[0].hardware_id == "a/driver":
            self.status = message.status[0].message

    def moving(self, index=-1):
        twist = getattr(self.sent[index], "twist", self.sent[index])
        return any((twist.linear.x, twist.linear.y, twist.angular.z))

    def drives(self):
        self.node.spin_until(lambda: self.status == "driving" and self.sent and self.moving())

    def stops(self, cause):
        """The driver names the cause, and whatever is last on the wire from then on is zero."""
        self.node.spin_until(lambda: self.status == cause and not self.moving())
        count = len(self.sent)
        self.wait(0.15)
        assert not any(map(self.moving, range(count - 1, len(self.sent))))

    def wait(self, seconds):
        until = time.monotonic() + seconds
        self.node.spin_until(lambda: time.monotonic() > until)

    @contextlib.contextmanager
    def with_fault(self, **attributes):
        self.drives()
        before = {name: getattr(self, name) for name in attributes}
        vars(self).update(attributes)
        yield
        vars(self).update(before)


@contextlib.contextmanager
def driven(folder, *words, kind="Twist"):
    (folder / "one.yaml").write_text(SCENARIO)
    line = ("node", "driver", folder / "one.yaml", f"--set=drive.message={kind}", *words)
    with probe() as node, started(*line) as process:
        yield Robot(node, kind), process


def places_of(robot):
    from geometry_msgs.msg import Point
    from rclpy.qos import qos_profile_sensor_data

    places = []
    robot.node.create_subscription(Point, "/a/place", places.append, qos_profile_sensor_data)
    return lambda x, y: robot.node.spin_until(
        lambda: places and math.dist((places[-1].x, places[-1].y), (x, y)) < 1e-6
    )
