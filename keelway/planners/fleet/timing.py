"""The best times, quantities, speeds and central points for given routes (sections 6.1.3 and 6.2.4).

Sailing cost is convex in a passage's days and distance together, and so is distance in a point's position. The
problem is therefore a linear programme to which tangent planes are added until they meet the true values.
"""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from keelway.core.control import Control
from keelway.planners.fleet.formulation import Formulation, Terms, Values
from keelway.planners.fleet.instance import Instance, Passage
from keelway.planners.fleet.plan import Schedules, pumping
from keelway.planners.fleet.result import Step
from keelway.planners.fleet.routes import Routes, Stop
from keelway.planners.fleet.scope import Scope
from keelway.planners.fleet.visits import Calls, add_numbered_visits

_ROUNDS = 40


@dataclass
class _Voyage:
    """A passage and its columns. `stretch` is its length as a multiple of the passage's own."""

    ship: int
    node: int
    place: int
    passage: Passage
    leaves: int
    days: int
    stretch: int
    price: int
    ends: tuple[int, int] | None = None
    """If an end can move: the column of its x, which its y follows, and the place at the other end."""


@dataclass
class _Call:
    node: int
    port: int
    visit: int
    pumped: int


class Timing(Formulation):
    """With `move_points`, the central points on the routes may leave their places."""

    def __init__(self, instance: Instance, routes: Routes, elastic: bool = False, move_points: bool = False) -> None:
        super().__init__(instance, Scope(elastic=elastic))
        self._move_points = move_points
        self._visits: dict[tuple[int, int], dict[int, Calls]] = defaultdict(dict)
        self._steps: list[list[list[_Voyage | _Call]]] = [[[] for _ in self.nodes] for _ in routes]
        self._voyages: list[_Voyage] = []
        for ship, route in enumerate(routes):
            self._add_ship(ship, route)
        self._starts: dict[tuple[int, int, int], int] = {}
        for node in self.nodes:
            for port in instance.ports:
                numbers = sorted(visits := self._visits[node, port])
                starts = add_numbered_visits(self, node, port, [visits[number] for number in numbers])
                self._starts |= {(node, port, number): start for number, start in zip(numbers, starts, strict=True)}

    def _add_ship(self, ship: int, route: list[list[Stop]]) -> None:
        instance, mip, start = self.instance, self.mip, self.instance.starts[ship]
        kind = instance.classes[instance.class_of[ship]]
        ends: dict[int, tuple[int, int | None, Terms, Terms]] = {
            -1: (start.place, None, [(self.one, start.ready)], [(self.one, start.load)])
        }
        for node, stops in enumerate(route):
            here, point, ready, load = ends[instance.tree.parent[node]]
            for place, visit in stops:
                if place != here:
                    voyage, point = self._add_voyage(ship, node, here, place, point)
                    mip.row([*ready, (voyage.leaves, -1)], upper=0)
                    here, ready = place, [(voyage.leaves, 1), (voyage.days, 1)]
                    if place in instance.central:
                        mip.row(ready, upper=instance.period)
                if visit >= 0:
                    cost = kind.idle_reward * instance.pump_days[place] * instance.tree.probability[node]
                    pumped, done, aboard = mip.variable(cost=cost), mip.variable(), mip.variable(0, kind.capacity)
                    mip.row([*load, (pumped, 1 if instance.supplies[place] else -1), (aboard, -1)], 0, 0)
                    self._visits[node, place][visit] = Calls([(self.one, 1)], [(pumped, 1)], ready, [(done, 1)])
                    self._steps[ship][node].append(_Call(node, place, visit, pumped))
                    ready, load = [(done, 1)], [(aboard, 1)]
            ends[node] = here, point, [*ready, (self.one, -instance.period)], load

    def _add_voyage(self, ship: int, node: int, here: int, there: int, point: int | None) -> tuple[_Voyage, int | None]:
        instance, mip = self.instance, self.mip
        passage = instance.passages[instance.class_of[ship]][here][there]
        port = there
        if self._move_points and there in instance.central:
            chart = np.array([port.position for port in instance.problem.ports]) / self._scale()
            point, port = int(mip.variables(2, chart.min(axis=0), chart.max(axis=0))[0]), here
        if point is not None:
            passage = instance.sea_passage(instance.classes[instance.class_of[ship]], self._scale())
        stretch = mip.variable(1, 1) if point is None else mip.variable()
        price = mip.variable(cost=instance.tree.probability[node])
        voyage = _Voyage(ship, node, there, passage, mip.variable(0, instance.period), mip.variable(), stretch, price)
        mip.row([(voyage.days, 1), (stretch, -passage.shortest)], lower=0)
        mip.row([(voyage.days, 1), (stretch, -passage.longest)], upper=0)
        for days in np.geomspace(passage.shortest, passage.longest, 12 if passage.flexible else 1):
            self._touch_price(voyage, days)
        if point is not None:
            voyage.ends = point, port
            for angle in np.linspace(0, 2 * math.pi, 16, endpoint=False):
                self._touch_distance(voyage, math.cos(angle), math.sin(angle))
        self._steps[ship][node].append(voyage)
        self._voyages.append(voyage)
        return voyage, point if there in instance.central else None

    def _scale(self) -> float:
        """Positions are in days' sailing, so that they are of one size with the rest."""
        return self.instance.open_sea.speed if self.instance.open_sea else 1

    def _touch_price(self, voyage: _Voyage, days: float) -> None:
        intercept, slope = voyage.passage.tangent(days)
        self.mip.row([(voyage.price, 1), (voyage.stretch, -intercept), (voyage.days, -slope)], lower=0)

    def _touch_distance(self, voyage: _Voyage, east: float, north: float) -> None:
        assert voyage.ends
        point, (x, y) = voyage.ends[0], self.instance.positions[voyage.ends[1]] or (0, 0)
        terms = [(voyage.stretch, 1), (point, -east), (point + 1, -north)]
        self.mip.row(terms, lower=-(east * x + north * y) / self._scale())

    def _add_tangents(self, values: Values) -> bool:
        rows = len(self.mip.row_lower)
        for voyage in self._voyages:
            if (stretch := values[voyage.stretch]) > 1e-9:
                days = values[voyage.days] / stretch
                if stretch * voyage.passage.price(days) > values[voyage.price] + 1e-6:
                    self._touch_price(voyage, days)
            if voyage.ends:
                point, port = voyage.ends
                offset = values[point : point + 2] - np.array(self.instance.positions[port]) / self._scale()
                if (distance := math.hypot(*offset)) > stretch + 2e-7:
                    self._touch_distance(voyage, *offset / distance)
        return len(self.mip.row_lower) > rows

    def solve(self) -> Values | None:
        """The best timing, or None if the routes allow none. It is quick, and runs even when time is up."""
        for _ in range(_ROUNDS):
            solution = self.mip.solve(Control(), relax=True)
            if not solution.found:
                return None
            if not self._add_tangents(solution.values):
                break
        return solution.values

    def cost(self, values: Values) -> float:
        return float(np.dot(self.mip.cost, values))

    def tidied(self, values: Values) -> Values:
        """Of the timings that cost no more, the one that does everything soonest."""
        mip, costs = self.mip, self.mip.cost
        bounds = list(mip.lower), list(mip.upper)
        settled = [column for column, cost in enumerate(costs) if cost]
        settled += [column for voyage in self._voyages for column in (voyage.days, voyage.stretch)]
        settled += [voyage.ends[0] + axis for voyage in self._voyages if voyage.ends for axis in (0, 1)]
        for column in settled:
            mip.lower[column] = mip.upper[column] = values[column]
        mip.cost = [0.0] * len(costs)
        # A node counts for more than all its children together, so that nothing is put off until they begin.
        tree, weights = self.instance.tree, [1.0]
        for node in tree.nodes[1:]:
            weights.append(max(0.8 * weights[tree.parent[node]] / len(tree.children[tree.parent[node]]), 1e-5))
        for (node, _, _), column in self._starts.items():
            mip.cost[column] = weights[node]
        for voyage in self._voyages:
            mip.cost[voyage.leaves] = weights[voyage.node]
        # A full hold and a full tank are the better guard against what the tree does not foresee.
        for (node, _), visits in self._visits.items():
            for calls in visits.values():
                mip.cost[calls.pumped[0][0]] = -(4 * max(self.instance.pump_days) + 0.1) * weights[node]
        solution = mip.solve(Control(), relax=True)
        mip.cost, (mip.lower, mip.upper) = costs, bounds
        return solution.values if solution.found else values

    def schedules(self, values: Values) -> Schedules:
        """A call that pumps nothing is kept only where nothing else ends a passage."""
        plan: Schedules = [[[] for _ in self.nodes] for _ in self._steps]
        for ship, nodes in enumerate(self._steps):
            at_sea = {-1: self.instance.starts[ship].at_sea}
            for node, items in enumerate(nodes):
                at_sea[node] = at_sea[self.instance.tree.parent[node]]
                for step in (self._step(item, values) for item in items):
                    if step.action != "call" or at_sea[node]:
                        if step.quantity and plan[ship][node] and plan[ship][node][-1].action == "call":
                            plan[ship][node].pop()
                        plan[ship][node].append(step)
                        at_sea[node] = step.action == "sail"
        return plan

    def _step(self, item: _Voyage | _Call, values: Values) -> Step:
        instance, opens = self.instance, self.instance.tree.depth[item.node] * self.instance.period
        if isinstance(item, _Call):
            start = opens + values[self._starts[item.node, item.port, item.visit]]
            return pumping(instance, item.port, _plain(start), values[item.pumped])
        start = opens + values[item.leaves]
        step = Step(action="sail", start=_plain(start), end=_plain(start + values[item.days]))
        if item.place in instance.ports:
            step.port = instance.problem.ports[item.place].name
        elif item.ends:
            x, y = values[item.ends[0] : item.ends[0] + 2] * self._scale()
            step.point = float(f"{x:.12g}"), float(f"{y:.12g}")
        else:
            step.point = instance.positions[item.place]
        return step


def _plain(days: float) -> float:
    return round(float(days), 10) + 0.0
