"""From a published timetable to one that can be run.

    published trips → each given its train → seconds and headways → the day's hours

`day` gives trips their trains and cuts out the day, `patterns` repeats trips at a headway, and `portions` says which
trips run coupled. `reconstruct` supplies the seconds that a public timetable leaves out, from the running times of
`running`. `occupation` is the one table of when each train holds each block, and `conflicts` finds the clashes in it.

`running`, and the modules that use it, load the compiled motion model. They are imported only when a train must be
timed, so that an exact timetable loads quickly.
"""
