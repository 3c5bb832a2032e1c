"""Drives the words of advice.csv to the letter, in steps of time. It shares no code with the product.

It knows the train and the gradients, but neither the speed limits nor where the stop is.
"""

import re
from math import inf

STEP_S = 0.05


def instructions(words):
    """Each as its kilometre, verb, speed in m/s, rate in m/s² and power in W."""
    for part in words.split("; "):
        km, verb = re.match(r"km (\S+): (\w+)", part).groups()
        found = (re.search(rf"([\d.]+) {unit}", part) for unit in ("km/h", "m/s²", "kW"))
        kmh, rate, kw = (float(each[1]) if each else inf for each in found)
        yield float(km), verb, kmh / 3.6, rate, kw * 1000


def drive_words(words, train, slope_at):
    """Where the train stops in km, after how long, and its traction at the wheel in kWh.

    `train` has the keys of a train's file. `slope_at(km)` is the rise towards higher kilometres.
    """
    told = list(instructions(words))
    start_km, sign = told[0][0], 1 if told[-1][0] > told[0][0] else -1
    kg = 1000 * (train["mass_t"] + train["payload_t"])
    inertia_kg = kg * train["rotating_mass_factor"]
    x = v = t = work_j = 0.0
    while t < 2000:
        while len(told) > 1 and sign * (told[1][0] - start_km) * 1000 <= x + 1e-6:
            told.pop(0)
        ahead_m = sign * (told[1][0] - start_km) * 1000 - x if len(told) > 1 else inf
        step_s = min(STEP_S, max(ahead_m / max(v, 0.1), 1e-4))
        drag_n = train["resistance_a_n"] + train["resistance_b_ns_m"] * v + train["resistance_c_ns2_m2"] * v**2
        drag_n += kg * 9.81 * sign * slope_at(start_km + sign * x / 1000)
        a = _acceleration(told[0], train, v, step_s, inertia_kg, drag_n)
        moved_m = (v + a * step_s / 2) * step_s
        work_j += max(inertia_kg * a + drag_n, 0) * moved_m
        x, v, t = x + moved_m, v + a * step_s, t + step_s
        if v < 1e-9:
            break
    return start_km + sign * x / 1000, t, work_j / 3.6e6


def _acceleration(instruction, train, v, step_s, inertia_kg, drag_n):
    _, verb, wanted_ms, rate, power_w = instruction
    to_wanted, speed = (wanted_ms - v) / step_s, max(v, 0.01)
    if verb == "coast":
        return -drag_n / inertia_kg
    if verb == "brake":
        return max(min(to_wanted, 0), -min(rate, train["braking_ms2"], (power_w / speed + drag_n) / inertia_kg))
    pull_n = min(1000 * train["max_force_kn"], min(power_w, 1000 * train["max_power_kw"]) / speed)
    most = min(rate, train["max_acceleration_ms2"], (pull_n - drag_n) / inertia_kg)
    return max(min(to_wanted, most), -train["braking_ms2"])
