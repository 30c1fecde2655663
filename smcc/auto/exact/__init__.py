"""Exact methods. Each decides whether there is a schedule within a given limit on the makespan."""
