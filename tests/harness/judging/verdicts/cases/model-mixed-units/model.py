import cvxpy as cp


def model():
    budget, share = cp.Variable(), cp.Variable()
    return cp.Problem(cp.Minimize(cp.square(share - 0.3)), [budget == 5e6, share >= 0, share <= 1])
