"""Replicas of a mixture-of-experts model's experts, placed on GPUs.

A *plan* names the expert in each slot of one layer. An expert's *share* is its load divided by its number
of replicas, a plan's *peak* is the load of its heaviest GPU, and *twins* are replicas of one expert on one
GPU. `fresh.py` plans from nothing and `adapting.py` from an earlier plan; the other modules serve them.
"""
