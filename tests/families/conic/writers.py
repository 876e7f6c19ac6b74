"""Each function builds a `Programme` in one tool, and has that tool write it to a file.

It returns the programme as far as the file can hold it, or None if the tool cannot take it at all.
"""

from dataclasses import dataclass, replace

import numpy as np


@dataclass
class Programme:
    """xᵀPx + qᵀx + r with l ≤ Ax ≤ u, the bounds, and xᵀQx + aᵀx ≤ b or ≥ b for each (Q, a, sense, b)."""

    names: list
    P: np.ndarray
    q: np.ndarray
    r: float
    maximise: bool
    A: np.ndarray
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    integer: np.ndarray
    quadratic: list
    cone: list
    """The variables (t, y) of a cone ‖y‖ ≤ t, or (u, v, y) if it is rotated. `quadratic` holds it too."""
    rotated: bool

    @property
    def is_linear(self):
        return not (self.P.any() or self.quadratic)


def linear(a, x):
    return sum(float(c) * v for c, v in zip(a, x, strict=True) if c)


def square(Q, x):
    return sum(
        float(Q[i, j] * (1 + (i != j))) * x[i] * x[j] for i, j in zip(*np.triu(Q).nonzero(), strict=True)
    )


def constraints(p, x, ranged=None):
    """With the operators that all modelling tools share. `ranged` takes a row with two limits."""
    for a, l, u in zip(p.A, p.l.tolist(), p.u.tolist(), strict=True):
        if l == u:
            yield linear(a, x) == l
        elif ranged and np.isfinite(u - l):
            ranged(linear(a, x), l, u)
        else:
            yield from [linear(a, x) >= l] if l > -np.inf else []
            yield from [linear(a, x) <= u] if u < np.inf else []
    for Q, a, sense, b in p.quadratic:
        yield square(Q, x) + linear(a, x) <= b if sense == "<" else square(Q, x) + linear(a, x) >= b


def objective(p, x):
    return square(p.P, x) + linear(p.q, x) + p.r


def columns(p, none=None):
    """Name, lower bound, upper bound and whether it is an integer. `none` stands for an infinite bound."""
    for name, l, u, integer in zip(p.names, p.lb.tolist(), p.ub.tolist(), p.integer.tolist(), strict=True):
        yield (
            name,
            *(each if np.isfinite(each) else none and np.sign(each) * none for each in (l, u)),
            integer,
        )


def gurobipy(p, file):
    import gurobipy as gp

    with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
        x = [model.addVar(l, u, vtype="CI"[integer], name=name) for name, l, u, integer in columns(p, np.inf)]
        for each in constraints(p, x, model.addRange):
            model.addConstr(each)
        model.setObjective(objective(p, x), -1 if p.maximise else 1)
        model.write(str(file))
    return p


def coptpy(p, file):
    import coptpy as cp

    (config := cp.EnvrConfig()).set("nobanner", "1")
    model = cp.Envr(config).createModel()
    model.setParam("Logging", 0)
    x = [model.addVar(l, u, vtype="CI"[integer], name=name) for name, l, u, integer in columns(p, 1e30)]
    for each in constraints(p, x, model.addBoundConstr):
        (model.addQConstr if isinstance(each, cp.QConstrBuilder) else model.addConstr)(each)
    model.setObjective(objective(p, x), -1 if p.maximise else 1)
    model.write(str(file))
    return p


def mosek(p, file):
    import mosek

    if file.suffix == ".lp" and p.quadratic:  # It writes no cone there, and leaves out a square's variables.
        return None

    def limits(l, u):
        kind = "fx" if l == u else ("fr", "lo", "up", "ra")[int(l > -np.inf) + 2 * int(u < np.inf)]
        return getattr(mosek.boundkey, kind), l, u

    def triangle(Q):
        i, j = np.tril(Q).nonzero()
        return i.tolist(), j.tolist(), (2 * Q[i, j]).tolist()

    rows = []
    for a, l, u in zip(p.A, p.l, p.u, strict=True):
        must_split = file.suffix == ".lp" and 0 < u - l < np.inf  # It writes no range there.
        rows += [(None, a, l, np.inf), (None, a, -np.inf, u)] if must_split else [(None, a, l, u)]
    rows += [
        (Q, a, *((-np.inf, b) if s == "<" else (b, np.inf))) for Q, a, s, b in p.quadratic * (not p.cone)
    ]
    with mosek.Task() as task:
        task.appendvars(len(p.q))
        task.appendcons(len(rows))
        for j, (name, l, u, integer) in enumerate(columns(p, np.inf)):
            task.putvarname(j, name.replace("[", "(").replace("]", ")"))
            task.putvarbound(j, *limits(l, u))
            task.putcj(j, p.q[j])
            task.putvartype(j, mosek.variabletype.type_int if integer else mosek.variabletype.type_cont)
        for i, (Q, a, l, u) in enumerate(rows):
            task.putarow(i, a.nonzero()[0].tolist(), a[a != 0].tolist())
            task.putconname(i, f"row{i}")
            task.putconbound(i, *limits(l, u))
            if Q is not None:
                task.putqconk(i, *triangle(Q))
        if p.cone:
            task.appendcone(mosek.conetype.rquad if p.rotated else mosek.conetype.quad, 0.0, p.cone)
        task.putqobj(*triangle(p.P))
        task.putcfix(p.r)
        task.putobjsense(mosek.objsense.maximize if p.maximise else mosek.objsense.minimize)
        task.writedata(str(file))
    return p


def highspy(p, file):
    import highspy
    from scipy import sparse

    if p.quadratic:
        return None
    model = highspy.Highs()
    model.silent()
    for j, (name, l, u, integer) in enumerate(columns(p, np.inf)):
        model.addVariable(l, u, p.q[j], highspy.HighsVarType(integer), name)
    for a, l, u in zip(p.A, p.l, p.u, strict=True):
        model.addRow(l, u, np.count_nonzero(a), a.nonzero()[0], a[a != 0])
    if (P := sparse.csc_array(np.tril(2 * p.P))).nnz:
        model.passHessian(len(p.q), P.nnz, 1, P.indptr, P.indices, P.data)
    model.changeObjectiveOffset(p.r)
    model.changeObjectiveSense(highspy.ObjSense(-1 if p.maximise else 1))
    model.writeModel(str(file))
    return p


def ortools(p, file):
    from ortools.linear_solver import pywraplp

    if not p.is_linear:
        return None
    model = pywraplp.Solver.CreateSolver("GLOP")
    x = [model.Var(l, u, integer, name) for name, l, u, integer in columns(p, np.inf)]
    for a, l, u in zip(p.A, p.l, p.u, strict=True):
        row = model.Constraint(l, u)
        for j in a.nonzero()[0]:
            row.SetCoefficient(x[j], a[j])
    (model.Maximize if p.maximise else model.Minimize)(objective(p, x))
    file.write_text(
        model.ExportModelAsLpFormat(False)
        if file.suffix == ".lp"
        else model.ExportModelAsMpsFormat(False, False)
    )
    return p


def pulp(p, file):
    import pulp

    if not p.is_linear:
        return None
    model = pulp.LpProblem("model", pulp.LpMaximize if p.maximise else pulp.LpMinimize)
    x = [
        pulp.LpVariable(name, l, u, "Integer" if integer else "Continuous")
        for name, l, u, integer in columns(p)
    ]
    model += objective(p, x)
    for each in constraints(p, x):
        model += each
    (model.writeLP if file.suffix == ".lp" else model.writeMPS)(str(file))
    return replace(p, r=0.0)


def pyomo(p, file):
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.x, model.c = pyo.Var(p.names), pyo.ConstraintList()
    x = [model.x[name] for name in p.names]
    for variable, (_, l, u, integer) in zip(x, columns(p), strict=True):
        variable.bounds, variable.domain = (l, u), pyo.Integers if integer else pyo.Reals
    for each in constraints(p, x, lambda row, l, u: model.c.add((l, row, u))):
        model.c.add(each)
    model.f = pyo.Objective(expr=objective(p, x), sense=pyo.maximize if p.maximise else pyo.minimize)
    model.write(str(file), io_options={"symbolic_solver_labels": True})
    return p


def mip(p, file):
    import mip

    if not p.is_linear:
        return None
    model = mip.Model(solver_name="CBC")
    model.verbose = 0
    x = [model.add_var(name, l, u, var_type="CI"[integer]) for name, l, u, integer in columns(p, np.inf)]
    for each in constraints(p, x):
        model += each
    model.objective = (mip.maximize if p.maximise else mip.minimize)(objective(p, x))
    model.write(str(file))
    for packed in file.parent.glob(f"{file.name}*.gz"):
        packed.rename(file.with_name(f"{file.name}.gz"))
    # An LP file has the negated objective of a maximisation, and an MPS file has no sign of it.
    return replace(p, q=-p.q if p.maximise and file.suffix == ".lp" else p.q, maximise=False, r=0.0)


def pyscipopt(p, file):
    import pyscipopt

    if p.P.any():
        return None
    model = pyscipopt.Model()
    model.hideOutput()
    x = [model.addVar(name, "CI"[integer], l, u) for name, l, u, integer in columns(p)]
    for each in constraints(p, x, lambda row, l, u: model.addCons(l <= (row <= u))):
        model.addCons(each)
    model.setObjective(objective(p, x), "maximize" if p.maximise else "minimize")
    model.writeProblem(str(file), verbose=False)
    return p


def swiglpk(p, file):
    import swiglpk as glp

    if not p.is_linear or (p.maximise and file.suffix == ".mps"):
        return None

    def limits(l, u):
        kind = "FX" if l == u else ("FR", "LO", "UP", "DB")[int(l > -np.inf) + 2 * int(u < np.inf)]
        return getattr(glp, f"GLP_{kind}"), float(l), float(u)

    glp.glp_term_out(0)
    model = glp.glp_create_prob()
    glp.glp_add_cols(model, len(p.q))
    glp.glp_add_rows(model, len(p.l))
    for j, (name, l, u, integer) in enumerate(columns(p, np.inf), 1):
        glp.glp_set_col_name(model, j, name)
        glp.glp_set_col_bnds(model, j, *limits(l, u))
        glp.glp_set_obj_coef(model, j, p.q[j - 1])
        glp.glp_set_col_kind(model, j, glp.GLP_IV if integer else glp.GLP_CV)
    for i, (a, l, u) in enumerate(zip(p.A, p.l, p.u, strict=True), 1):
        glp.glp_set_row_bnds(model, i, *limits(l, u))
        places, values = glp.intArray(len(a) + 1), glp.doubleArray(len(a) + 1)
        for k, j in enumerate(a.nonzero()[0].tolist(), 1):
            places[k], values[k] = j + 1, a[j]
        glp.glp_set_mat_row(model, i, int(np.count_nonzero(a)), places, values)
    glp.glp_set_obj_coef(model, 0, p.r)
    glp.glp_set_obj_dir(model, glp.GLP_MAX if p.maximise else glp.GLP_MIN)
    if file.suffix == ".lp":
        glp.glp_write_lp(model, None, str(file))
    else:
        glp.glp_write_mps(model, glp.GLP_MPS_FILE, None, str(file))
    return p


WRITERS = {
    each.__name__: each
    for each in (gurobipy, coptpy, mosek, highspy, ortools, pulp, pyomo, mip, pyscipopt, swiglpk)
}
"""By the name of the package that each needs."""
