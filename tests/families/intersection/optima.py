"""The known optima of the outside data sets."""

# Maros and Mészáros (1999), as published.
PROGRAMMES = {
    "HS21": -99.96,
    "HS35": 0.11111111,
    "HS76": -4.6818182,
    "GENHS28": 0.92717369,
    "HS118": 664.82045,
    "QAFIRO": -1.5907818,
    "DUAL1": 0.035012966,
    "CVXQP1_S": 11590.718,
}
# The invalid correlation matrices that Higham and Strabić (2016) collect, with independently computed optima.
CORRELATIONS = {
    "high02": 0.1392813867,
    "tec03": 0.0007000036957,
    "bhwi01": 0.01133328666,
    "mmb13": 460.0259417,
    "fing97": 0.001204329009,
}
