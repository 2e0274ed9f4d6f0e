import pickle

import numpy as np
import pytest

import sdot


@pytest.mark.filterwarnings("error")
def test_first_row_is_on_top_and_beyond_the_extent_is_zero():
    raster = pickle.loads(pickle.dumps(sdot.Raster([[1, 2], [3, 4]], extent=(0, 4, 1, 2))))
    assert raster([[0, 4]], [[2], [1]]).tolist() == [[1, 2], [3, 4]]
    assert raster([-0.1, 1, np.nan, np.inf], [1.5, 2.1, 1.5, 1.5]).tolist() == [0, 0, 0, 0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("values", "nodata"),
    [
        ([[np.nan, 2]], None),
        (np.ma.masked_less([[-1, 2]], 0), None),
        ([[-9999, 2]], -9999),
        (np.float32([[-3.4e38, 2]]), -3.4e38),
        (np.float32([[0, 2]]), -1.7e308),
        (np.uint8([[0, 2]]), -9999),
    ],
)
def test_missing_pixels_hold_no_mass(values, nodata):
    assert sdot.Raster(values, nodata=nodata).values.tolist() == [[0, 2]]


def test_values_are_a_locked_copy():
    values = np.array([[np.nan, 1.0]])
    raster = sdot.Raster(values)
    assert np.isnan(values[0, 0]) and not raster.values.flags.writeable


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1, 2], {}, "2-D array"),
        (np.ones((2, 2, 3)), {}, "2-D array"),
        ([[]], {}, "2-D array"),
        ([["a"]], {}, "real numbers"),
        ([[1, 2], [3]], {}, "one length"),
        ([[1, 2], [-9999, 3]], {}, "row 1, column 0 .*nodata"),
        ([[1, np.inf]], {}, "row 0, column 1"),
        ([[0, np.nan]], {}, "zero or missing"),
        (np.broadcast_to(1.0, (20_000, 20_000)), {}, "limit"),
        ([[1]], {"extent": (0, 0, 1, 1)}, "xmin < xmax"),
        ([[1]], {"extent": (0, 1, 0, np.nan)}, "not finite"),
        ([[1]], {"extent": (-1e308, 1e308, 0, 1)}, "beyond"),
        ([[1]], {"nodata": "none"}, "nodata must be a number"),
    ],
)
def test_bad_rasters(values, options, message):
    with pytest.raises(sdot.InputError, match=f"^density: .*{message}"):
        sdot.Raster(values, **options)
