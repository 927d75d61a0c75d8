"""A problem as the solvers see it: indices, and quantities and costs scaled to be near 1 and 100.

A tank is described by its *reserve*: a consumer's stock above its minimum, or a supplier's room below its maximum.
Either way time drains the reserve and a ship's pumping restores it, so one set of rows serves both kinds of port.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from keelway.planners.fleet.problem import FleetProblem, OpenSea, Point, VariableSpeed
from keelway.planners.fleet.tree import Tree

_FIXED_SPEED = VariableSpeed(slowest=1, fastest=1)
# What a shipload beyond a tank's limits costs in the search for the plan that breaks them least.
BREACH_COST = 1e5


class ShipClass(NamedTuple):
    """All that tells ships apart once they have left their starting places."""

    capacity: float
    speed: float
    cost_factor: float
    idle_reward: float


class Start(NamedTuple):
    place: int
    at_sea: bool
    ready: float
    load: float


@dataclass(frozen=True, eq=False)
class Passage:
    """A leg as one class of ship sails it. `days` and `cost` are at the usual speed."""

    days: float
    cost: float
    idle_reward: float
    speeds: VariableSpeed

    @property
    def shortest(self) -> float:
        return self.days / self.speeds.fastest

    @property
    def longest(self) -> float:
        return self.days / self.speeds.slowest

    @property
    def flexible(self) -> bool:
        return self.longest > self.shortest

    def sailing_cost(self, days: float) -> float:
        """Equation 6.3."""
        share = self.speeds.fuel_share
        return self.cost * (1 - share + share * (self.days / days) ** self.speeds.exponent) if days else 0.0

    def price(self, days: float) -> float:
        """The sailing cost and the idle reward forgone. It is convex in `days`."""
        return self.sailing_cost(days) + self.idle_reward * days

    def tangent(self, days: float) -> tuple[float, float]:
        """The intercept and slope of the line that touches `price` at `days`."""
        fuel = self.cost * self.speeds.fuel_share * (self.days / days) ** self.speeds.exponent
        slope = self.idle_reward - self.speeds.exponent * fuel / days
        return self.price(days) - slope * days, slope

    def easy_days(self, within: float = math.inf) -> float:
        """The days, up to `within`, at which the price is least."""
        best, power = self.longest, self.speeds.exponent
        if self.idle_reward and self.days:
            fuel = self.cost * self.speeds.fuel_share
            best = self.days * (power * fuel / (self.idle_reward * self.days)) ** (1 / (power + 1))
        return max(self.shortest, min(best, self.longest, within))

    def cheapest(self, within: float = math.inf) -> float:
        return self.price(self.easy_days(within))


class Instance:
    """Places are the ports, then the ships' positions at sea, then the central points."""

    def __init__(self, problem: FleetProblem, *, daily: bool, central_points: Sequence[Point] = ()) -> None:
        self.problem, self.daily, self.tree = problem, daily, Tree(problem.scenarios)
        self.period = problem.period_days
        self.unit = max(ship.capacity for ship in problem.ships)
        self.money = float(np.mean([leg.cost for leg in problem.legs] or [0])) / 100 or 1.0
        self.speeds = _FIXED_SPEED if daily else problem.variable_speed or _FIXED_SPEED
        self._read_tanks()
        adrift = list(dict.fromkeys(ship.position for ship in problem.ships if ship.position))
        self.positions = [port.position for port in problem.ports] + adrift + list(central_points)
        self.central = range(len(self.ports) + len(adrift), len(self.positions))
        self.open_sea = open_sea(problem) if problem.diverting or len(self.positions) > len(self.ports) else None
        self._read_ships(adrift)
        self.passages = [self._passages(ship_class) for ship_class in self.classes]
        days = sum(self.tree.probability) * self.period
        self.base_cost = -sum(
            self.classes[kind].idle_reward * (days - start.ready)
            for kind, start in zip(self.class_of, self.starts, strict=True)
        )
        """The cost of doing nothing. Each day that a ship works then costs it its idle reward."""

    def _read_tanks(self) -> None:
        ports, unit = self.problem.ports, self.unit
        self.ports = range(len(ports))
        self.supplies = np.array([port.kind == "supplier" for port in ports])
        self.span = np.array([port.max - port.min for port in ports]) / unit
        stock = np.array([port.stock - port.min for port in ports]) / unit
        self.reserve = np.where(self.supplies, self.span - stock, stock)
        rates = [[node.demand.get(port.name, port.rate or 0) for port in ports] for node in self.tree.scenarios]
        self.drain = np.array(rates) / unit
        """Per day, by node and port."""
        self.pump_days = np.array([unit / port.pump_rate if port.pump_rate and not self.daily else 0 for port in ports])

    def _read_ships(self, adrift: list[Point]) -> None:
        problem, index = self.problem, {port.name: place for place, port in enumerate(self.problem.ports)}
        kinds, self.starts = [], []
        for ship in problem.ships:
            reward = problem.idle_reward if ship.idle_reward is None else ship.idle_reward
            kinds.append(ShipClass(ship.capacity / self.unit, ship.speed_factor, ship.cost_factor, reward / self.money))
            place = len(index) + adrift.index(ship.position) if ship.position else index[ship.at or ""]
            ready = self._rounded(ship.arrives_in or 0)
            self.starts.append(Start(place, ship.arrives_in is not None, ready, ship.load / self.unit))
        self.classes = list(dict.fromkeys(kinds))
        self.class_of = [self.classes.index(kind) for kind in kinds]

    def _rounded(self, days: float) -> float:
        return math.ceil(days - 1e-9) if self.daily else days

    def passage(self, ship_class: ShipClass, days: float, cost: float) -> Passage:
        """The passage of a leg that the file would give as `days` and `cost`."""
        days = max(self._rounded(days / ship_class.speed), 1 if self.daily else 1e-9)
        return Passage(days, cost * ship_class.cost_factor / self.money, ship_class.idle_reward, self.speeds)

    def sea_passage(self, ship_class: ShipClass, distance: float) -> Passage:
        assert self.open_sea
        days = distance / self.open_sea.speed
        return self.passage(ship_class, days, days * self.open_sea.cost)

    def _passages(self, ship_class: ShipClass) -> list[dict[int, Passage]]:
        """For each place, the passage to each place that a ship may sail to from it."""
        index = {port.name: place for place, port in enumerate(self.problem.ports)}
        ways: list[dict[int, Passage]] = [{} for _ in self.positions]
        for leg in self.problem.legs:
            a, b = index[leg.origin], index[leg.destination]
            ways[a][b] = ways[b][a] = self.passage(ship_class, leg.days, leg.cost)
        for point in range(len(self.ports), len(self.positions)):
            for port in self.ports:
                distance = math.dist(self.positions[point] or (), self.positions[port] or ())
                ways[point][port] = self.sea_passage(ship_class, distance)
                if point in self.central:
                    ways[port][point] = ways[point][port]
        return ways

    @property
    def extended(self) -> bool:
        """Whether ships choose their speeds or may divert."""
        return bool(self.central) or self.speeds.slowest < self.speeds.fastest

    def may_buy(self, port: int) -> bool:
        return self.problem.shortage_cost is not None and not self.supplies[port]

    def relief_cost(self, node: int, port: int, elastic: bool, day: float = 0) -> float | None:
        """What it costs to restore a tank's reserve without a ship, or None if that cannot be done."""
        if self.may_buy(port):
            return self.tree.probability[node] * (self.problem.shortage_cost or 0) * self.unit / self.money
        return BREACH_COST * self.urgency(self.tree.depth[node] * self.period + day) if elastic else None

    def urgency(self, day: float) -> float:
        """An early breach counts a little more, so that the day named is as late as it can be."""
        return 1.2 - 0.2 * day / ((max(self.tree.depth) + 1) * self.period)

    def along(self, leaf: int) -> "Instance":
        """The problem in which the scenario that ends at `leaf` is certain."""
        certain = [self.tree.scenarios[node].model_copy(update={"probability": 1}) for node in self.tree.path(leaf)]
        points = [self.positions[place] or (0, 0) for place in self.central]
        return Instance(self.problem.model_copy(update={"scenarios": certain}), daily=self.daily, central_points=points)

    def with_a_class_for_each_ship(self) -> "Instance":
        apart = copy.copy(self)
        apart.classes = [self.classes[kind] for kind in self.class_of]
        apart.passages = [self.passages[kind] for kind in self.class_of]
        apart.class_of = list(range(len(self.starts)))
        return apart

    def like_ships(self) -> list[list[int]]:
        """The ships of each class."""
        return [[ship for ship, own in enumerate(self.class_of) if own == kind] for kind in range(len(self.classes))]

    def single_ships(self) -> list[list[int]]:
        return [[ship] for ship in range(len(self.starts))]


def open_sea(problem: FleetProblem) -> OpenSea:
    """As given, or so slow and dear that no way through a point at sea beats a leg."""
    if problem.open_sea:
        return problem.open_sea
    at = {port.name: port.position or (0, 0) for port in problem.ports}
    measured = [(leg, length) for leg in problem.legs if (length := math.dist(at[leg.origin], at[leg.destination]))]
    speed = min(length / leg.days for leg, length in measured)
    return OpenSea(speed=speed, cost=speed * max(leg.cost / length for leg, length in measured))
