"""Wheeled robots without Gazebo: the shipped SDF model in pybullet, or ideal wheels without it."""

from __future__ import annotations

import math
from typing import Any
from xml.etree import ElementTree

import numpy as np

from dgt_swarm.arrays import Array
from dgt_swarm.files.scratch import scratch_file
from dgt_swarm.scenario.keys.root import Scenario
from dgt_swarm.scenario.starts import start_poses
from dgt_swarm.world.gazebo import shipped_model


class Bullet:
    """Rigid bodies with mass, friction, torque limits and contact. Needs pybullet."""

    def __init__(self, scenario: Scenario) -> None:
        import pybullet

        self._api, self._client = pybullet, pybullet.connect(pybullet.DIRECT)
        self._call("setGravity", 0, 0, -9.8)
        self._call("setTimeStep", scenario.gazebo.step)
        plane = self._call("createCollisionShape", pybullet.GEOM_PLANE)
        ground = self._call("createMultiBody", 0, plane)
        self._bodies = self._spawn(start_poses(scenario))
        self._robot_of = {body: robot for robot, body in enumerate(self._bodies)}

        self._half_track = _model_number("wheel_separation") / 2
        self._wheel_radius = _model_number("wheel_radius")
        self._torque = _model_number("effort")
        count = self._call("getNumJoints", self._bodies[0])
        links = [self._call("getJointInfo", self._bodies[0], j)[12].decode() for j in range(count)]
        self._wheels = [links.index("left_wheel"), links.index("right_wheel")]

        # pybullet does not read friction from SDF, and adds a drag of its own.
        frictions = [_model_number(f"link[@name='{link}']//mu") for link in links]
        self._call("changeDynamics", ground, -1, lateralFriction=1)
        for robot, body in enumerate(self._bodies):
            self._call("changeDynamics", body, -1, linearDamping=0, angularDamping=0)
            for link, friction in enumerate(frictions):
                self._call("changeDynamics", body, link, lateralFriction=friction)
            self.command(robot, 0, 0)

    def _spawn(self, starts: Array) -> list[int]:
        # pybullet wants a model inside a world, and misplaces its links if it has a pose there.
        root = ElementTree.parse(shipped_model()).getroot()
        world = ElementTree.Element("world", name="world")
        world.extend([root[0]] * len(starts))
        root[:] = [world]
        path = scratch_file("world.sdf", ElementTree.tostring(root, encoding="unicode"))
        bodies = list(self._call("loadSDF", str(path)))
        for body, (x, y, heading) in zip(bodies, starts, strict=True):
            (_, _, height), _ = self._call("getBasePositionAndOrientation", body)
            facing = self._api.getQuaternionFromEuler([0, 0, heading])
            self._call("resetBasePositionAndOrientation", body, [x, y, height], facing)
        return bodies

    def _call(self, function: str, *args: Any, **keywords: Any) -> Any:
        # pybullet's own client class does this too, but prints to standard output.
        return getattr(self._api, function)(*args, **keywords, physicsClientId=self._client)

    def command(self, robot: int, forward: float, turn: float) -> None:
        """Set a velocity. As in Gazebo, it holds until the next one."""
        rims = (forward - turn * self._half_track, forward + turn * self._half_track)
        self._call(
            "setJointMotorControlArray",
            self._bodies[robot],
            self._wheels,
            self._api.VELOCITY_CONTROL,
            targetVelocities=[rim / self._wheel_radius for rim in rims],
            forces=[self._torque] * 2,
        )

    def step(self) -> set[tuple[int, int]]:
        """Advance one step, and return the pairs of robots that touch."""
        self._call("stepSimulation")
        touching = set()
        for point in self._call("getContactPoints"):
            first, second, gap = (
                self._robot_of.get(point[1]),
                self._robot_of.get(point[2]),
                point[8],
            )
            if first is not None and second is not None and gap < 1e-3:
                touching.add((min(first, second), max(first, second)))
        return touching

    def state(self, robot: int) -> tuple[float, float, float, float, float]:
        """x, y, heading, forward speed and turn rate."""
        (x, y, _), facing = self._call("getBasePositionAndOrientation", self._bodies[robot])
        (vx, vy, _), (_, _, turn) = self._call("getBaseVelocity", self._bodies[robot])
        heading = self._api.getEulerFromQuaternion(facing)[2]
        return x, y, heading, vx * math.cos(heading) + vy * math.sin(heading), turn

    def close(self) -> None:
        self._call("disconnect")


class Ideal:
    """Wheels that obey at once and never slip. Robots that touch pass through each other."""

    def __init__(self, scenario: Scenario) -> None:
        starts = start_poses(scenario)
        self._width = _model_number("wheel_separation") + 2 * _model_number("wheel_radius")
        self._step = scenario.gazebo.step
        self._places = starts[:, 0] + 1j * starts[:, 1]
        self._headings = starts[:, 2].copy()
        self._commands = np.zeros((len(starts), 2))

    def command(self, robot: int, forward: float, turn: float) -> None:
        self._commands[robot] = forward, turn

    def step(self) -> set[tuple[int, int]]:
        travel, turn = self._commands.T * self._step
        self._places += travel * np.exp(1j * (self._headings + turn / 2))
        self._headings += turn
        near = np.abs(self._places - self._places[:, None]) < self._width
        return {(int(first), int(second)) for first, second in np.argwhere(np.triu(near, 1))}

    def state(self, robot: int) -> tuple[float, float, float, float, float]:
        place, (forward, turn) = complex(self._places[robot]), self._commands[robot].tolist()
        return (
            place.real,
            place.imag,
            math.remainder(self._headings[robot], math.tau),
            forward,
            turn,
        )

    def close(self) -> None:
        pass


def _model_number(path: str) -> float:
    return float(ElementTree.parse(shipped_model()).findtext(f".//{path}", "nan"))
