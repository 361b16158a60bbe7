"""The floor: an rclpy node that does nothing but send and receive a robot's traffic.

Usage: floor.py events|standard INDEX ROBOTS RATE BYTES. It prints a line once it has heard every
other node, and then one a second, each with its count of ticks. A RATE of 0 is flat out: the node
ticks as soon as it has received one tick's packets.
"""

import array
import sys

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import UInt8MultiArray

try:
    from rclpy.experimental import EventsExecutor
except ImportError:
    EventsExecutor = SingleThreadedExecutor


def main(kind: str, index: int, robots: int, rate: int, size: int) -> None:
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("floor", namespace=f"floor_{index}", start_parameter_services=False)
    qos = QoSProfile(depth=4, reliability=ReliabilityPolicy.BEST_EFFORT)
    out = node.create_publisher(UInt8MultiArray, "packets", qos)
    message = UInt8MultiArray(data=array.array("B", bytes(size)))
    unheard, ticks, heard = set(range(robots)) - {index}, 0, 0

    def tick() -> None:
        nonlocal ticks
        ticks += 1
        out.publish(message)

    def report() -> None:
        if not unheard:
            print(ticks, flush=True)

    def listen(other: int) -> None:
        def hear(_: UInt8MultiArray) -> None:
            nonlocal heard
            heard += 1
            if other in unheard:
                unheard.remove(other)
                report()
            if not rate and heard % (robots - 1) == 0:
                tick()

        node.create_subscription(UInt8MultiArray, f"/floor_{other}/packets", hear, qos)

    for other in list(unheard):
        listen(other)
    node.create_timer(1 / (rate or 20), tick)  # Flat out, this only keeps the traffic from dying.
    node.create_timer(1.0, report)
    executor = EventsExecutor() if kind == "events" else SingleThreadedExecutor()
    executor.add_node(node)
    never = Future()
    while True:  # With no timeout, some builds of the events executor never fire a timer.
        executor.spin_until_future_complete(never, timeout_sec=1.0)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
