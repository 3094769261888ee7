# SPDX-License-Identifier: GPL-3.0-or-later
"""Raptor codes, to compare Kite codes with, and degrees for them that suit one SNR."""

import numpy as np

from .. import kite_python as kite
from ..kite_python import _internal

CANDIDATES = np.array([1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 45, 66])
SAMPLES = 4000
STATES = 40

# The best of about fifteen settings that were simulated at k = 3840, from -4 to 20 dB.
LEAST_GROWTH = 0.01  # of the state in an iteration, as a share of it
LEAST_STEP = 0.02  # added to that; it buys the outputs of degree 1 that start the decoder
HANDOVER = 0.08  # the Bhattacharyya parameter from which the precode finishes the work


def code(k: int, seed: int, design: str = "") -> kite.code:
    degrees = _internal.read_degrees(design) if design else _internal.shokrollahi_degrees()
    return _internal.raptor_code(k, seed, degrees)


def _channel_tanhs(mod: str, esn0_db: float, random: np.random.Generator) -> np.ndarray:
    """tanh(LLR / 2) of received bits, over all the levels of the constellation."""
    modem, noise_power = kite.modem(mod), 10 ** (-esn0_db / 10)
    noise = np.sqrt(noise_power / 2) * random.standard_normal(2 * SAMPLES).view(complex)
    received = (random.choice(modem.points, SAMPLES) + noise).astype(np.complex64)
    return np.tanh(random.choice(modem.demap(received, noise_power), SAMPLES).astype(float) / 2)


def tuned_degrees(mod: str, esn0_db: float) -> dict[int, float]:
    """The degrees that need the fewest outputs on this channel, by a linear program.

    The decoder's state is -ln B, where B is the Bhattacharyya parameter of what it knows of an
    input bit. Each bit is in a Poisson number of outputs, so the next state is the sum of 1 - B
    over the messages that a bit gets on average. That is linear in the number of outputs of each
    degree, and it must exceed the state before it all the way to HANDOVER. What a bit tells its
    outputs is taken as a Gaussian LLR, whose mean is four times the state.
    """
    from scipy.optimize import linprog

    random = np.random.default_rng(1)
    channel = _channel_tanhs(mod, esn0_db, random)
    normal = random.standard_normal((CANDIDATES[-1] - 1, SAMPLES))
    states = -np.log(HANDOVER) * np.linspace(0, 1, STATES) ** 2
    gains = []
    for state in states:
        others = np.tanh(2 * state + np.sqrt(2 * state) * normal)
        messages = np.cumprod(np.vstack([channel, others]), axis=0)[CANDIDATES - 1]
        gains.append(CANDIDATES * (1 - np.sqrt(1 - messages**2).mean(axis=1)))
    needed = (1 + LEAST_GROWTH) * states + LEAST_STEP
    outputs = linprog(np.ones(len(CANDIDATES)), -np.array(gains), -needed).x
    shares = np.round(outputs / outputs.sum(), 4)
    return {int(degree): float(share) for degree, share in zip(CANDIDATES, shares) if share}
