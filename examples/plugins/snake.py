"""A plug-in named as `module:function`: it takes an Instance and returns the machine of each job."""

from itertools import cycle

import smcc


def deal(instance: smcc.Instance) -> list[int]:
    """Deal the jobs out longest first, to and fro across the machines, passing over the full ones."""
    room = instance.capacities.tolist()
    turns = cycle([*range(instance.machines), *reversed(range(instance.machines))])
    assignment = [0] * instance.jobs
    for job in (-instance.times).argsort(kind="stable"):
        machine = next(machine for machine in turns if room[machine])
        assignment[job] = machine
        room[machine] -= 1
    return assignment
