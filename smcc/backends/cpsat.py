"""How CP-SAT is set up and run, and which of its answers can be trusted."""

from __future__ import annotations

from collections.abc import Callable

from ortools.sat.python import cp_model

from smcc.backends.threads import Listener, run_on_own_thread
from smcc.model.control import Control

# Presolve has given false proofs from makespans of about 2**33. It is used only well below that.
MOST_TO_PRESOLVE = 2**28
# In CP-SAT's deterministic seconds.
WORK = {"quick": 0.2, "normal": 3.0}
# One thread takes the workers of the portfolio in turn, except on models with at most this many variables,
# which the default search proves sooner.
SMALL_MODEL = 100


class _Relay(cp_model.CpSolverSolutionCallback):
    """Hands solutions from the solver's threads to the caller's."""

    def __init__(self, send: Listener) -> None:
        super().__init__()
        self.send = send

    def on_solution_callback(self) -> None:
        self.send(list(self.response_proto.solution))


def minimise(
    model: cp_model.CpModel, largest: int, control: Control, found: Callable[[list[int]], object]
) -> tuple[bool, int]:
    """Search as `control` allows, and call `found` on this thread with the variables of each solution.

    `largest` is the most that a sum in a constraint can be, and the objective is a single variable.
    Return whether the model is proved infeasible, and a bound on the objective.
    """
    solver = _solver(control, len(model.proto.variables))
    solver.parameters.cp_model_presolve = largest <= MOST_TO_PRESOLVE
    status = run_on_own_thread(lambda send: solver.solve(model, _Relay(send)), solver.stop_search, found)
    # `best_objective_bound` is a double with noise in its last digits. This one is an integer.
    searched = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return (
        status == cp_model.INFEASIBLE,
        solver.response_proto.inner_objective_lower_bound if searched else 0,
    )


def _solver(control: Control, variables: int) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.catch_sigint_signal = False
    parameters.random_seed = control.seed % 2**31
    parameters.absolute_gap_limit = 0
    if control.time_limit is None:
        parameters.num_workers = 1
        parameters.max_deterministic_time = WORK[control.effort]
    else:
        parameters.max_time_in_seconds = control.remaining()
        # The portfolio wants eight workers, even on fewer cores.
        parameters.num_workers = 1 if control.threads == 1 else max(8, control.threads)
        parameters.interleave_search = control.threads == 1 and variables > SMALL_MODEL
    return solver
