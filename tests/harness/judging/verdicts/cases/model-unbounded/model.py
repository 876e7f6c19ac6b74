import cvxpy as cp


def model():
    x = cp.Variable()
    return cp.Problem(cp.Maximize(cp.log(x)), [x >= 2])
