"""Which inputs were assumed, in a few words for the top of the page and in full for its end."""

import re

from ectplus.results.report.parts import Listing, Record, Section

LABELS = {
    "assumed": ("Assumed", "Estimates. Replace them with the railway's own values before relying on the figures."),
    "fitted": ("Fitted", "Chosen so that the model reproduces published results, or a meter's readings."),
    "set": ("Set in the scenario", "Given without a source."),
    "sourced": ("Sourced", ""),
}
TOPICS = {
    "signalling": ("block_m", "platform_m"),
    "speed limits": ("speed_limit",),
    "gradients": ("gradients", "heights", "stops.height_m"),
    "conversion losses": ("no_load_loss", "load_loss", "rectifier_loss"),
    "mass and load": ("mass_t", "payload_t", "load", "rotating_mass", "passenger_kg", "hours", "mass_step"),
    "performance": ("max_", "tractive_effort", "adhesion", "driven_share"),
    "running resistance": ("resistance_",),
    "efficiency": ("traction_efficiency", "regeneration_efficiency", "fixed_loss"),
    "brakes": ("braking_", "electric_brake", "friction_brake", "fade_"),
    "auxiliary power": ("auxiliary_",),
    "heating and cooling": ("heating_", "cooling_", "full_", "daily_range", "months", "temperature_c"),
    "time and power between trips": ("turnaround", "longest_layover", "preparation", "shutdown", "layover", "stabled"),
    "empty runs": ("empty_",),
    "habits": ("in_hand_share", "coasting_share"),
    "drivers": ("driver_", "reaction_s"),
    "usual delays": ("dwell_mean_s", "departure_mean_s"),
    "places of substations and cabins": ("substations", "cabins"),
    "voltages": ("no_load_v", "regeneration_", "traction_", "lowest_v", "highest_"),
    "resistances": ("internal_ohm", "feeder_ohm", "catenary_ohm", "rail_ohm"),
    "ratings": ("rating_a", "rated_kw"),
    "transmission factor": ("phi",),
    "pattern of services": ("services",),
    "settings of the search": ("fireflies", "iterations", "horizon_s"),
    "arrival window": ("early_s", "late_s"),
    "shortest dwell": ("min_dwell_s",),
    "capital costs": ("cases",),
    "prices": ("energy_per", "returned_per", "demand_per", "currency"),
}
"""Plain words for the keys that start so. The first that fits is taken, and any other key speaks for itself."""


def assumed_topics(assumptions: list[Record]) -> dict[str, list[str]]:
    """What the assumed inputs are about, by the table of the scenario that holds them."""
    groups: dict[str, dict[str, None]] = {}
    for each in assumptions:
        if each["label"] == "assumed":
            table, _, key = each["key"].partition(".")
            own_words = re.sub(r"(_[a-z]|_kwh?|_pct)?(\..*)?$", "", key or table).replace("_", " ")
            topic = next((topic for topic, starts in TOPICS.items() if key.startswith(starts)), own_words)
            groups.setdefault(table.capitalize(), {})[topic] = None
    return {table: list(topics) for table, topics in groups.items()}


def inputs_section(assumptions: list[Record]) -> Section:
    listings = []
    for label, (title, caption) in LABELS.items():
        if rows := [each for each in assumptions if each["label"] == label]:
            headers = {"Input": "key", "Value": "value", "Basis": "note"}
            columns = {header: [row[key] for row in rows] for header, key in headers.items()}
            listings.append(Listing(f"{title}: {len(rows)}", columns, caption, names=3, folded=label != "assumed"))
    return Section("inputs", "The inputs", "", listings)
