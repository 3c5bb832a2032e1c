"""The one way to simulate many days. A study says which days it needs, and what to measure on them.

    with Runner() as runner:
        for outcome in runner.run(Case(scenario, "cruise", figures) for scenario in scenarios):
            ...

Only this package knows of cores, Dask, resuming and failed days.
"""
