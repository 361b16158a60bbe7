"""The driver in its own process, with this test as its robot and its base."""

import math
import os
import signal

import pytest
from chassis import driven, places_of
from harness import needs_ros, started

pytestmark = needs_ros


def test_each_fault_stops_the_base_until_it_clears(tmp_path):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64

    from dgt_swarm.nodes.common.topics import LATCHED

    broken = Odometry()
    broken.pose.pose.position.x = math.nan
    with driven(tmp_path) as (robot, process):
        for fault, cause in [
            ({"pose": None}, "stale pose on /a/odom"),
            ({"pose": broken}, "stale pose on /a/odom"),
            ({"state": "diverged"}, "the estimate diverged"),
            ({"state": "infeasible"}, "the problem is infeasible"),
            ({"x": [math.inf, 0.0]}, "the estimate diverged"),
            ({"x": [1.0]}, "the estimate diverged"),
            ({"x": None}, "stale estimate on /a/x"),
        ]:
            with robot.with_fault(**fault):
                robot.stops(cause)
        robot.drives()
        robot.node.create_publisher(Float64, "/swarm/time", LATCHED).publish(Float64(data=101.0))
        robot.stops("parked")
        process.terminate()
        assert process.communicate()[1].count("hold no finite position") == 1


def test_a_stop_request_holds_until_it_is_lifted_even_if_it_came_first(tmp_path):
    from std_msgs.msg import Bool

    from dgt_swarm.nodes.common.topics import LATCHED

    with driven(tmp_path) as (robot, _):
        everyone = robot.node.create_publisher(Bool, "/swarm/stop", LATCHED)
        everyone.publish(Bool(data=True))
        own = robot.node.create_publisher(Bool, "/a/stop", 1)
        robot.node.spin_until(lambda: robot.sent and own.get_subscription_count())
        robot.stops("stop requested on /swarm/stop by /probe")
        everyone.publish(Bool(data=False))
        robot.drives()
        own.publish(Bool(data=True))
        robot.stops("stop requested on /a/stop by /probe")


def requester(robot, name, topic, qos=10):
    """A node of its own with one publisher, which every subscription that can hear it does."""
    import rclpy
    from std_msgs.msg import Bool

    node = rclpy.create_node(name, context=robot.node.context)
    out = node.create_publisher(Bool, topic, qos)
    robot.node.spin_until(lambda: out.get_subscription_count() >= 3)
    robot.wait(0.3)
    return node, lambda stop: out.publish(Bool(data=stop))


def stands_for(robot, seconds, naming):
    robot.node.spin_until(lambda: naming in robot.status and not robot.moving())
    count = len(robot.sent)
    robot.wait(seconds)
    assert not any(map(robot.moving, range(count - 1, len(robot.sent))))


@pytest.mark.parametrize(("topic", "executor"), [("/a/stop", ""), ("/swarm/stop", "standard")])
def test_a_bumper_releases_neither_a_button_nor_a_dead_one(tmp_path, monkeypatch, topic, executor):
    monkeypatch.setenv("DGT_SWARM_EXECUTOR", executor)
    with driven(tmp_path) as (robot, _):
        _bumper, bump = requester(robot, "bumper", topic)
        button, press = requester(robot, "button", topic)
        down = False
        robot.node.create_timer(0.02, lambda: bump(False))
        repeating = robot.node.create_timer(0.4, lambda: press(down))
        robot.drives()
        down = True
        stands_for(robot, 1.0, "/button")
        down = False
        robot.drives()
        down = True
        stands_for(robot, 0.5, "/button")
        repeating.cancel()
        button.destroy_node()
        stands_for(robot, 0.7, "/button (gone)")
        _terminal, say = requester(robot, "terminal", topic)
        say(False)
        robot.drives()


def test_a_driver_that_starts_again_never_moves_under_a_latched_or_a_repeated_stop(tmp_path):
    from dgt_swarm.nodes.common.topics import LATCHED

    with driven(tmp_path) as (robot, first):
        _bumper, bump = requester(robot, "bumper", "/a/stop")
        _key, turn = requester(robot, "key", "/a/stop", LATCHED)
        _button, press = requester(robot, "button", "/swarm/stop")
        robot.node.create_timer(0.02, lambda: bump(False))
        turn(True)
        stands_for(robot, 0.3, "/key")
        first.kill()
        first.wait()
        count, down = len(robot.sent), True
        robot.node.create_timer(1.0, lambda: press(down))
        with started(*first.args[3:]):
            stands_for(robot, 0.3, "on /a/stop by /key; stop requested on /swarm/stop by /button")
            down = False
            robot.stops("stop requested on /a/stop by /key")
            assert not any(map(robot.moving, range(count, len(robot.sent))))
            turn(False)
            robot.drives()


@pytest.mark.parametrize(
    ("number", "kind"), [(signal.SIGINT, "Twist"), (signal.SIGTERM, "TwistStamped")]
)
def test_a_signal_leaves_zero_last_on_the_wire(tmp_path, number, kind):
    with driven(tmp_path, kind=kind) as (robot, process):
        robot.drives()
        process.send_signal(number)
        robot.node.spin_until(lambda: process.poll() is not None)
        robot.stops("shutting down")
        assert process.returncode == 0


def test_the_driver_follows_simulated_time_through_a_pause_and_a_reset(tmp_path):
    with driven(tmp_path, "--ros-args", "-p", "use_sim_time:=true") as (robot, _):
        robot.node.spin_until(lambda: robot.sent)
        robot.stops("waiting for /clock")
        robot.clock = 1000 * 10**9
        with robot.with_fault(clock_step=0):
            robot.stops("waiting for /clock")
        # The pose was heard "in the future", which must not count as fresh.
        robot.drives()
        pose, robot.pose, robot.clock_step = robot.pose, None, 0
        robot.wait(0.3)
        robot.clock, robot.clock_step = 0, 20_000_000
        robot.stops("stale pose on /a/odom")
        robot.pose = pose
        robot.drives()


def test_a_robot_that_is_not_listed_is_found_and_avoided(tmp_path):
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64MultiArray

    stranger = Odometry()
    stranger.pose.pose.position.x = 0.39
    with driven(tmp_path) as (robot, _):
        robot.drives()
        robot.node.create_publisher(Float64MultiArray, "/b/x", 1)
        out = robot.node.create_publisher(Odometry, "/b/odom", 1)
        robot.node.create_timer(0.05, lambda: out.publish(stranger))
        robot.node.spin_until(lambda: robot.sent[-1].linear.x == 0 and robot.sent[-1].angular.z < 0)
        robot.wait(0.3)
        assert robot.sent[-1].linear.x == 0 and robot.sent[-1].angular.z < 0


def test_a_best_effort_stop_is_heard_behind_busy_subscriptions(tmp_path, monkeypatch):
    from rclpy.qos import qos_profile_sensor_data
    from std_msgs.msg import Bool

    monkeypatch.setenv("DGT_SWARM_EXECUTOR", "standard")
    with driven(tmp_path) as (robot, _):
        robot.drives()
        robot.node.create_timer(0.002, robot._speak)
        stop = robot.node.create_publisher(Bool, "/a/stop", qos_profile_sensor_data)
        robot.node.create_timer(0.1, lambda: stop.publish(Bool(data=True)))
        robot.stops("stop requested on /a/stop by /probe")


def test_in_a_whole_run_the_driver_waits_for_the_start(tmp_path):
    from std_msgs.msg import Float64

    from dgt_swarm.nodes.common.topics import LATCHED

    with driven(tmp_path, f"--parent={os.getpid()}") as (robot, _):
        robot.node.spin_until(lambda: robot.sent)
        robot.stops("waiting for /swarm/time")
        assert not any(map(robot.moving, range(len(robot.sent))))
        robot.node.create_publisher(Float64, "/swarm/time", LATCHED).publish(Float64(data=0.0))
        robot.drives()


@pytest.mark.parametrize(("first", "place"), [("true", (1, 2)), ("false", (1, 5))])
def test_odometry_may_begin_anywhere_and_a_reset_stops_the_base_for_good(tmp_path, first, place):
    keys = f"relative: true, from_first_pose: {first}, start: {{a: [1, 2, {math.pi / 2}]}}"
    with driven(tmp_path, f"--set=motion={{{keys}}}") as (robot, process):
        robot.pose.pose.pose.position.x = 3.0
        places_of(robot)(*place)
        robot.drives()
        robot.pose.pose.pose.position.x = 0.0
        robot.stops("the pose jumped on /a/odom")
        robot.wait(1.1)
        robot.stops("the pose jumped on /a/odom")
        process.terminate()
        log = process.communicate()[1]
    assert log.count("set motion.from_first_pose") == (first == "false")
    assert log.count("by 3.00 m") == 1


def test_one_fix_from_amcl_is_carried_forward_by_odometry(tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    from dgt_swarm.nodes.common.topics import LATCHED

    fix = PoseWithCovarianceStamped()
    fix.pose.pose.position.x = 2.0
    fix.pose.pose.orientation.z = fix.pose.pose.orientation.w = math.sqrt(0.5)
    with driven(tmp_path, "--set=motion.message=PoseWithCovarianceStamped") as (robot, _):
        robot.node.create_publisher(type(fix), "/a/amcl_pose", LATCHED).publish(fix)
        odometry, is_at = robot.pose.pose.pose.position, places_of(robot)
        odometry.x = 7.0
        robot.drives()
        robot.wait(0.6)
        odometry.x = 7.125
        is_at(2, 0.125)
        odometry.x = 0.0  # A reset moves nothing, and the next fix would mend any error.
        robot.stops("the pose jumped on /a/odom")
        robot.drives()
        odometry.x = 0.125
        is_at(2, 0.25)
        with robot.with_fault(pose=None):
            robot.stops("stale pose on /a/amcl_pose")


def test_of_a_robot_with_a_driver_only_the_place_is_pulled(tmp_path):
    from geometry_msgs.msg import Point

    with driven(tmp_path, "--set=robots=[a, b]") as (robot, _):
        out = robot.node.create_publisher(Point, "/b/place", 1)
        robot.node.create_timer(0.05, lambda: out.publish(Point(x=0.39)))
        robot.node.spin_until(lambda: robot.status == "driving" and robot.sent[-1].angular.z < 0)
        robot.wait(1.2)
        assert robot.sent[-1].linear.x == 0
        pulled = robot.node.get_subscriber_names_and_types_by_node("driver", "/a")
    assert {topic for topic, _ in pulled if not topic.startswith("/a/")} == {
        "/b/place",
        "/swarm/stop",
        "/swarm/time",
    }
