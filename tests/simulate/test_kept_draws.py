"""Draws that are kept are the draws that would have been made."""

import numpy as np

from hipcea.simulate.draws import KeptSource, Source


def test_kept_draws_follow_their_keys_and_names():
    kept, afresh = KeptSource(3, "truth"), Source(3, "truth")
    for keys in (np.arange(5), np.arange(5), np.arange(2, 7), np.arange(5)):
        for name in ("frailty", "bmi"):
            assert (kept(keys).normal(name) == afresh(keys).normal(name)).all()
            assert (kept(keys).uniform(name) == afresh(keys).uniform(name)).all()
