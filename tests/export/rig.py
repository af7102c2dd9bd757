"""Models to export, and ways to run what was exported."""

import ctypes
import shutil
import subprocess
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from fmpy import extract, read_model_description
from fmpy.fmi2 import FMU2Slave

import genmodel
from genmodel.export import write_c
from genmodel.forms import Mixture
from genmodel.maps import FAMILIES, Blend, Space
from genmodel.model import Model, mixture_of, simulate_quietly
from tests.linear_rig import TIME, heated
from tests.made_up import at_sample, percent_apart

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
FLUIDS = ("oil", "salt", "water")
STRICT = ["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Werror", "-I."]


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def trained(family):
    """On a rig with a text condition, a condition that never varied, and a bend that needs several rules."""
    if family == "blend":
        parts = tuple((1 / len(FAMILIES), mixture_of(trained(each)).lag.map.parts[0][1]) for each in FAMILIES)
        return Model(
            Mixture.of(replace(mixture_of(trained("gp")).lag, map=Blend(parts))), trained("gp").training
        )
    random, runs = np.random.default_rng(0), []
    for index, loading in enumerate(random.permutation(np.linspace(0, 100, 12))):
        power, fluid = 10 + 15 * index / 11, index % 3
        rise = (heated(power, loading) - 20) * (1 + 0.1 * fluid + 0.3 * np.tanh((loading - 50) / 15))
        curve = genmodel.Curve(TIME[::3], (20 + rise + random.normal(0, 1, len(TIME)))[::3])
        at = {"power": power, "fluid": FLUIDS[fluid], "loading": loading, "pressure": 2.0}
        runs.append(genmodel.Run(f"run{index}", curve, at))
    campaign = genmodel.Campaign(runs, units={"power": "kW", "loading": "%"})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The runs predict each other poorly")
        return genmodel.train(campaign, family, n_jobs=1)


def renamed(names, categories=FLUIDS, unit="%"):
    """The linear model with other names for its three conditions."""
    core = mixture_of(trained("linear")).lag
    power, *others = core.space.conditions
    others = [
        replace(c, name=name, unit=unit, categories=tuple(categories) if c.categories else ())
        for c, name in zip(others, names, strict=True)
    ]
    return Model(Mixture.of(replace(core, space=Space((power, *others)))), trained("linear").training)


def changed(model, **fields):
    return Model(replace(mixture_of(model), **fields), model.training)


def stepped(instance, time, at):
    return [instance.get(), *(instance.step(dt, at_sample(at, k)) for k, dt in enumerate(np.diff(time)))]


def apart_from_simulate(path, exported, time, at, start):
    with Instance(path, initial_temperature=60, **start) as instance:
        found = stepped(instance, time, at)
    return percent_apart(found, simulate_quietly(exported, time, at, 60, **start).temperature)


class Library:
    """A model's standalone C, built strictly and called through ctypes."""

    def __init__(self, model, folder):
        write_c(model, folder / "rig.c")
        (folder / "size.c").write_text('#include "rig.h"\nint size(void) { return sizeof(rig_state); }\n')
        run(folder, *STRICT, "-shared", "-fPIC", "rig.c", "size.c", "-lm", "-o", "rig.so")
        self.model, self.c = model, ctypes.CDLL(str(folder / "rig.so"))
        self.c.rig_output.restype = ctypes.c_double
        self.state = (ctypes.c_double * (self.c.size() // 8))()

    def inputs(self, at):
        conditions = self.model.conditions.values()
        return doubles(
            [c.categories.index(at[c.name]) + 1 if c.categories else at[c.name] for c in conditions]
        )

    def parameters(self, at):
        found = doubles([0] * 4)
        assert self.c.rig_parameters(self.inputs(at), found) == 0
        return genmodel.Parameters(*found)

    def simulate(self, time, at, initial, power_before=0.0, ambient=-273.15):
        """(outputs, samples), from a temperature for each output."""
        assert (
            self.c.rig_init_each(self.state, doubles(initial), *map(ctypes.c_double, (power_before, ambient)))
            == 0
        )
        found = []
        for k, dt in enumerate(np.diff(time, prepend=time[0])):
            assert self.c.rig_step(self.state, ctypes.c_double(dt), self.inputs(at_sample(at, k - 1))) == 0
            found.append([self.c.rig_output(self.state, j) for j in range(len(initial))])
        return np.transpose(found)


def doubles(values):
    return (ctypes.c_double * len(values))(*values)


class Instance:
    """One instance of an FMU, driven through fmpy by the names of its variables."""

    def __init__(self, path, **start):
        description = read_model_description(path)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        folder = (
            extract(path, path.with_suffix("")) if not path.with_suffix("").is_dir() else path.with_suffix("")
        )
        self.fmu = FMU2Slave(
            guid=description.guid,
            unzipDirectory=str(folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        self.fmu.instantiate()
        self.begin(**start)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.fmu.freeInstance()

    def begin(self, stop_time=None, **start):
        self.fmu.setupExperiment(startTime=0.0, stopTime=stop_time)
        self.set(start)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def set(self, values):
        for name, value in values.items():
            variable = self.variables[name]
            if variable.type == "Enumeration":
                number = next(item.value for item in variable.declaredType.items if item.name == value)
                self.fmu.setInteger([variable.valueReference], [int(number)])
            else:
                self.fmu.setReal([variable.valueReference], [float(value)])

    def get(self, name="temperature"):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def step(self, dt, at):
        self.set(at)
        self.fmu.doStep(0.0, dt)
        return self.get()
