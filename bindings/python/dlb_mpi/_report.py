"""What a call did. The fields are those of the command's JSON report, but for its own checks."""

import json
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Loads:
    """How load is spread over the ranks. With several weights, the figures are the worst one's."""

    max: float
    min: float
    mean: float
    discrepancy: float
    imbalance: float
    cut: float | None = None
    max_rank_cut: float | None = None
    max_neighbours: int | None = None
    imbalances: list[float] = field(default_factory=list)
    cut_across_nodes: float | None = None
    pieces: int | None = None


@dataclass(frozen=True)
class Seconds:
    """The slowest rank's times."""

    plan: float
    migrate: float


@dataclass(frozen=True)
class Round:
    """Where things stood after one round of planning."""

    discrepancy: float
    imbalance: float
    task_hops: int
    payload_bytes: int
    control_bytes: int


@dataclass(frozen=True)
class Split:
    """A task that is too heavy for a good balance, and the fewest pieces to make of it."""

    id: int
    pieces: int


@dataclass(frozen=True)
class Rebalancing:
    """Why `end_step` made a plan: for `imbalance`, the `cut` or a `limit`. And what it expects of it."""

    cause: str
    seconds_saved_a_step: float
    steps: float
    seconds_spent: float
    to_split: list[Split]


@dataclass(frozen=True)
class Report:
    """The outcome of a call, the same on every rank but for its times."""

    algo: str
    seed: int
    ranks: int
    nodes: int
    tasks: int
    colours: int
    rounds: int
    stop_reason: str
    initial: Loads
    final: Loads
    imbalance_floor: float
    tasks_moved: int
    weight_moved: float
    bytes_moved: int
    bytes_within_nodes: int
    bytes_across_nodes: int
    task_hops: int
    payload_bytes: int
    control_bytes: int
    seconds: Seconds
    history: list[Round] = field(repr=False)
    warnings: list[str]
    blocks_copied: int | None = None
    block_bytes_copied: int | None = None
    links_derived: bool = False
    rebalancing: Rebalancing | None = None


def read_report(text: str) -> Report:
    fields = json.loads(text)
    fields.update(
        initial=Loads(**fields["initial"]),
        final=Loads(**fields["final"]),
        seconds=Seconds(**fields["seconds"]),
        history=[Round(**entry) for entry in fields["history"]],
    )
    if why := fields.get("rebalancing"):
        fields["rebalancing"] = Rebalancing(**why | {"to_split": [Split(**each) for each in why["to_split"]]})
    return Report(**fields)
