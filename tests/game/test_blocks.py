import numpy as np
import pytest

import pyomo_hexamatrix as hx

GIVEN = {(0, 1): np.ones((2, 3)), (0, 2): np.eye(2), (1, 0): np.full((3, 2), 5.0)}


@pytest.mark.parametrize("walk", [iter, reversed])
def test_blocks_and_their_views_are_walked_as_a_dict_is(walk):
    blocks = hx.PolymatrixGame(GIVEN).blocks
    assert list(walk(blocks)) == list(walk(blocks.keys())) == list(walk(GIVEN))
    np.testing.assert_equal(list(walk(blocks.values())), list(walk(GIVEN.values())))
    np.testing.assert_equal(list(walk(blocks.items())), list(walk(GIVEN.items())))
