"""What RViz is sent: the shapes themselves, and the node that serves them on demand."""

import numpy as np
import pytest
import yaml
from harness import needs_ros, probe, started

from dgt_swarm.problems.model import Model
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.views.rviz import fitted_view
from dgt_swarm.views.scene import model_shapes, swarm_shapes


def group(shapes, name):
    return [shape for shape in shapes if shape.group == name and len(shape.points)]


def test_robots_show_their_state_and_links_their_weight():
    poses = {"robot_0": np.zeros(3), "robot_1": np.array([2.0, 0, 0])}
    states = {"robot_0": "converged", "robot_1": "diverged"}
    # Beside two real links: to a robot with no pose, to no robot at all, and with no weight.
    weights = [(0, 1, 0.4, 0), (1, 0, 0.1, 0), (0, 2, 0.1, 0), (0, 99, 1, 0), (1, 0, np.nan, 0)]
    shapes = list(swarm_shapes(load_scenario(), poses, states, np.array(weights)))
    green, red = group(shapes, "robots")[0].colours
    assert green[1] > green[0] and red[0] > red[1]
    assert [shape.text for shape in group(shapes, "names")] == list(poses)
    assert np.linalg.norm(group(shapes, "ranges")[0].points, axis=1) == pytest.approx(6)
    thin, thick = group(shapes, "links")
    assert (thin.points.tolist(), thick.points.tolist()) == ([[2, 0], [1, 0]], [[0, 0], [1, 0]])
    assert thin.size < thick.size


def test_a_sensed_boundary_is_drawn_where_the_model_is_zero():
    scenario = load_scenario("spill")
    problem = Problem(scenario)
    x = np.random.default_rng(0).normal(size=problem.size)
    live = {"robot_1": np.array([[2.0, 3.0, 1.0]])}
    shapes = list(model_shapes(scenario, problem, {"robot_0": x}, live))
    (boundary,) = group(shapes, "boundaries")
    assert np.abs(Model.from_problem(problem, x).scores(boundary.points)).max() < 0.03
    assert group(shapes, "samples")[0].points == pytest.approx(np.array([[2, 3]]))


def test_data_that_is_not_places_is_drawn_beside_the_arena():
    scenario = load_scenario()
    (samples,) = group(list(model_shapes(scenario, Problem(scenario), {}, {})), "samples")
    assert samples.points[:, 0].min() > scenario.motion.arena[0]


@needs_ros
def test_the_shipped_view_is_served_only_while_it_is_open():
    from nav_msgs.msg import Odometry
    from std_msgs.msg import Float64MultiArray
    from visualization_msgs.msg import Marker, MarkerArray

    keys = {"swarm": "blue", "motion.frame": "world"}
    settings = [f"--set={key}={value}" for key, value in keys.items()]
    view = yaml.safe_load(fitted_view(load_scenario(None, keys)).read_text())[
        "Visualization Manager"
    ]
    topics = [display["Topic"]["Value"] for display in view["Displays"]]
    with probe() as node, started("node", "markers", *settings) as process:
        pose = node.create_publisher(Odometry, "/robot_0/odom", 1)
        x = node.create_publisher(Float64MultiArray, "/robot_0/x", 1)
        estimate = Float64MultiArray(data=[-1.0, -1.0, 0.0, -0.5])
        node.create_timer(0.05, lambda: (pose.publish(Odometry()), x.publish(estimate)))
        node.spin_until(lambda: all(map(node.count_publishers, topics)))
        assert pose.get_subscription_count() == x.get_subscription_count() == 0

        shown = {}

        def show(message):
            for marker in message.markers:
                assert marker.header.frame_id == view["Global Options"]["Fixed Frame"]
                shown[marker.ns] = marker.action == Marker.ADD

        viewer = [node.create_subscription(MarkerArray, topic, show, 5) for topic in topics]
        node.spin_until(lambda: {"robots", "names", "field", "boundaries", "samples"} <= set(shown))
        estimate.data = [float("nan")] * 4
        node.spin_until(lambda: not shown["boundaries"])

        for subscription in viewer:
            node.destroy_subscription(subscription)
        node.spin_until(lambda: pose.get_subscription_count() == x.get_subscription_count() == 0)
        assert process.poll() is None


def test_softmax_boundaries_lie_where_the_two_best_labels_tie():
    keys = {"kind": "softmax", "columns": ["x", "y"], "labels": ["hall", "lab", "yard"]}
    scenario = load_scenario({"problem": keys})
    problem, x = Problem(scenario), np.array([1.0, 0, 5, 0, 1, 5, 0, 0, 0])
    live = {"robot_0": np.array([[9.0, 1, 0], [1, 9, 1], [1, 1, 2]])}
    shapes = list(model_shapes(scenario, problem, {"robot_0": x}, live))
    scores = np.sort(Model.from_problem(problem, x).scores(group(shapes, "boundaries")[0].points))
    assert (scores[:, -1] - scores[:, -2]).max() < 0.1
    assert len(np.unique(group(shapes, "samples")[0].colours, axis=0)) == 3
