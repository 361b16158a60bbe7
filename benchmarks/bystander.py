"""Someone else's software, for benchmarks/namespaces.py. It prints a line when it is ready.

Usage: bystander.py crowd | watch | flood ADDRESS | feed NUMBER...
"""

import socket
import sys
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from std_msgs.msg import Float64MultiArray


def main(job: str, *words: str) -> None:
    if job == "flood":  # A camera, which keeps the uplink's queue full for a minute.
        print(flush=True)
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
            until = time.monotonic() + 60
            while time.monotonic() < until:
                out.sendto(bytes(1400), (words[0], 9))
                time.sleep(0.01)
        return
    nodes = []
    for index in range(6 if job == "crowd" else 1):  # Each context is one DDS participant.
        (context := rclpy.Context()).init()
        nodes.append(node := rclpy.create_node(f"{job}_{index}", context=context))
    if job == "watch":
        node.create_subscription(Twist, "/robot_0/cmd_vel", print, 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", print, 10)
    if job == "feed":
        out = node.create_publisher(Float64MultiArray, "/robot_0/samples", 1)
        while not out.get_subscription_count():
            time.sleep(0.1)
        time.sleep(1)
        out.publish(Float64MultiArray(data=list(map(float, words))))
        time.sleep(1)
    print(flush=True)
    time.sleep(300)


if __name__ == "__main__":
    main(*sys.argv[1:])
