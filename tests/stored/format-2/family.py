def ramp(jobs, machines, seed, step):
    return [1 + step * job for job in range(jobs)]
