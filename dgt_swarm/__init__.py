"""Robots with private data agree on the model that is best for all of it.

These names are the whole public Python API; docs/reference/python.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dgt_swarm.core.method.cost import Cost
    from dgt_swarm.errors import InputError
    from dgt_swarm.problems.model import Model, load_model
    from dgt_swarm.robot.robot import Robot
    from dgt_swarm.runs.result import Frame, Result
    from dgt_swarm.runs.run import Run, load_run
    from dgt_swarm.scenario.keys.root import Scenario
    from dgt_swarm.scenario.load import load_scenario
    from dgt_swarm.simulation.simulator import simulate
    from dgt_swarm.sweeps.sweep import sweep

__version__ = "1.0.0"
__all__ = [
    "Cost",
    "Frame",
    "InputError",
    "Model",
    "Result",
    "Robot",
    "Run",
    "Scenario",
    "load_model",
    "load_run",
    "load_scenario",
    "simulate",
    "sweep",
]

# Loaded on first use, so that a robot's process pays only for what it runs.
_HOMES = {
    "core.method.cost": ("Cost",),
    "errors": ("InputError",),
    "problems.model": ("Model", "load_model"),
    "robot.robot": ("Robot",),
    "runs.run": ("Run", "load_run"),
    "scenario.keys.root": ("Scenario",),
    "scenario.load": ("load_scenario",),
    "runs.result": ("Frame", "Result"),
    "simulation.simulator": ("simulate",),
    "sweeps.sweep": ("sweep",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"dgt_swarm.{module}"), name)
    raise AttributeError(f"module 'dgt_swarm' has no attribute '{name}'")
