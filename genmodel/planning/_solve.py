"""From a sampled target to the inputs, in stages: optimise, simplify, and check on the full clock."""

from typing import NamedTuple

from genmodel._types import Array
from genmodel.model import Simulation
from genmodel.planning._mesh import lay_mesh
from genmodel.planning._optimiser import Optimiser
from genmodel.planning._request import Probe, Request, probe
from genmodel.planning._target import Target

# Enough for the reactor's programmes, which keep about a third of them. A plan that misses tries more.
MOVES = 48
# Many inputs share this many unknowns, but each keeps a few moves.
_MOST_UNKNOWNS = 400
_FEWEST_MOVES = 12
# Rounds on the full clock. A band that depends on the plan needs more than one.
_MOST_CHECKS = 10
_CHECKS_THAT_RELEASE = 3


class Solution(NamedTuple):
    """`inputs` are (moved inputs, samples). `temperatures` and `upper` are (outputs, samples).

    `upper` is what ceilings are compared with: the band's edge for a cautious plan, or else the temperatures.
    """

    inputs: Array
    simulation: Simulation
    temperatures: Array
    upper: Array
    probe: Probe


def solve(
    request: Request, target: Target, guess: Solution | None, *, moves: int = MOVES, simplify: bool = True
) -> Solution:
    """`guess` may be on another clock. Without `simplify` the schedule keeps all its moves."""
    time, predictor = target.time, request.predictor
    probed = probe(request, time[-1] - time[0])
    moves = min(moves, max(_MOST_UNKNOWNS // len(request.moved), _FEWEST_MOVES))
    optimiser = Optimiser(request, target, lay_mesh(target, probed, moves), probed)
    if guess is not None:
        optimiser.try_inputs(guess.simulation.time, guess.inputs)
    conditions = request.conditions_on(time)

    def simulated() -> Solution:
        inputs = optimiser.inputs
        simulation = predictor.simulation(time, request.with_inputs(conditions, inputs))
        temperatures = predictor.stacked(simulation)
        upper = predictor.stacked(simulation, "upper") if request.cautious else temperatures
        return Solution(inputs, simulation, temperatures, upper, probed)

    def checked() -> Solution:
        for check in range(_MOST_CHECKS):
            solution = simulated()
            if not optimiser.keep_bounds(
                solution.temperatures, solution.upper, release=check < _CHECKS_THAT_RELEASE
            ):
                return solution
            optimiser.converge()
        return simulated()

    optimiser.converge()
    if not simplify:
        return checked()
    if request.cautious:
        checked()
    optimiser.simplify()
    optimiser.converge()
    return checked()
