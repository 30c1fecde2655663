"""Brute force and a checker for instances with rules, on the caller's own keywords. None of it uses smcc."""

import itertools
import math
import random
from fractions import Fraction

ALL_RULES = ("matrix", "speeds", "start_loads", "sizes", "pinned", "allowed", "together", "apart", "previous")
NON_UNIFORM = ("matrix", "speeds", "start_loads", "pinned", "allowed")


def moves_of(case, assignment):
    previous = case.get("previous") or []
    return sum(
        0 <= home < case["machines"] and home != i for home, i in zip(previous, assignment, strict=False)
    )


def keeps_the_rules(case, assignment):
    k, sizes = case["machines"], case.get("sizes") or [1] * len(assignment)
    used = [
        sum(size for size, i in zip(sizes, assignment, strict=True) if i == machine) for machine in range(k)
    ]
    if case["capacities"] == "balanced":
        if max(used) - min(used) > 1:
            return False
    elif case["capacities"] and any(u > m for u, m in zip(used, case["capacities"], strict=True)):
        return False
    return (
        all(assignment[job] == machine for job, machine in case.get("pinned", {}).items())
        and all(assignment[job] in machines for job, machines in case.get("allowed", {}).items())
        and all(len({assignment[job] for job in group}) <= 1 for group in case.get("together", []))
        and all(len({assignment[job] for job in group}) == len(group) for group in case.get("apart", []))
        and moves_of(case, assignment) <= case.get("max_moves", math.inf)
    )


def makespan_of(case, assignment):
    """Exact, and infinite if the assignment breaks a rule."""
    if not keeps_the_rules(case, assignment):
        return math.inf
    work = [0] * case["machines"]
    for time, machine in zip(case["times"], assignment, strict=True):
        work[machine] += time[machine] if isinstance(time, list) else time
    if math.inf in work:
        return math.inf
    if "speeds" in case:
        work = [load / Fraction(str(speed)) for load, speed in zip(work, case["speeds"], strict=True)]
    return max(map(sum, zip(work, case.get("start_loads", [0] * len(work)), strict=True)))


def best_of(case):
    """The least (makespan, moves), with an infinite makespan if there is no schedule."""
    every = itertools.product(range(case["machines"]), repeat=len(case["times"]))
    return min((makespan_of(case, assignment), moves_of(case, assignment)) for assignment in every)


def ruled_case(rng, among=ALL_RULES, most_schedules=800):
    """Keywords for `Instance`, with zeros, ties, capacity 0, times of 1e12 and clashing rules among them."""
    k = rng.choice([1, 2, 2, 3, 3, 3, 4])
    n = rng.randint(1, int(math.log(most_schedules, max(k, 2))))
    draw = rng.choice(
        [
            lambda: rng.randint(0, 3),
            lambda: rng.randint(1, 20),
            lambda: rng.randint(10, 1000),
            lambda: 6 * rng.randint(0, 12),
            lambda: rng.randint(0, 10**12),
            lambda: rng.choice([0, 1, 10**12, 10**12 + rng.randint(0, 9)]),
        ]
    )

    def some(count, most):
        return rng.sample(range(count), rng.randint(1, min(most, count)))

    barred = rng.choice([0, 0.1, 0.3])
    rules = {
        "matrix": [[math.inf if rng.random() < barred else draw() for _ in range(k)] for _ in range(n)],
        "speeds": [rng.choice([1, 1, 2, 3, 0.5, 1.5]) for _ in range(k)],
        "start_loads": [draw() * rng.randint(0, 2) for _ in range(k)],
        "sizes": [rng.randint(0, 3) for _ in range(n)],
        "pinned": {job: rng.randrange(k) for job in some(n, 2)},
        "allowed": {job: some(k, k) for job in some(n, n)},
        "together": [some(n, 3) for _ in range(rng.randint(1, 2))],
        "apart": [some(n, k) for _ in range(rng.randint(1, 4))],
        "previous": [rng.randint(-1, k) if rng.random() < 0.2 else rng.randrange(k) for _ in range(n)],
    }
    case = {rule: rules[rule] for rule in rng.sample(among, rng.choice([1, 1, 2, 2, 3, 5]))}
    case |= {"times": case.pop("matrix", None) or [draw() for _ in range(n)], "machines": k}
    if "previous" in case and rng.random() < 0.7:
        case["max_moves"] = rng.randint(0, n // 2)
    slots = sum(case.get("sizes", [1] * n))
    capacities = [0] * k
    for machine in rng.choices(range(k), k=slots + rng.choice([0, 1, 2, 5])):
        capacities[machine] += 1
    return case | {"capacities": rng.choice([None, "balanced", capacities, [-(-slots // k) + 1] * k])}


def ruled_cases(count, seed=0, **settings):
    """(keywords, optimum, the fewest moves at the optimum)."""
    rng = random.Random(seed)
    return [(case, *best_of(case)) for case in (ruled_case(rng, **settings) for _ in range(count))]
