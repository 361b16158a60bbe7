"""Each kind of pose message, through the real topology manager, gives the right neighbours."""

import math

from harness import needs_ros, probe, started

pytestmark = needs_ros

# A chain along x: each robot is 9 m from the next, and only neighbours in it are in range.
SCENARIO = """
robots: [wheels, mocap, amcl, gps]
radio: {range: 10}
motion:
  kind: odometry
  relative: true
  start: {wheels: [-18, 20, -1.5707963]}
  messages: {mocap: PoseStamped, amcl: PoseWithCovarianceStamped, gps: NavSatFix}
  topics: {mocap: /vrpn/body_7/pose}
  origin: [45, 7]
"""
CHAIN = {(0, 1), (1, 2), (2, 3)}
METRES_EAST_IN_A_DEGREE = 78_847


def test_each_pose_type_gives_the_right_neighbours(tmp_path):
    from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
    from nav_msgs.msg import Odometry
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import NavSatFix
    from std_msgs.msg import Float64MultiArray

    wheels, mocap, amcl = Odometry(), PoseStamped(), PoseWithCovarianceStamped()
    wheels.pose.pose.position.x = 20.0
    mocap.pose.position.x = -9.0
    gps = NavSatFix(latitude=45.0, longitude=7 + 9 / METRES_EAST_IN_A_DEGREE)
    gps.status.status = 0
    said = {"/wheels/odom": wheels, "/vrpn/body_7/pose": mocap, "/amcl/amcl_pose": amcl}
    said["/gps/fix"] = gps

    (tmp_path / "mixed.yaml").write_text(SCENARIO)
    with probe() as node, started("node", "topology", tmp_path / "mixed.yaml") as manager:
        out = {
            t: node.create_publisher(type(m), t, qos_profile_sensor_data) for t, m in said.items()
        }
        node.create_timer(0.05, lambda: [out[t].publish(message) for t, message in said.items()])
        tables = []
        node.create_subscription(Float64MultiArray, "/swarm/weights", tables.append, 10)

        def links_become(expected):
            both_ways = expected | {pair[::-1] for pair in expected}
            tables.clear()
            node.spin_until(lambda: tables and links(tables[-1].data) == both_ways)

        links_become(CHAIN)
        gps.longitude = 7 - 9 / METRES_EAST_IN_A_DEGREE
        wheels.pose.pose.position.y = 27.0
        links_become({(0, 2), (1, 2), (1, 3), (2, 3)})
        # A lost fix and a broken quaternion are no poses, so those robots go stale.
        gps.status.status = -1
        mocap.pose.orientation.w = math.nan
        links_become({(0, 2)})
        manager.terminate()
        log = manager.communicate()[1]
    assert log.count("report no GPS fix") == log.count("hold no unit quaternion") == 1


def test_the_pose_that_amcl_kept_is_heard_by_a_latecomer():
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from std_msgs.msg import Float64MultiArray

    from dgt_swarm.nodes.common.topics import LATCHED

    motion = "motion={kind: odometry, message: PoseWithCovarianceStamped, stale_after: never}"
    with probe() as node:
        for robot in ("robot_0", "robot_1"):
            out = node.create_publisher(PoseWithCovarianceStamped, f"/{robot}/amcl_pose", LATCHED)
            out.publish(PoseWithCovarianceStamped())
        tables = []
        node.create_subscription(Float64MultiArray, "/swarm/weights", tables.append, 10)
        with started("node", "topology", "--robots=2", "--set", motion):
            node.spin_until(lambda: tables and tables[-1].data)
    assert links(tables[-1].data) == {(0, 1), (1, 0)}


def links(flat):
    return set(zip(flat[0::4], flat[1::4], strict=True))
