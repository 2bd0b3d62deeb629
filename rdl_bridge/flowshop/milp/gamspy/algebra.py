"""Write the canonical models in GAMSPy's algebra, for licences that do not cover GAMS text.

Each gives the same matrix, under the same names, as its file in gms/.
"""

import gamspy as gp
from gamspy import Card, Domain, Ord, Sum

from rdl_bridge.flowshop.milp import catalogue, contract
from rdl_bridge.instance import Instance


def build(container: gp.Container, instance: Instance, name: str) -> gp.Model:
    roles = contract.roles_of(catalogue.CANONICAL[name].features)
    data = contract.gams_data(instance, roles)
    for axis in (*contract.GAMS_SETS, contract.ORDER_SET):
        if axis in data:
            gp.Set(container, axis, records=[label for (label,) in data[axis]])
    for parameter in contract.PARAMETERS.values():
        if parameter.name in data and not parameter.axes:
            gp.Parameter(container, parameter.name, records=float(data[parameter.name][()]))
        elif parameter.name in data:
            rows = [[*labels, float(value)] for labels, value in data[parameter.name].items()]
            gp.Parameter(
                container,
                parameter.name,
                [container[axis] for axis in parameter.axes],
                records=rows,
            )
    gp.Variable(container, "Cmax", "free")
    {"ts2": _ts2, "wilson": _wilson, "lot": _lot, "line": _line, "orders": _orders}[name](container)
    goal = container["goal" if name == "orders" else "Cmax"]
    equations = container.getEquations()
    return gp.Model(
        container, "rdl", equations=equations, problem="MIP", sense="min", objective=goal
    )


def _symbols(m: gp.Container, names: str) -> list[gp.Set]:
    return [m[name] for name in names.split()]


def _equation(m: gp.Container, name: str, *domain: gp.Set) -> gp.Equation:
    return gp.Equation(m, name, domain=list(domain) or None)


def _sequence_by_job(m: gp.Container, demand: str, one_job: str) -> None:
    """Add what TS2 and Wilson share: (1), (2) and (6), which are also (8), (9) and (12)."""
    i, j, s, L = _symbols(m, "i j s L")
    jj = gp.Alias(m, "jj", j)
    covers = gp.Set(m, "covers", domain=[j, i, jj])
    covers[j, i, jj].where[(Ord(jj) >= Ord(j) - s[i] + 1) & (Ord(jj) <= Ord(j))] = True
    Z = gp.Variable(m, "Z", "binary", domain=[i, j])
    _equation(m, demand, i)[i] = Sum(j, Z[i, j]) == L[i]
    _equation(m, one_job, j)[j] = Sum(Domain(i, jj).where[covers[j, i, jj]], Z[i, jj]) == 1
    Z.up[i, j].where[Ord(j) >= Card(j) - s[i] + 2] = 0


def _time(m: gp.Container, machine: gp.Set, position: gp.Set) -> Sum:
    """Express the time on a machine of the job at a position."""
    i, jj, covers, P, Z = _symbols(m, "i jj covers P Z")
    return Sum(Domain(i, jj).where[covers[position, i, jj]], P[machine, i] * Z[i, jj])


def _first(a: gp.Set, b: gp.Set) -> Domain:
    return Domain(a, b).where[(Ord(a) == 1) & (Ord(b) == 1)]


def _last(a: gp.Set, b: gp.Set) -> Domain:
    return Domain(a, b).where[(Ord(a) == Card(a)) & (Ord(b) == Card(b))]


def _ts2(m: gp.Container) -> None:
    _sequence_by_job(m, "eq1", "eq2")
    r, i, j, P, Z, Cmax = _symbols(m, "r i j P Z Cmax")
    C = gp.Variable(m, "C", "positive", domain=[r, j])
    eq3, eq4 = _equation(m, "eq3", r, j), _equation(m, "eq4", r, j)
    eq3[r, j].where[Ord(j) < Card(j)] = C[r, j] + _time(m, r, j + 1) <= C[r, j + 1]
    eq4[r, j].where[Ord(r) < Card(r)] = C[r, j] + _time(m, r + 1, j) <= C[r + 1, j]
    _equation(m, "eq5")[...] = Sum(_first(r, j), Sum(i, P[r, i] * Z[i, j]) - C[r, j]) <= 0
    _equation(m, "eq7")[...] = Cmax == Sum(_last(r, j), C[r, j])


def _wilson(m: gp.Container) -> None:
    _sequence_by_job(m, "eq8", "eq9")
    r, j, Cmax = _symbols(m, "r j Cmax")
    B = gp.Variable(m, "B", "positive", domain=[r, j])
    eq10, eq11 = _equation(m, "eq10", r, j), _equation(m, "eq11", r, j)
    eq10[r, j].where[Ord(j) < Card(j)] = B[r, j] + _time(m, r, j) <= B[r, j + 1]
    eq11[r, j].where[Ord(r) < Card(r)] = B[r, j] + _time(m, r, j) <= B[r + 1, j]
    _equation(m, "eq13")[...] = Sum(_first(r, j), B[r, j]) == 0
    _equation(m, "eq14")[...] = Cmax == Sum(_last(r, j), B[r, j] + _time(m, r, j))


def _lot(m: gp.Container) -> None:
    r, i, k, P, s, L, Cmax = _symbols(m, "r i k P s L Cmax")
    X = gp.Variable(m, "X", "binary", domain=[i, k])
    B = gp.Variable(m, "B", "positive", domain=[r, k])
    C = gp.Variable(m, "C", "positive", domain=[r, k])
    _equation(m, "demand", i)[i] = Sum(k, X[i, k]) == L[i]
    _equation(m, "oneType", k)[k] = Sum(i, X[i, k]) == 1
    first_job, last_job, lot_work, next_lot = (
        _equation(m, name, r, k) for name in ("firstJob", "lastJob", "lotWork", "nextLot")
    )
    first_job[r, k].where[Ord(r) < Card(r)] = B[r, k] + Sum(i, P[r, i] * X[i, k]) <= B[r + 1, k]
    last_job[r, k].where[Ord(r) < Card(r)] = C[r, k] + Sum(i, P[r + 1, i] * X[i, k]) <= C[r + 1, k]
    lot_work[r, k] = B[r, k] + Sum(i, s[i] * P[r, i] * X[i, k]) <= C[r, k]
    next_lot[r, k].where[Ord(k) < Card(k)] = C[r, k] <= B[r, k + 1]
    _equation(m, "finish")[...] = Cmax == Sum(_last(r, k), C[r, k])


def _line(m: gp.Container) -> None:
    _sequence_by_job(m, "demand", "oneJob")
    r, i, j, k, s, Z, Cmax = _symbols(m, "r i j k s Z Cmax")
    changeover, forbidden, opening, barred, places, pinned = _symbols(
        m, "changeover forbidden opening barred places pinned"
    )
    under_way, held_until = _symbols(m, "underWay heldUntil")
    ii, kk = gp.Alias(m, "ii", i), gp.Alias(m, "kk", k)
    linked, ahead = gp.Parameter(m, "linked"), gp.Parameter(m, "ahead", domain=[k])
    linked[...] = Sum((i, ii), forbidden[i, ii] + Sum(r, changeover[r, i, ii]))
    ahead[k] = Sum(Domain(i, kk).where[Ord(kk) < Ord(k)], s[i] * pinned[i, kk])
    W = gp.Variable(m, "W", "positive", domain=[i, ii, j])
    B, D = (gp.Variable(m, name, "positive", domain=[r, j]) for name in "BD")
    Z.up[i, j].where[(Ord(j) == under_way + 1) & (barred[i] > 0)] = 0
    W.up[i, ii, j].where[linked > 0] = 1 - forbidden[i, ii]
    D.lo[r, j] = held_until[r, j]
    is_later = (linked > 0) & (Ord(j) > under_way + 1)
    pin = _equation(m, "pin", i, k)
    arrives = _equation(m, "arrives", ii, j)
    departs = _equation(m, "departs", i, j)
    pin[i, k].where[pinned[i, k]] = Sum(j.where[Ord(j) == ahead[k] + 1], Z[i, j]) == 1
    arrives[ii, j].where[is_later] = Sum(i, W[i, ii, j]) == Z[ii, j]
    departs[i, j].where[is_later] = Sum(ii, W[i, ii, j]) == Z[i, j.lag(s[i])]
    is_set_up = D[r, j - 1] + Sum(i, opening[r, i] * Z[i, j])
    _equation(m, "firstJob", r)[r].where[under_way < Card(j)] = (
        Sum(j.where[Ord(j) == under_way + 1], is_set_up - B[r, j]) <= 0
    )
    next_job, next_machine, work, buffer = (
        _equation(m, name, r, j) for name in ("nextJob", "nextMachine", "work", "buffer")
    )
    next_job[r, j].where[Ord(j) > under_way + 1] = (
        D[r, j - 1] + Sum((i, ii), changeover[r, i, ii] * W[i, ii, j]) <= B[r, j]
    )
    next_machine[r, j].where[(Ord(r) < Card(r)) & (Ord(j) > under_way)] = (
        B[r, j] + _time(m, r, j) <= B[r + 1, j]
    )
    work[r, j].where[Ord(j) > under_way] = B[r, j] + _time(m, r, j) <= D[r, j]
    buffer[r, j].where[(Ord(r) < Card(r)) & (Ord(j) > under_way + places[r])] = (
        B[r + 1, j.lag(places[r])] <= D[r, j]
    )
    _equation(m, "finish")[...] = Cmax == Sum(_last(r, j), D[r, j])


def _orders(m: gp.Container) -> None:
    _line(m)
    r, i, ii, j, k, o, s, L, Z, B, D, Cmax = _symbols(m, "r i ii j k o s L Z B D Cmax")
    release, last_lot, due, weight, latest_end, allowed = _symbols(
        m, "lotRelease orderLot orderDue orderWeight latestEnd allowedTardiness"
    )
    before, of_type = gp.Parameter(m, "before", domain=[i]), gp.Set(m, "ofType", domain=[i, k])
    before[i] = Sum(ii.where[Ord(ii) < Ord(i)], L[ii])
    of_type[i, k].where[(Ord(k) > before[i]) & (Ord(k) <= before[i] + L[i])] = True
    Y = gp.Variable(m, "Y", "binary", domain=[k, j])
    E = gp.Variable(m, "E", "positive", domain=[k])
    delay = gp.Variable(m, "delay", "positive", domain=[o])
    Tard, goal = gp.Variable(m, "Tard", "free"), gp.Variable(m, "goal", "free")
    _equation(m, "whichLot", i, j)[i, j] = Sum(k.where[of_type[i, k]], Y[k, j]) == Z[i, j]
    _equation(m, "once", k)[k] = Sum(j, Y[k, j]) == 1
    in_turn, done = _equation(m, "inTurn", i, k), _equation(m, "done", i, k, j)
    in_turn[i, k].where[of_type[i, k] & (Ord(k) > before[i] + 1)] = Sum(
        j, Ord(j) * Y[k - 1, j]
    ) <= Sum(j, Ord(j) * Y[k, j])
    _equation(m, "released", j)[j] = Sum(k, release[k] * Y[k, j]) <= Sum(
        r.where[Ord(r) == 1], B[r, j]
    )
    leaves = Sum(r.where[Ord(r) == Card(r)], D[r, j.lead(s[i] - 1)])
    done[i, k, j].where[of_type[i, k] & (Ord(j) + s[i] - 1 <= Card(j))] = (
        leaves - latest_end * (1 - Y[k, j]) <= E[k]
    )
    _equation(m, "late", o)[o] = Sum(k.where[Ord(k) == last_lot[o]], E[k]) - due[o] <= delay[o]
    _equation(m, "total")[...] = Tard == Sum(o, weight[o] * delay[o])
    most = allowed.where[allowed >= 0] + Sum(o, weight[o] * latest_end).where[allowed < 0]
    _equation(m, "allowed")[...] = Tard <= most
    _equation(m, "choice")[...] = goal == Tard.where[allowed < 0] + Cmax.where[allowed >= 0]
