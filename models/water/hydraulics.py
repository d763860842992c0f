"""The pressures that a choice of diameters gives, from EPANET."""

from __future__ import annotations

import threading
import warnings
from typing import Any

import numpy as np

from sid import Infeasible, InputError
from sid.models.common.arrays import Vector
from sid.models.water.network import Network
from sid.models.water.project import Project, toolkit

_ONE_AT_A_TIME = threading.Lock()
"""Threads share the open project, and the filter that silences EPANET's warnings."""


class Hydraulics:
    """Called with a diameter for each pipe, it returns the pressure at each junction.

    The network is opened on the first call in each process, and then solved in memory.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self._project: Project | None = None
        self._leaks = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Hydraulics, (self.network,)

    def __call__(self, diameters: Any) -> Vector:
        """Raises `Infeasible` if EPANET cannot balance the network."""
        diameters, pipes = np.asarray(diameters, dtype=float), self.network.pipes
        if diameters.shape != (len(pipes),) or not (np.isfinite(diameters) & (diameters > 0)).all():
            raise InputError(
                f"{self.network.name} has {len(pipes)} pipes. Give each a positive diameter."
            )
        epanet = toolkit()
        with _ONE_AT_A_TIME:
            handle = self._opened(epanet).handle
            for pipe, diameter in zip(pipes, diameters.tolist(), strict=True):
                epanet.setlinkvalue(handle, pipe.link, epanet.DIAMETER, diameter)
                if pipe.minor_loss:  # EPANET rescales the last one, so rounding would build up
                    epanet.setlinkvalue(handle, pipe.link, epanet.MINORLOSS, pipe.minor_loss)
            self._balance(epanet, handle)
            junctions = range(1, 1 + len(self.network.junctions))
            pressure = np.array(
                [epanet.getnodevalue(handle, j, epanet.PRESSURE) for j in junctions]
            )
        if not np.isfinite(pressure).all():
            raise Infeasible("EPANET finds no finite pressures with these diameters.")
        return pressure

    def _opened(self, epanet: Any) -> Project:
        if self._project is None:
            self._project = Project(self.network.name, self.network.content)
            handle = self._project.handle
            # A plan must not keep its pressure by delivering less water.
            epanet.setdemandmodel(handle, epanet.DDA, *epanet.getdemandmodel(handle)[1:])
            self._leaks = any(
                epanet.getlinkvalue(handle, pipe.link, kind)
                for pipe in self.network.pipes
                for kind in (epanet.LEAK_AREA, epanet.LEAK_EXPAN)
            )
        return self._project

    def _balance(self, epanet: Any, handle: Any) -> None:
        """Solve from fresh flows, so that no earlier call has a say in the result."""
        if self._leaks:  # only reopening the solver resets their flows
            epanet.closeH(handle)
            epanet.openH(handle)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # each is the bare word WARNING, whatever its cause
            try:
                epanet.initH(handle, epanet.INITFLOW)
                epanet.runH(handle)
            except Exception as error:  # the toolkit raises nothing narrower
                raise Infeasible(f"EPANET cannot solve the network: {error}.") from None
        # Past its trials EPANET may go on with valves and pumps frozen, which balances nothing.
        trials = epanet.getoption(handle, epanet.TRIALS)
        accuracy = epanet.getoption(handle, epanet.ACCURACY)
        in_time = epanet.getstatistic(handle, epanet.ITERATIONS) <= trials
        if not (in_time and epanet.getstatistic(handle, epanet.RELATIVEERROR) <= accuracy):
            raise Infeasible(f"EPANET cannot balance the network in {trials:g} trials.")
