import cvxpy as cp


def model():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(x[2]), [cp.ExpCone(x[0], x[1], x[2]), x[0] == 1, x[1] == 1])
