"""The driver hands its goals to a real rclpy action server, which takes them as Nav2 does."""

import importlib.util
import math

import pytest
from chassis import driven
from harness import needs_ros

pytestmark = [
    needs_ros,
    pytest.mark.skipif(not importlib.util.find_spec("test_msgs"), reason="needs test_msgs"),
]

NAV2 = "--set=drive.output=goal_pose"


class Server:
    """Each pose on the topic becomes a goal of its own action, and replaces the running one."""

    def __init__(self, node):
        from geometry_msgs.msg import PoseStamped
        from rclpy.action import ActionClient, ActionServer, CancelResponse
        from test_msgs.action import Fibonacci

        self.node, self.poses, self.goal, self.cancels = node, [], None, 0
        self._kind, self._endings = Fibonacci, {}
        self._server = ActionServer(
            node,
            Fibonacci,
            "/a/navigate_to_pose",
            self._execute,
            handle_accepted_callback=self._accept,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        self._client = ActionClient(node, Fibonacci, "/a/navigate_to_pose")
        node.create_subscription(PoseStamped, "/a/goal_pose", self._hear, 10)
        node.create_timer(0.02, self._obey)

    def start(self):
        self._client.send_goal_async(self._kind.Goal())

    def end(self, how):
        goal, self.goal = self.goal, None
        self._endings[bytes(goal.goal_id.uuid)] = how
        goal.execute()

    def runs(self, x, y):
        self.node.spin_until(lambda: self.goal and self.places()[-1:] == [(x, y)])

    def places(self):
        return [(pose.pose.position.x, pose.pose.position.y) for pose in self.poses]

    def _hear(self, pose):
        self.poses.append(pose)
        self.start()

    def _accept(self, goal):
        if self.goal:
            self.end("abort")
        self.goal = goal

    def _obey(self):
        if self.goal and self.goal.is_cancel_requested:
            self.cancels += 1
            self.end("canceled")

    def _execute(self, goal):
        getattr(goal, self._endings.pop(bytes(goal.goal_id.uuid)))()
        return self._kind.Result()


def says(robot, status):
    robot.node.spin_until(lambda: robot.status.startswith(status))


def test_a_steady_estimate_becomes_one_goal_which_each_cause_to_stop_cancels(tmp_path):
    from std_msgs.msg import Bool

    with driven(tmp_path, NAV2) as (robot, process):
        says(robot, "waiting for Nav2; no navigator takes goals on /a/goal_pose")
        stop = robot.node.create_publisher(Bool, "/swarm/stop", 1)
        drift = robot.node.create_timer(0.02, lambda: setattr(robot, "x", [robot.x[0] + 0.1, 0.0]))
        server = Server(robot.node)
        says(robot, "waiting for a steady goal")
        robot.wait(2.2)
        drift.cancel()
        robot.x = [0.0, 4.0]
        server.runs(0, 4)
        robot.x = [0.1, 4.0]
        robot.wait(2.2)
        [goal] = server.poses
        assert (goal.header.frame_id, goal.header.stamp.sec) == ("map", 0)
        assert goal.pose.orientation.z == pytest.approx(math.sqrt(0.5))

        def cancelled_for(cause):
            says(robot, cause)
            robot.node.spin_until(lambda: not server.goal)

        stop.publish(Bool(data=True))
        cancelled_for("stop requested")
        stop.publish(Bool(data=False))
        server.runs(0.1, 4)
        pose, robot.pose = robot.pose, None
        cancelled_for("stale pose")
        robot.pose = pose
        server.runs(0.1, 4)
        process.terminate()
        cancelled_for("shutting down")
        robot.wait(0.1)
        assert server.cancels == 3
        assert not robot.sent and not robot.node.count_publishers("/a/cmd_vel")


def test_waypoints_go_out_in_turn_and_another_senders_goal_is_left_alone(tmp_path):
    route = "--set=drive={kind: waypoints, waypoints: {a: [[1, 0], [2, 0], [3, 0]]}}"
    with driven(tmp_path, NAV2, route) as (robot, _):
        server = Server(robot.node)
        server.runs(1, 0)
        server.end("succeed")
        server.runs(2, 0)
        server.end("abort")
        server.runs(3, 0)
        robot.wait(0.2)
        server.start()
        says(robot, "waiting for someone else's goal")
        robot.state = "diverged"
        says(robot, "the estimate diverged")
        robot.wait(0.7)
        assert server.goal and not server.cancels
        robot.state = "converging"
        server.end("succeed")
        robot.node.spin_until(lambda: server.goal)
        assert server.places()[-1] == (3, 0)
