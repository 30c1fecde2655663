"""A plug-in as a program, which could be in any language: an instance file in, an assignment out."""

import json
import sys
from pathlib import Path

instance = json.loads(Path(sys.argv[1]).read_text())
room = instance["capacities"]
loads = [0] * len(room)
assignment = []
for time in instance["times"]:
    machine = min((i for i in range(len(room)) if room[i]), key=loads.__getitem__)
    assignment.append(machine)
    loads[machine] += time
    room[machine] -= 1
print(json.dumps(assignment))
