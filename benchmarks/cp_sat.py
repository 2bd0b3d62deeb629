"""A model of the instance on CP-SAT with two workers. Prints [proven, objective, seconds]."""

import json
import sys
from itertools import combinations, permutations, product

from ortools.sat.python import cp_model

job = json.load(sys.stdin)
P, s = job["ticks"], job["lot_sizes"]
L = [jobs // size for jobs, size in zip(job["jobs"], s)]
types, machines, lots = range(len(P)), range(len(P[0])), range(sum(L))
S, places = job.get("changeovers"), job.get("buffers", [])
horizon = sum(jobs * sum(row) for jobs, row in zip(job["jobs"], P))
horizon += sum(L) * max(time for row in S for times in row for time in times) if S else 0
horizon += max(job.get("lot_releases", [0]))
model = cp_model.CpModel()


def times(columns):
    return {cell: model.new_int_var(0, horizon, "") for cell in product(machines, columns)}


def lot_model():
    X = {cell: model.new_bool_var("") for cell in product(types, lots)}
    B = times(lots)
    C = times(lots)
    for i in types:
        model.add(sum(X[i, k] for k in lots) == L[i])
    for k in lots:
        model.add_exactly_one(X[i, k] for i in types)
    for r, k in product(machines, lots):
        model.add(B[r, k] + sum(s[i] * P[i][r] * X[i, k] for i in types) <= C[r, k])
        if r < machines[-1]:
            model.add(B[r, k] + sum(P[i][r] * X[i, k] for i in types) <= B[r + 1, k])
            model.add(C[r, k] + sum(P[i][r + 1] * X[i, k] for i in types) <= C[r + 1, k])
        if k < lots[-1]:
            model.add(C[r, k] <= B[r, k + 1])
    model.minimize(C[machines[-1], lots[-1]])


def line_model():
    """With changeovers and buffers, which are all that the benchmark has."""
    jobs, pairs = range(sum(job["jobs"])), list(product(types, types)) if S else []
    Z = {(i, j): model.new_bool_var("") for i in types for j in range(len(jobs) - s[i] + 1)}
    W = {(a, b, j): model.new_bool_var("") for a, b in pairs for j in jobs[1:]}
    B, D = times(jobs), times(jobs)
    for i in types:
        model.add(sum(Z.get((i, j), 0) for j in jobs) == L[i])
    for j in jobs:
        covers = [(i, Z[i, k]) for i in types for k in range(j - s[i] + 1, j + 1) if (i, k) in Z]
        model.add_exactly_one(z for _, z in covers)
        for i in types if S and j else ():
            model.add(sum(W[a, i, j] for a in types) == Z.get((i, j), 0))
            model.add(sum(W[i, b, j] for b in types) == Z.get((i, j - s[i]), 0))
        for r in machines:
            end = B[r, j] + sum(P[i][r] * z for i, z in covers)
            model.add(end <= D[r, j])
            if j:
                model.add(D[r, j - 1] + sum(S[a][b][r] * W[a, b, j] for a, b in pairs) <= B[r, j])
            if r < machines[-1]:
                model.add(end <= B[r + 1, j])
            if r < len(places) and places[r] is not None and j >= places[r]:
                model.add(B[r + 1, j - places[r]] <= D[r, j])
    model.minimize(D[machines[-1], jobs[-1]])


def order_the_lots(kinds, B, C):
    """Give each pair of lots an order, and with changeovers each lot a successor."""

    def follows(a, b, literal, changeovers=None):
        for r in machines:
            model.add(C[r, a] + (changeovers[r] if changeovers else 0) <= B[r, b]).only_enforce_if(
                literal
            )

    for a, b in combinations(lots, 2):
        if kinds[a] != kinds[b]:
            follows(a, b, is_before := model.new_bool_var(""))
            follows(b, a, ~is_before)
        elif b == a + 1:
            follows(a, b, True)
    for r in machines:
        spans = ((B[r, k], model.new_int_var(0, horizon, ""), C[r, k]) for k in lots)
        model.add_no_overlap(model.new_interval_var(*span, "") for span in spans)
    if S:
        arcs = [(a, b, model.new_bool_var("")) for a, b in permutations(range(len(lots) + 1), 2)]
        model.add_circuit(arcs)
        for a, b, literal in arcs:
            if a in lots and b in lots:
                follows(a, b, literal, S[kinds[a]][kinds[b]])


def orders_model():
    """Each lot has times of its own here. Return the two objectives."""
    kinds, B, C = [i for i in types for _ in range(L[i])], times(lots), times(lots)
    for r, k in product(machines, lots):
        lot_times = P[kinds[k]]
        model.add(B[r, k] + s[kinds[k]] * lot_times[r] <= C[r, k])
        if r:
            model.add(B[r - 1, k] + lot_times[r - 1] <= B[r, k])
            model.add(C[r - 1, k] + lot_times[r] <= C[r, k])
    for k, release in enumerate(job["lot_releases"]):
        model.add(B[0, k] >= release)
    order_the_lots(kinds, B, C)
    makespan, costs = model.new_int_var(0, horizon, ""), []
    model.add_max_equality(makespan, [C[machines[-1], k] for k in lots])
    for k, due, weight in zip(job["order_lots"], job["order_dues"], job["order_weights"]):
        delay = model.new_int_var(0, horizon, "")
        model.add(C[machines[-1], k - 1] - due <= delay)
        costs.append(weight * delay)
    return sum(costs), makespan


def solved(seconds):
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.max_time_in_seconds = seconds
    proven = solver.solve(model) == cp_model.OPTIMAL
    return proven, round(solver.objective_value), solver.wall_time


if job.get("orders"):
    tardiness, makespan = orders_model()
    model.minimize(tardiness)
    proven, least, seconds = solved(job["seconds"])
    if proven:
        model.add(tardiness <= least)
        model.minimize(makespan)
        proven, _, more = solved(max(job["seconds"] - seconds, 0.01))
        seconds += more
    print(json.dumps([proven, least, seconds]))
else:
    (line_model if S or places else lot_model)()
    print(json.dumps(solved(job["seconds"])))
