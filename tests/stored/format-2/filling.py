def fill(instance):
    return [machine for machine, room in enumerate(instance.capacities) for _ in range(room)][: instance.jobs]
