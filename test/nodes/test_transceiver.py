"""Packets are read straight from ROS's serialised form, which must agree with ROS itself."""

import pytest
from harness import needs_ros

pytestmark = needs_ros


@pytest.mark.parametrize("labels", [[], ["bytes"]], ids=["plain", "with a layout"])
@pytest.mark.parametrize("length", [0, 1, 4, 449])
def test_the_payload_is_what_ros_serialised(labels, length):
    from rclpy.serialization import serialize_message
    from std_msgs.msg import MultiArrayDimension, UInt8MultiArray

    from dgt_swarm.nodes.radio.transceiver import payload

    data = bytes(index % 251 for index in range(length))
    message = UInt8MultiArray(data=list(data))
    message.layout.dim = [MultiArrayDimension(label=label, size=length) for label in labels]
    raw = serialize_message(message)
    assert payload(raw) == data
    assert payload(raw[:9]) == b""
