"""`method: {function: NAME}`: a user's own method, which gets the model as a task and the same budget as ours."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import nearest, shown
from stablefit.methods.base import Task
from stablefit.methods.simulation.estimator import Progress, Sample, SimulationEstimator
from stablefit.methods.simulation.problem import Problem, Tally
from stablefit.models.parameters import Role
from stablefit.models.simulator.functions import Parameters, as_users_see, by_name, row_text
from stablefit.samplers.stopping import Budget
from stablefit.summaries.plugin import PluginFunction

_WEIGHT = "weight"
_RETURNED = "by the method's own rule, which stablefit cannot check"
_METHOD_STREAM, _PRIOR_STREAM, _SIMULATOR_STREAM = range(3)


class MethodFunction(PluginFunction):
    noun = "method"


class UserTask:
    """What a user's method is given. Parameters are dictionaries of arrays of shape (m,), named as in the priors.

    Attributes
    ----------
    data : ndarray
        Of shape (n,) or (n, d).
    rng : numpy.random.Generator
        The source of all the method's own random numbers.
    bounds : dict
        The least and the greatest value that each parameter's prior allows.
    max_simulations : int or inf
        The budget. `simulations` is how much of it has been spent.
    """

    def __init__(self, problem: Problem, method: MethodFunction, task: Task, budget: Budget, tally: Tally) -> None:
        model = problem.model
        self.data = as_users_see(problem.values).copy()
        self.rng = task.rng(_METHOD_STREAM)
        limits = (model.priors.get(parameter.name, parameter) for parameter in model.parameters)
        self.bounds = {name: (limit.low, limit.high) for name, limit in zip(model.names, limits, strict=True)}
        self.max_simulations = budget.simulations
        self._problem = problem
        self._method = method
        self._budget = budget
        self._tally = tally
        self._report = task.report
        self._prior_rng = task.rng(_PRIOR_STREAM)
        self._simulator_rng = task.rng(_SIMULATOR_STREAM)
        self._process = os.getpid()
        self._first_rows: Array | None = None

    @property
    def simulations(self) -> int:
        return self._tally.simulations

    def sample_prior(self, m: int) -> Parameters:
        model = self._problem.model
        return by_name(model.names, model.with_fixed(model.sample_prior(int(m), self._prior_rng)))

    def log_prior(self, parameters: Mapping[str, Any]) -> Array:
        """Of shape (m,). It is -inf outside the priors."""
        with np.errstate(all="ignore"):
            return self._problem.model.log_prior(_rows(self._problem, self._method, parameters, "gave task.log_prior"))

    def simulate(self, parameters: Mapping[str, Any]) -> Array:
        """A sample like the data for each set of parameters: (m, n) or (m, n, d). Each counts against the budget."""
        rows = _rows(self._problem, self._method, parameters, "gave task.simulate")
        if not len(rows):
            return np.empty((0, *self.data.shape))
        self._refuse_impossible(rows)
        self._charge(rows)
        samples = self._problem.samples(rows, self._simulator_rng, self._tally)
        self._report(self.simulations / self.max_simulations or np.nan)
        return as_users_see(samples)

    def summarise(self, samples: Any) -> Array:
        """The config's statistics, of shape (m, s). One sample alone, such as the data, gives (s,)."""
        samples = np.asarray(samples, dtype=float)
        if samples.shape == self.data.shape:
            return self.summarise(samples[None])[0]
        if samples.shape[1:] != self.data.shape:
            raise self._method.fault(
                f"gave task.summarise shape {samples.shape}; it takes m samples, each of shape {self.data.shape}"
            )
        if not len(samples):
            return np.empty((0, len(self._problem.observed)))
        statistics = self._problem.summarise(samples.reshape(len(samples), *self._problem.values.shape))
        self._tally.failures += int((~np.isfinite(statistics).all(axis=1)).sum())
        return statistics

    def _refuse_impossible(self, rows: Array) -> None:
        """A built-in law has limits of its own, beyond which its samples would be nonsense."""
        model = self._problem.model
        for parameter, values in zip(model.parameters, rows.T, strict=True):
            if parameter.role is not Role.ANGLE and not (
                parameter.allows(values.min()) and parameter.allows(values.max())
            ):
                raise self._method.fault(
                    f"gave task.simulate values of {parameter.name} from {values.min():g} to {values.max():g}, which "
                    "the model does not allow; simulate only where task.log_prior is finite"
                )

    def _charge(self, rows: Array) -> None:
        if os.getpid() != self._process:
            raise self._method.fault("simulated in another process, where nothing can be counted; let it use one only")
        if self.simulations + len(rows) > self.max_simulations:
            raise self._method.fault(
                f"went over its budget: it asked for {len(rows):,} simulations after {self.simulations:,}, and "
                f"sampler.max_simulations is {self.max_simulations:,.0f}. It can read that as task.max_simulations"
            )
        if self._budget.elapsed >= self._budget.seconds:
            raise self._method.fault(f"was still simulating after the {self._budget.seconds:g} of sampler.max_seconds")
        if self._first_rows is None:
            self._first_rows = rows


class _Interrupted(BaseException):
    """It is no `Exception`, so that a method's own handlers let it through."""


class _TrialTask(UserTask):
    """Stops a method at its first simulation."""

    def _charge(self, rows: Array) -> None:
        super()._charge(rows)
        raise _Interrupted


@dataclass(frozen=True)
class UserEstimator(SimulationEstimator):
    function: MethodFunction

    def diagnostics(self) -> dict[str, Any]:
        return {"function": self.function.name}

    def sample(self, task: Task, progress: Progress) -> Sample:
        """The method is first run as far as its first simulation, to see whether a second run starts the same way."""
        trial = _TrialTask(self.problem, self.function, task, self.sampler.budget(), Tally())
        with suppress(_Interrupted):
            trial._first_rows = self._draws(self.function.result(trial))[0]
        real = UserTask(self.problem, self.function, task, self.sampler.budget(), progress.tally)
        rows, weights = self._draws(self.function.result(real))
        remarks = []
        if not np.array_equal(trial._first_rows, rows if real._first_rows is None else real._first_rows):  # type: ignore[arg-type]
            remarks.append(
                f"The method {self.function.name} did not start the same way twice from one seed, so it has an "
                "unseeded generator of its own, and these results cannot be repeated. Draw or seed from task.rng."
            )
        if (outside := self._outside_priors(rows) & (weights > 0)).any():
            remarks.append(f"The method {self.function.name} returned draws outside the priors, which were left out.")
            if weights[~outside].sum() == 0:
                where = row_text(self.problem.model.names, rows[outside][0])
                raise self.function.fault(f"returned only draws outside the priors, such as {where}")
        kept = ~outside & (weights > 0)
        rows, weights = rows[kept], weights[kept] / weights[kept].sum()
        progress.add_stage(1, np.nan, weights, self.estimate(rows, weights))
        return Sample(rows, weights, np.array(progress.trace), True, _RETURNED, remarks=np.array(remarks))

    def _draws(self, result: Any) -> tuple[Array, Array]:
        if not hasattr(result, "keys"):
            raise self.function.fault(f"must return a dictionary of draws by parameter, not {shown(result)}")
        draws = {name: result[name] for name in result.keys() if name != _WEIGHT}  # noqa: SIM118
        rows = _rows(self.problem, self.function, draws, "returned")
        if not len(rows):
            raise self.function.fault("returned no draws")
        weights = self.function.numbers(result[_WEIGHT]) if _WEIGHT in result else np.ones(len(rows))
        if weights.shape != (len(rows),):
            raise self.function.fault(f"returned a {_WEIGHT} of shape {weights.shape} for {len(rows):,} draws")
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
            raise self.function.fault(f"returned a {_WEIGHT} that is negative, NaN or infinite, or is 0 for every draw")
        return rows, weights / weights.max()

    def _outside_priors(self, rows: Array) -> Array:
        model = self.problem.model
        outside = np.zeros(len(rows), dtype=bool)
        for parameter, values in zip(model.parameters, rows.T, strict=True):
            if parameter.role is not Role.ANGLE:
                limit = model.priors.get(parameter.name, parameter)
                outside |= (values < limit.low) | (values > limit.high)
        return outside


def _rows(problem: Problem, method: MethodFunction, parameters: Any, verb: str) -> Array:
    """A fixed parameter may be left out, and a single number stands for an array of them."""
    model = problem.model
    if not hasattr(parameters, "keys"):
        raise method.fault(f"{verb} {shown(parameters)} in place of a dictionary of arrays by parameter")
    given = dict(parameters)
    if strays := [name for name in given if name not in model.names]:
        raise method.fault(
            f"{verb} {shown(strays[0])}, which is not a parameter; {nearest(str(strays[0]), model.names)}"
        )
    given |= {model.names[column]: value for column, value in model.fixed.items()}
    if missing := [name for name in model.names if name not in given]:
        raise method.fault(f"{verb} no values of {' or '.join(missing)}")
    columns = [method.numbers(given[name]) for name in model.names]
    if len({column.shape for column in columns if column.ndim}) > 1 or max(column.ndim for column in columns) > 1:
        shapes = ", ".join(f"{name} {column.shape}" for name, column in zip(model.names, columns, strict=True))
        raise method.fault(f"{verb} arrays of shapes {shapes}; they must all have one shape (m,)")
    for name, column in zip(model.names, columns, strict=True):
        if not np.isfinite(column).all():
            raise method.fault(f"{verb} NaN or infinite values of {name}")
    return np.column_stack(np.broadcast_arrays(*columns))
