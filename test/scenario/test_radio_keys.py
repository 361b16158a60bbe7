"""The keys that choose a transport."""

import pytest
import yaml

from dgt_swarm import InputError, load_scenario
from dgt_swarm.scenario.load import dump_scenario


@pytest.mark.parametrize(
    "keys",
    [
        {"transport": "udp"},
        {"transport": "udp", "address": "10.0.0.255:9000", "interface": "wlan0"},
        {"transport": "udp", "address": ["ada.local", "10.0.0.2:7701"]},
        {"transport": "serial", "device": "/dev/radio_{robot}", "baud": 9600},
    ],
)
def test_a_transport_survives_being_written_out(keys):
    scenario = load_scenario({"radio": keys})
    assert load_scenario(yaml.safe_load(dump_scenario(scenario))) == scenario
    assert scenario.radio.frame == (240 if "device" in keys else 1200)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"transport": "upd"}, "did you mean 'udp'"),
        ({"address": "10.0.0.255"}, "radio.address: .*set transport: udp"),
        ({"device": "/dev/ttyUSB0"}, "radio.device: .*set transport: serial"),
        ({"transport": "serial"}, "radio.device: name the modem"),
        ({"transport": "udp", "address": "10.0.0.256"}, "not an IPv4 address"),
        ({"transport": "udp", "address": "10.0.0.1:70000"}, "the port must be"),
        ({"transport": "udp", "address": "ff02::1"}, "must be an IPv4 address"),
        ({"transport": "udp", "address": "udp://10.0.0.1"}, "must be an IPv4 address"),
        ({"transport": "udp", "address": []}, "must be a list of 1 to"),
        ({"transport": "udp", "address": ["ada", "239.1.1.1"]}, "address.1: .*give it alone"),
        ({"transport": "udp", "interface": "/dev/wlan0"}, "must name a network interface"),
    ],
)
def test_a_bad_key_names_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        load_scenario({"radio": keys})
