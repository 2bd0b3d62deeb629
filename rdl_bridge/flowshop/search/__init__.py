"""This package is the `search` back end: an exact, anytime search over lots.

    entry          Picks a family of engines, and runs it until there is a reason to stop
    engine         Says what an engine and a family of engines are
    turns          Gives the engines turns on threads, in an order that does not depend on timing
    effort         Decides how long each engine's turn is
    loading        Loads the compiled kernels, or compiles them
    progress       Reports progress, and decides when to stop
    problem        Holds the lots that are to be ordered, and the tables of their steps
    steps          Appends one lot to a partial schedule, on any kind of line
    layering       Holds the layers of a dynamic programme over multisets of lots
    multiset_bounds  Tabulates the earliest state in which each multiset can be done
    lanes          Computes with sixteen integers at a time
    makespan/      Holds the engines that work only for the makespan
    forward/       Holds the engines for due times and releases

docs/search.md explains the method.
"""
