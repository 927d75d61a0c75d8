"""Small problems, seeded or built for one purpose."""

import math
import random

from keelway.planners.fleet.problem import FleetProblem


def port(name, stock, top, position=None, **more):
    kind = "supplier" if "rate" in more else "consumer"
    return {"name": name, "kind": kind, "stock": stock, "max": top, "position": position, **more}


def small(seed, daily=False, **changes):
    """Three ports, three nodes, and one or two ships that may differ, be laden or be at sea."""
    draw = random.Random(seed)
    chart = {"A": (draw.uniform(1, 2), 0), "B": (draw.uniform(0.5, 2), draw.uniform(1, 1.5)), "S": (0, 0)}
    pump = {} if daily else {"pump_rate": draw.choice([60, 150, 400])}
    ports = [port(name, draw.randint(30, 70), 100, chart[name], min=5, **pump) for name in "AB"]
    ports.append(
        port("S", draw.randint(30, 120), draw.choice([170, 300]), chart["S"], rate=draw.randint(8, 20), **pump)
    )
    days = {pair: round(math.dist(*map(chart.get, pair)), 0 if daily else 2) for pair in ("SA", "SB", "AB")}
    ships = [{"name": "One", "capacity": 80, "at": "S", "load": draw.choice([0, 0, 30])}]
    if seed % 2:
        ships.append(
            {"name": "Two", "capacity": draw.choice([80, 50]), "at": draw.choice("SA"), "load": draw.choice([0, 40])}
        )
        ships[1] |= draw.choice([{}, {"arrives_in": 1 if daily else 1.3}, {"cost_factor": 0.8, "speed_factor": 0.5}])

    def demand(low, high):
        return {name: draw.randint(low, high) for name in "AB"}

    data = {
        "period_days": 4 if daily else draw.choice([3, 4]),
        "shortage_cost": draw.choice([15, 40, None]),
        "max_visits": 2,
        "idle_reward": draw.choice([0, 0, 7]),
        "ports": ports,
        "legs": [[*pair, length, round(length * draw.uniform(90, 110))] for pair, length in days.items()],
        "ships": ships,
        "scenarios": [
            {"name": "now", "demand": demand(5, 11)},
            {"name": "high", "parent": "now", "probability": 0.4, "demand": demand(9, 18)},
            {"name": "low", "parent": "now", "probability": 0.6, "demand": demand(2, 9)},
        ],
    }
    return FleetProblem.model_validate(data | changes)


def shuttle(**changes):
    """One ship, one leg of 2 days at 100, and a tank that lasts 5 days of the 10."""
    data = {
        "period_days": 10,
        "ports": [port("Home", 500, 1000, rate=0, pump_rate=100), port("Away", 50, 200, pump_rate=100)],
        "legs": [["Home", "Away", 2, 100]],
        "ships": [{"name": "Ship", "capacity": 100, "at": "Home"}],
        "scenarios": [{"name": "now", "demand": {"Away": 10}}],
    }
    return FleetProblem.model_validate(data | changes)


def fork(**changes):
    """Either West or East, each 5 days from Home and 6 from the other, will run dry 3.5 days into period two."""
    ends = [port("West", 35, 200, (-3, 4), pump_rate=1000), port("East", 35, 200, (3, 4), pump_rate=1000)]
    data = {
        "period_days": 8,
        "shortage_cost": 50,
        "max_visits": 1,
        "ports": [port("Home", 500, 1000, (0, 0), rate=0, pump_rate=1000), *ends],
        "legs": [["Home", "West", 5, 500], ["Home", "East", 5, 500], ["West", "East", 6, 600]],
        "ships": [{"name": "Ship", "capacity": 100, "at": "Home", "load": 100}],
        "scenarios": [
            {"name": "now", "demand": {"West": 0, "East": 0}},
            {"name": "west", "parent": "now", "probability": 0.5, "demand": {"West": 10, "East": 0}},
            {"name": "east", "parent": "now", "probability": 0.5, "demand": {"West": 0, "East": 10}},
        ],
    }
    return FleetProblem.model_validate(data | changes)


def varied(seed):
    """Up to four ports, three periods and three ships, with whatever a file may have besides the extensions: tanks
    smaller than a hold, legs longer than a period, slow pumps, ships adrift, impossible scenarios."""
    draw = random.Random(f"varied {seed}")
    consumers, suppliers = "AB"[: draw.choice([1, 2, 2])], "ST"[: draw.choice([1, 1, 2])]
    chart = {name: (draw.uniform(0, 3), draw.uniform(0, 3)) for name in consumers + suppliers}

    def tank(name, tops, **more):
        top, pump = draw.choice(tops), draw.choice([25, 80, 150, 400])
        return port(name, round(top * draw.uniform(0.3, 0.8)), top, chart[name], pump_rate=pump, **more)

    def ship(name):
        start = draw.choice([{}, {}, {}, {"arrives_in": draw.choice([0, 1.3, 4.5])}])
        where = {"position": (1.5, 1.5)} if draw.random() < 0.1 else {"at": draw.choice(list(chart)), **start}
        kind = draw.choice([{}, {}, {"capacity": 50}, {"cost_factor": 0.8, "speed_factor": 0.6}, {"idle_reward": 20}])
        return {"name": name, "capacity": 80, "load": draw.choice([0, 0, 40]), **where, **kind}

    def node(name, low, high, **more):
        return {"name": name, "demand": {port: draw.randint(low, high) for port in consumers}, **more}

    chance = draw.choice([0.4, 0.4, 0.5, 0])
    scenarios = [node("now", 4, 14), node("high", 12, 24, parent="now", probability=chance)]
    scenarios.append(node("low", 0, 10, parent="now", probability=1 - chance))
    if draw.random() < 0.4:
        scenarios += [node(name, 2, 22, parent="high", probability=0.5) for name in ("then", "else")]
    pairs = [(a, b) for a in chart for b in chart if a < b and (a in consumers or draw.random() < 0.3)]
    days = {pair: round(math.dist(*map(chart.get, pair)) + 0.3, 2) for pair in pairs}
    data = {
        "period_days": draw.choice([2.5, 4, 5]),
        "shortage_cost": draw.choice([3, 15, 40, 40, None]),
        "max_visits": draw.choice([1, 2, 3]),
        "idle_reward": draw.choice([0, 0, 7]),
        "ports": [tank(name, [60, 100, 100]) for name in consumers]
        + [tank(name, [170, 300], rate=draw.randint(0, 16)) for name in suppliers],
        "legs": [[*pair, length, round(length * draw.uniform(80, 120))] for pair, length in days.items()],
        "ships": [ship(name) for name in ["One", "Two", "Three"][: draw.choice([1, 2, 2, 3])]],
        "scenarios": scenarios[: draw.choice([1, 9, 9, 9, 9, 9])],
    }
    return FleetProblem.model_validate(data)
