import numpy as np
import pytest
from scipy.stats import qmc

from engine.numerics.sobol import sobol_points


@pytest.mark.parametrize("bits", [2, 11])
def test_the_points_are_scipys_moved_to_the_centres_of_their_cells(bits):
    corners = qmc.Sobol(7, scramble=False).random_base2(bits).T
    assert np.array_equal(sobol_points(bits), corners + 0.5 / 2**bits)
