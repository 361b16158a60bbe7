"""Start poses, simulated motion, recorded paths, GPS and the keys that describe them."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from dgt_swarm.driving.arrival import arrived
from dgt_swarm.errors import InputError
from dgt_swarm.files.geodesy import east_north
from dgt_swarm.problems.problem import Problem
from dgt_swarm.scenario.load import load_scenario
from dgt_swarm.scenario.starts import start_poses
from dgt_swarm.world.motion import build_motion


def test_starts_are_as_given_or_else_apart_in_the_arena():
    given = {"robot_1": [2, 1, 0.5], "robot_2": [-3, 9]}
    poses = start_poses(load_scenario({"robots": 15, "motion": {"arena": [6, 4], "start": given}}))
    assert poses[1:3].tolist() == [[2, 1, 0.5], [-3, 9, 0]]
    drawn = np.delete(poses, [1, 2], axis=0)[:, :2]
    assert (drawn >= 0).all() and (drawn <= (6, 4)).all()
    assert pdist(poses[:, :2]).min() >= 0.6


def test_a_crowded_arena_is_shared_out_evenly():
    places = start_poses(load_scenario({"robots": 10_000}))[:, :2]
    assert np.quantile(cKDTree(places).query(places, 2)[0][:, 1], 0.01) > 0.05


def test_waypoints_depend_only_on_the_time_and_the_seed():
    first, second, other = (build_motion(load_scenario({"seed": seed})) for seed in (1, 1, 2))
    first.positions(900.0)
    assert np.array_equal(first.positions(7.5), second.positions(7.5))
    assert not np.allclose(first.positions(7.5), other.positions(7.5))


def test_waypoints_keep_their_speed_and_stay_in_the_arena_for_ever():
    scenario = load_scenario({"motion": {"arena": [3, 2], "speed": 2}})
    motion = build_motion(scenario)
    track = np.array([motion.positions(t) for t in np.arange(0, 150, 0.02)])
    speeds = np.linalg.norm(np.diff(track, axis=0), axis=2) / 0.02
    assert np.allclose(track[0], start_poses(scenario)[:, :2])
    assert speeds.max() < 2 + 1e-6 and np.median(speeds) == pytest.approx(2)
    assert (track >= 0).all() and (track <= (3, 2)).all()


@pytest.mark.parametrize("motion", ["still", "odometry", {"speed": 0}, {"engine": "gazebo"}])
def test_robots_that_are_not_moved_give_the_same_array_each_time(motion):
    built = build_motion(load_scenario({"motion": motion}))
    assert built.positions(0) is built.positions(50)


def recorded(folder, **files):
    for robot, text in files.items():
        (folder / f"{robot}.csv").write_text(text)
    paths = str(folder / "{robot}.csv")
    return load_scenario({"robots": list(files), "motion": {"kind": "recorded", "paths": paths}})


def test_recorded_paths_share_a_clock_and_hold_their_ends(tmp_path):
    scenario = recorded(
        tmp_path,
        a="Y;Time;X;heading;note\n0;1700000000;0;1,5;go\n4;1700000002;2;0;stop\n",
        b="1700000001 5 5\n1700000003 7 5\n",
        c="time,x,y\n1700000002,9,9\n",
    )
    motion = build_motion(scenario)
    assert start_poses(scenario).tolist() == [[0, 0, 1.5], [5, 5, 0], [9, 9, 0]]
    assert motion.positions(0.5).tolist() == [[0.5, 1], [5, 5], [9, 9]]
    assert motion.positions(2.5).tolist() == [[2, 4], [6.5, 5], [9, 9]]
    assert motion.positions(99).tolist() == [[2, 4], [7, 5], [9, 9]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x,y\n", "no rows"),
        ("time,x\n0,1\n", "no column 'y'"),
        ("0,1\n1,2\n", "2 columns and no header"),
        ("time,x,y\n0,0,0\n2,0,0\n1,0,0\n", "line 4.*time goes back"),
        ("time,x,y\n0,0,0\n1,nan,0\n", "line 3, column 2"),
        ("time,x,y\n0,0,0\n1e300,1,0\n", "line 3.*too large"),
    ],
)
def test_a_bad_path_is_explained(tmp_path, text, message):
    with pytest.raises(InputError, match=f"a.csv.*{message}"):
        build_motion(recorded(tmp_path, a=text))


@pytest.mark.parametrize(
    ("latitude", "east", "north"),
    [(0, 111_320, 110_574), (45, 78_847, 111_132), (-60, 55_800, 111_412)],
)
def test_gps_matches_the_published_lengths_of_a_degree(latitude, east, north):
    found = east_north(latitude + 1e-4, 7 + 1e-4, (latitude, 7))
    assert np.array(found) * 1e4 == pytest.approx((east, north), abs=1)


def test_gps_works_across_the_date_line():
    assert east_north(0, -179.9999, (0, 179.9999)) == pytest.approx((22.264, 0), abs=1e-3)


@pytest.mark.parametrize(
    ("formation", "miss", "expected"),
    [(1, 0.025, True), (1, 0.035, False), (0, 1.0, True), (0, 1.5, False), (1, np.nan, False)],
)
def test_arrival_allows_room_only_for_robots_that_share_a_goal(formation, miss, expected):
    scenario = load_scenario({"problem": {"kind": "rendezvous", "formation": formation}})
    problem, x = Problem(scenario), np.array([3.0, 4.0])
    places = np.array([problem.goal(robot, x) for robot in scenario.robots])
    places[2, 0] += miss
    assert arrived(scenario, problem, scenario.robots, x, places) is expected


def test_topics_follow_the_message_unless_they_are_named():
    keys = {
        "kind": "odometry",
        "messages": {"robot_1": "PoseWithCovarianceStamped"},
        "topics": {"robot_2": "/mocap/{robot}", "robot_3": "ekf/odom"},
    }
    scenario = load_scenario({"motion": keys})
    assert [scenario.motion.topic_of(robot) for robot in scenario.robots[:4]] == [
        "/robot_0/odom",
        "/robot_1/amcl_pose",
        "/mocap/robot_2",
        "/robot_3/ekf/odom",
    ]
    simulated = load_scenario({"motion": keys}, {"motion.engine": "pybullet"})
    assert simulated.motion.topic_of("robot_2") == "/robot_2/odom"


REAL = {"motion.kind": "odometry", "drive.kind": "waypoints"}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"motion.kind": "recorded"}, "motion.paths: must name each robot's file"),
        ({"motion.topic": "/odom"}, "motion.topic: every robot would share /odom"),
        ({"drive.topic": "cmd vel"}, "drive.topic: 'cmd vel' is not a valid topic"),
        ({"drive.topics": {"robot_0": "/v", "robot_1": "/v"}}, "also the topic of robot_0"),
        ({"motion.kind": "odometry", "motion.message": "NavSatFix"}, "motion.origin"),
        ({"motion.origin": [120, 40]}, "latitude, longitude"),
        ({"drive.kind": "waypoints"}, "nothing obeys a driver"),
        ({**REAL, "drive.kind": "goal"}, "only problem.kind: rendezvous"),
        ({**REAL, "motion.message": "NavSatFix", "motion.origin": [0, 0]}, "needs a heading"),
        ({**REAL, "motion.stale_after": "never"}, "must stop on an old pose"),
        ({**REAL, "motion.engine": "pybullet", "drive.base": "holonomic"}, "sideways"),
    ],
)
def test_a_bad_key_is_explained(overrides, message):
    with pytest.raises(InputError, match=message):
        load_scenario(None, overrides)
