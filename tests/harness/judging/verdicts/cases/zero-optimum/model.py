import cvxpy as cp


def model():
    x = cp.Variable(2)
    return cp.Problem(cp.Minimize(cp.norm(x)), [x[0] + 2 * x[1] >= 0])
