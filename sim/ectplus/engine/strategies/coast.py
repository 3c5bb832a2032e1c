"""Each train alone takes the least energy."""

from ectplus.engine.diagram import Interstation, Run
from ectplus.engine.strategies.steady import Cruise
from ectplus.optimise.driving.least_energy import least_energy
from ectplus.physics.train.motion import Leg, Plan


class Coast(Cruise):
    """The least-energy run that arrives as the window closes. It knows nothing of other trains."""

    def aim_s(self, run: Run) -> float:
        return run.closes_s

    def within(self, interstation: Interstation, leg: Leg, duration_s: float) -> Plan:
        return least_energy(interstation.vehicle, interstation.course, duration_s, leg)


class CoastOnTime(Coast):
    """Coasting without the arrival window, which shows what the window adds."""

    def aim_s(self, run: Run) -> float:
        return run.arrival_s
