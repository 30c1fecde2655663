import importlib


def in_order(instance, improved):
    assignment = importlib.import_module("filling").fill(instance)
    improved(assignment)
    return assignment
