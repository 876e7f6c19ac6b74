import cvxpy as cp


def model():
    x = cp.Variable()
    return cp.Problem(cp.Maximize(x), [cp.exp(x - 50) <= 1])
