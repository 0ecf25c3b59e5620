"""Mean simple regret as printed in the TS-RSR paper's tables."""

_METHODS = ("tsrsr", "ts", "bucb", "ucbpe", "ei", "sp", "dppts")
_MEANS = {
    "gp-prior-2": (0.038, 0.089, 0.051, 0.118, 0.298, 0.127, 0.061),
    "gp-prior-3": (0.019, 0.030, 0.360, 0.489, 0.298, 0.124, 0.058),
    "ackley-2": (1.7e-3, 4.3e-3, 2.3e-3, 8.3e-3, 10.4e-3, 3.5e-3, 2.2e-3),
    "rosenbrock-2": (2.0e-3, 3.9e-3, 22.7e-3, 207.1e-3, 12.1e-3, 69.0e-3, 6.2e-3),
    "bird-2": (0.7e-4, 0.3e-4, 7.1e-4, 763.3e-4, 1.4e-4, 1.4e-4, 0.4e-4),
    "ackley-3": (0.012, 0.180, 0.501, 1.587, 0.456, 1.042, 0.039),
    "hartmann-6": (0.016, 0.059, 0.0478, 0.083, 0.019, 0.040, 0.111),
    "griewank-8": (0.031, 0.149, 0.052, 0.143, 0.110, 0.155, 0.140),
    "michalewicz-10": (4.4, 5.5, 5.4, 5.8, 5.0, 4.8, 5.4),
    "boston-4": (0.49, 1.14, 0.66, 0.99, 0.78, 1.11, 0.76),
    "robot-3": (0.081, 0.392, 0.126, 0.189, 0.271, 0.186, 0.310),
    "robot-4": (0.19, 0.38, 0.26, 0.35, 0.52, 0.55, 0.35),
}

PUBLISHED = {
    (problem, f"paper-{method}"): mean
    for problem, means in _MEANS.items()
    for method, mean in zip(_METHODS, means, strict=True)
}
