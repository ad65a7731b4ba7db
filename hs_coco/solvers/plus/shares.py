"""Share the budget among the arms, by the rank of the best minimum that each has found."""

from collections.abc import Sequence

from hs_coco.solvers.plus.improviser import Harmony

SHARES = (1.0, 0.3, 0.15, 0.15)  # none is starved, since the ranking can mislead


class Shares:
    def __init__(self, arms: Sequence[str]) -> None:
        self.spent = dict.fromkeys(arms, 0)
        self.records: dict[str, tuple[float, float]] = {}

    def credit(self, arm: str, evaluations: int, found: Harmony) -> None:
        if arm in self.spent:
            self.spent[arm] += evaluations
            self.records[arm] = min(self.records.get(arm, found.rank), found.rank)

    def choose(self) -> str:
        """Try each arm once. After that, take the one that is furthest below its share."""
        for arm in self.spent:
            if arm not in self.records:
                return arm
        share = dict(zip(sorted(self.spent, key=self.records.__getitem__), SHARES, strict=False))
        return min(self.spent, key=lambda arm: self.spent[arm] / share[arm])
