"""Agents joined by hand, with no simulator between them."""

import numpy as np

from dgt_swarm.core.agent import Agent
from dgt_swarm.core.method.auto import AutoRule
from dgt_swarm.core.method.cost import Cost
from dgt_swarm.core.method.paper import PaperRule

RULES = {"auto": AutoRule, "paper": lambda: PaperRule(eta=0.5)}


class Bowl(Cost):
    """|x - centre|^2, so that a group's optimum is the mean of its centres."""

    def __init__(self, *centre):
        self.centre = np.array(centre, float)
        self.size = len(centre) or 2

    def gradient(self, x):
        return 2 * (x - self.centre)


def robot(name, cost, rule="auto", nonce=0, forget_after=50, **more):
    return Agent(name, nonce, cost, RULES[rule](), forget_after=forget_after, **more)


class Air:
    """Ticks agents in lock-step. `hears(i, j)` says whether agent i gets a frame of agent j's."""

    def __init__(self, period=1):
        self.now, self._period = 0, period

    def run(self, agents, ticks, hears=lambda i, j: True):
        """Returns every frame that was sent."""
        frames = []
        for _ in range(ticks):
            self.now += self._period
            sent = [(j, data) for j, agent in enumerate(agents) for data in agent.tick(self.now)]
            for j, data in sent:
                frames.append(data)
                packet = agents[j].decode(data)
                for i, agent in enumerate(agents):
                    if i != j and agents[j].name not in agent.muted and hears(i, j):
                        agent.receive(packet)
        return frames

    def settle(self, agents, hears=lambda i, j: True, most=3000):
        """Run until all say converged."""
        frames = []
        for _ in range(most):
            frames += self.run(agents, 1, hears)
            if all(agent.state == "converged" for agent in agents):
                return frames
        raise AssertionError([agent.state for agent in agents])


def in_line(i, j):
    return abs(i - j) == 1
