import cvxpy as cp


def model():
    B = cp.Variable((2, 2), PSD=True)
    return cp.Problem(cp.Maximize(cp.log_det(B)), [B[0, 0] <= 2, B[1, 1] <= 3])
