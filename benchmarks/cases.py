"""The problems on which rounds are counted. Real data comes from scikit-learn's bundled sets."""

from __future__ import annotations

from dataclasses import dataclass

import networkx as nx
import numpy as np
from sklearn import datasets

from dgt_swarm.costs.linear import LinearCost
from dgt_swarm.costs.losses import SoftHinge, Squared
from dgt_swarm.costs.paper_data import paper_points, quadratic

LOSSES = {
    "svm": SoftHinge(C=1.5, mu=3.0),
    "logistic": SoftHinge(C=1.5, mu=1.0, margin=0.0),
    "least squares": Squared(),
}


@dataclass(frozen=True)
class Case:
    cost: str
    data: str
    scale: str
    split: str
    shape: str
    robots: int

    def __str__(self) -> str:
        return f"{self.cost}, {self.data} {self.scale}, {self.split}, {self.shape} {self.robots}"

    def costs(self) -> list[LinearCost]:
        random = np.random.default_rng(self.robots)
        features, targets = self._rows(random)
        if self.scale == "standardised":
            features = (features - features.mean(axis=0)) / features.std(axis=0)
        order = random.permutation(len(targets))
        if self.split == "by label":
            order = order[np.argsort(targets[order], kind="stable")]
        shares = np.array_split(order, self.robots)
        return [LinearCost(features[rows], targets[rows], LOSSES[self.cost]) for rows in shares]

    def graph(self) -> nx.Graph:
        if self.shape == "ring":
            return nx.cycle_graph(self.robots)
        radius = np.sqrt(2.0 * np.log(self.robots) / (np.pi * self.robots))
        graphs = (nx.random_geometric_graph(self.robots, radius, seed=s) for s in range(1000))
        return next(graph for graph in graphs if nx.is_connected(graph))

    def _rows(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        rows = 10 * self.robots
        if self.data == "circle":
            points, labels = paper_points(random, rows)
            return quadratic(points), labels
        if self.data == "gaussian":
            features = random.normal(size=(rows, 8)) * np.geomspace(0.5, 5, 8) + 1
            scores = (features - 1) @ random.normal(size=8) + 2 * random.normal(size=rows)
            return features, scores if self.cost == "least squares" else np.sign(scores)
        if self.data == "diabetes":
            return datasets.load_diabetes(return_X_y=True, scaled=False)
        features, labels = getattr(datasets, "load_" + self.data.replace(" ", "_"))(return_X_y=True)
        return features, np.where(labels == 1, 1.0, -1.0)


TUNING = [
    Case("svm", "circle", "raw", "even", "ring", 5),
    Case("svm", "circle", "raw", "by label", "geometric", 20),
    Case("svm", "breast cancer", "standardised", "even", "geometric", 10),
    Case("logistic", "wine", "raw", "by label", "ring", 10),
    Case("logistic", "gaussian", "standardised", "even", "geometric", 100),
    Case("least squares", "diabetes", "standardised", "by label", "ring", 20),
    Case("least squares", "gaussian", "raw", "even", "geometric", 5),
    Case("logistic", "circle", "raw", "even", "ring", 60),
]
HELD_OUT = [
    Case("svm", "breast cancer", "raw", "by label", "geometric", 10),
    Case("svm", "gaussian", "standardised", "by label", "ring", 30),
    Case("svm", "circle", "raw", "even", "geometric", 100),
    Case("logistic", "breast cancer", "standardised", "by label", "ring", 5),
    Case("logistic", "iris", "raw", "even", "geometric", 15),
    Case("least squares", "diabetes", "raw", "even", "geometric", 40),
    Case("least squares", "gaussian", "standardised", "even", "ring", 100),
    Case("least squares", "gaussian", "standardised", "by label", "geometric", 8),
]
