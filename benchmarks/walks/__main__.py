"""The deep walks. The tests run shallow ones, and plant faults for them to find."""

import sys

import networkx as nx
from figures import table

from walks.accounts import Accounts
from walks.calm import Calms
from walks.mail import Mail
from walks.walker import walk

MODELS = {
    "Two accounts, through any 4 events": Accounts(4),
    "Mail among three robots, through any 4 moves": Mail(4),
    "`converged` on a line of four": Calms(nx.path_graph(4)),
    "`converged` on a star of four": Calms(nx.star_graph(3)),
}

reports = {what: walk(model) for what, model in MODELS.items()}
table(
    ["Walk", "States", "Fault"],
    ([what, f"{report.states:,}", report.fault or "none"] for what, report in reports.items()),
)
sys.exit(1 if any(report.fault for report in reports.values()) else 0)
