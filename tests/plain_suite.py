"""The CEC2017 formulas again, in plain NumPy and for one point."""

import numpy as np
from numpy import cos, e, exp, pi, sin, sqrt


def cum(z):
    return (np.cumsum(z) ** 2).sum()


def valley(z):
    return ((z[:-1] ** 2 - z[1:]) ** 2).sum()


def ripples(z, height, frequency, offset):
    return (z**2 - height * cos(frequency * z) + offset).sum()


def ras(z):
    return ripples(z, 10, 2 * pi, 10)


def wave(z):
    return ripples(z, 5000, 0.1 * pi, -4000)


def evaluate(number, y, matrices):
    """f, g and h at y = x − o."""
    images = [matrix @ y for matrix in matrices]
    z, number = (images[0], number - 9) if number > 20 else (y, number)
    d, s, a, t = len(z), z @ z, abs(z).sum(), z.sum()
    ros, steps = 100 * valley(z) + ((z[:-1] - 1) ** 2).sum(), (np.diff(z) ** 2).sum()
    r, top = np.hypot(z, np.roll(z, -1)), abs(z).max()
    q = np.where(abs(z) < 0.5, z, np.trunc(2 * z + 0.5 * np.sign(z)) / 2)
    roots, bowl, c = z @ sin(2 * sqrt(abs(z))), (z - 100 * cos(z / 2) + 100).sum(), cos(a) + sin(a)
    ackley = 20 + e - 20 * exp(-0.2 * sqrt(s / d)) - exp(cos(2 * pi * z).mean())
    griewank = s / 4000 + 1 - cos(z / sqrt(np.arange(1, d + 1))).prod()
    return {
        1: (cum(z), [wave(z)], []),
        2: (cum(z), [wave(w) for w in images], []),
        3: (cum(z), [wave(z)], [-z @ sin(0.1 * pi * z)]),
        4: (ras(z), [-z @ sin(2 * z), z @ sin(z)], []),
        5: (ros, [ripples(w, 50, 2 * pi, -40) for w in images], []),
        6: (
            ras(z),
            [],
            [-z @ sin(z), z @ sin(pi * z), -z @ cos(z), z @ cos(pi * z), roots, -roots],
        ),
        7: (z @ sin(z), [], [bowl, -bowl]),
        8: (z.max(), [], [cum(z[::2]), cum(z[1::2])]),
        9: (z.max(), [z[1::2].prod()], [valley(z[::2])]),
        10: (z.max(), [], [cum(z), steps]),
        11: (t, [z.prod()], [steps]),
        12: (ras(z), [4 - a, s - 4], []),
        13: (ros, [ras(z) - 100, t - 2 * d, 5 - t], []),
        14: (ackley, [z[1:] @ z[1:] + 1 - abs(z[0])], [s - 4]),
        15: (top, [s - 100 * d], [cos(top) + sin(top)]),
        16: (a, [s - 100 * d], [c**2 - exp(c) - 1 + e]),
        17: (griewank, [1 - np.sign(abs(z) - (s - z**2) - 1).sum()], [s - 4 * d]),
        18: (ras(q), [1 - a, s - 100 * d], [100 * valley(z) + (sin(pi * (z - 1)) ** 2).prod()]),
        19: (
            (sqrt(abs(z)) + 2 * sin(z**3)).sum(),
            [10 * (d - 1) * e**5 - 10 * exp(-0.2 * r[:-1]).sum(), (sin(2 * z) ** 2).sum() - d / 2],
            [],
        ),
        20: (
            (0.5 + (sin(r) ** 2 - 0.5) / (1 + 0.001 * r) ** 2).sum(),
            [cos(t) ** 2 - 0.25 * cos(t) - 0.125, exp(cos(t)) - exp(0.25)],
            [],
        ),
    }[number]
