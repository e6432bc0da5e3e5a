"""The parts of the ILS model, on a glide path of 1 in 20 and tables of round numbers."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from models.ils import published, stand_ins
from models.ils.approach import Approach
from models.ils.deviations import Deviations, Tables
from models.ils.obstacles import Obstacles, Slices, sliced
from models.ils.risk import Shadowing, assess, lowest_clearance_height_m, total_risk
from models.ils.shadowing import any_of_each, skyline_areas
from models.ils.tails import ClimbTable, Curve, Gaussian, RangeTable
from models.ils.taxiway import least_distance_m, taxiing_aircraft

# The missed approach begins at (60 + 6 - 15) × 20 = 1,020 m.
APPROACH = Approach(
    category="I",
    clearance_height_m=60,
    semi_span_m=30,
    wheel_height_m=6,
    speed_category="B",
    altimeter="pressure",
    glide_path_deg=math.degrees(math.atan(1 / 20)),
)
GAUSSIAN = Deviations(APPROACH, "gaussian")
# A tenth for every 10 m, so the margin is 50 m, and the climb starts at 10 × 20 - 900 = -700 m.
HEIGHT_LOSS = Curve([0, 10, 30], [1, 1e-1, 1e-3])
TO_50_M = RangeTable([1200, 4200], [Curve([0, 50], [0.5, 1e-3])] * 2)
# The table is for 200 ft, which is 0.96 m higher, so its ranges here are 19.2 m less.
CLIMB = ClimbTable([-1000, -400, 0], [Gaussian(70, 10), Gaussian(55, 10), Gaussian(50, 5)])


def near(expected, rel=1e-9):
    return pytest.approx(np.array(expected), rel=rel, abs=0)


def floats(*values):
    return np.array(values, dtype=float)


def boxes(*rows, mobile=False):
    """Rows of x, y, z, length and width."""
    return Obstacles(*floats(*rows).T, np.full(len(rows), mobile))


def supplied(**tables):
    return Deviations(APPROACH, "gaussian", Tables(**tables))


def test_the_standard_approach_of_the_paper():
    standard = Approach(**{k: v for k, v in vars(APPROACH).items() if k != "glide_path_deg"})
    assert (standard.glide_path_deg, published.FAR_RANGE_M) == (3, 7800)


def test_ranges_and_heights_on_a_glide_path_of_1_in_20():
    assert APPROACH.clearance_range_m == near(1020)
    assert APPROACH.glide_path_height_m(floats(1000)) == near([65])
    assert APPROACH.standard_range_m(floats(1000)) == near([1000 + 300 - 350])
    assert APPROACH.missed_table_range_m(floats(20)) == near([409.86 - 1000])
    start_m = APPROACH.clearance_range_m
    assert GAUSSIAN.share_of_flights(start_m + floats(-0.1, 0, 0.1)).tolist() == [0.01, 1, 1]


def test_a_missed_approach_that_starts_far_out_on_a_wide_course_starts_wider():
    # It starts at 2,750 m, twice as far from the glide path's origin as 1,200 m is.
    high = replace(APPROACH, clearance_height_m=146.5, course_width_m=1.5 * 213.36)
    found = stand_ins.missed_lateral_sd_m(high, floats(2750 - 409.86 - 600))
    assert found == near([math.sqrt(24.65**2 + (3 * 16.4) ** 2 - 11.4**2)])


def test_a_missed_approach_is_never_narrower_than_table_b4():
    narrow = replace(APPROACH, course_width_m=100)
    assert stand_ins.missed_lateral_sd_m(narrow, floats(1020 - 409.86 - 600)) == near([24.65])


def test_the_height_lost_in_a_pull_up():
    # 90 kt is 46.3 m/s, and the standard atmosphere has 0.90912 kg/m³ at 3,000 m.
    sink = 46.3 / 2 * math.sqrt(1.225 / 0.90912)
    found = stand_ins.pull_up_loss_m(speed_kt=90, glide_path_deg=30, elevation_m=3000)
    assert found == near(sink + sink**2 / 3, 2e-5)


def test_only_three_tables_together_settle_the_tails():
    three = {"lateral": TO_50_M, "vertical": TO_50_M, "height_loss": HEIGHT_LOSS}
    assert Tables(**three).settle_the_tails
    assert not any(Tables(**three | {name: None}).settle_the_tails for name in three)


def test_a_top_at_the_clearance_height_gets_no_credit_from_the_height_loss():
    laws = supplied(height_loss=Curve([0, 10], [0.5, 0.05]))
    found = laws.height_loss_probability(floats(61, 60, 59.5, 40))
    assert found == near([1, 1, 0.5 * 10**-0.05, 0.005])


def test_the_climb_gains_height_from_its_first_metre():
    found = supplied(height_loss=HEIGHT_LOSS).climb_out_probability(
        floats(-699.5, -700.4, -1100), floats(50, 50, 50)
    )
    assert found == near([1, 10**-1.001, 1e-2])


def test_a_steeper_climb_gains_its_excess_within_the_table_and_all_of_itself_beyond():
    laws = supplied(height_loss=HEIGHT_LOSS, climb_out=CLIMB).changed(climb_gradient=0.045)
    found = laws.climb_out_probability(floats(-19, -419.2, -1019.2, -1219.2), floats(*[49.04] * 4))
    excess_m = 0.02 * 319.2
    deviates = [(50 - 55) / 10, (50 - excess_m - 70) / 10, (50 - excess_m - 9 - 70) / 10]
    assert found == near([1, *stats.norm.cdf(deviates)])


@pytest.mark.parametrize(
    ("tables", "inside", "past"),
    [
        ({"lateral": TO_50_M}, [(2000, -49.9, 0), (4200, 0, 0)], [(2000, -50.1, 0), (4201, 0, 0)]),
        # At 2,000 m the wheels are 109 m up. The table has no part in a missed approach.
        ({"vertical": TO_50_M}, [(2000, 0, 59.1), (1000, 0, 0)], [(2000, 0, 58.9), (4251, 0, 220)]),
        (
            {"height_loss": HEIGHT_LOSS},
            [(0, 0, 30), (-1100, 0, 40.01)],
            [(0, 0, 29.99), (-1100, 0, 39.99)],
        ),
        (
            {"height_loss": HEIGHT_LOSS, "climb_out": CLIMB},
            [(-1019, 0, 31), (2000, 0, 31)],
            [(-1020, 0, 31), (0, 0, 29)],
        ),
    ],
    ids=["lateral", "vertical", "height loss", "climb"],
)
def test_points_just_inside_and_just_past_a_table(tables, inside, past):
    found = supplied(**tables).past_supplied_tables(*floats(*inside, *past).T)
    assert found.tolist() == [False, False, True, True]


def test_a_curve_goes_on_at_the_slope_of_its_last_two_rows():
    curve = Curve([0, 4, 10, 30, 35], [0.5, 0.2, 1e-1, 1e-3, 1e-4])
    values, probabilities = [20, 35, 35.5, 45], [1e-2, 1e-4, 10**-4.1, 1e-6]
    assert np.exp(curve.log_tail(floats(*values))) == near(probabilities)
    assert [curve.value_m(p) for p in probabilities] == near(values)


def test_the_standard_deviation_of_a_curve_counts_its_tail_to_twice_the_last_row():
    # 4 ∫ x e^-x / 2 dx, from 0 to 4.
    found = Curve([0, 1, 2], np.exp([0, -1, -2]) / 2).symmetric_sd_m()
    assert found == near(math.sqrt(2 * (1 - 5 * math.exp(-4))), 1e-6)


def test_a_table_is_symmetric_and_widens_past_its_last_range():
    curves = [Curve([0, 20, 50], [0.4, 0.1, last]) for last in (1e-4, 1e-3, 1e-2)]
    table = RangeTable([1200, 2000, 4200], curves)
    # 8,750 m is twice as far from the glide path's origin as 4,200 m.
    found = table.tail(floats(2000, 2000, 2000, 8750), floats(-50, -0.5, 0, 100))
    assert found == near([0.999, 1 - 0.4 * 0.25 ** (1 / 40), 0.4, 1e-2])
    past = table.extrapolates(floats(3000, 4200, 4201), floats(-50, 30, 30))
    assert past.tolist() == [False, False, True]


def test_slices_are_2_m_long_on_a_grid_from_the_start_of_the_missed_approach():
    found = sliced(boxes((1020, 0, 50, 5, 0), (1100.5, 0, 50, 0, 0), (7, 0, 50, 0.5, 0)), GAUSSIAN)
    assert found.owner.tolist() == [0, 0, 0, 0, 1, 2]
    assert found.range_m == near([1017, 1019, 1021, 1023, 1100.5, 7])
    assert found.share_of_flights.tolist() == [0.01, 0.01, 1, 1, 1, 0.01]


def test_a_slice_takes_the_worse_of_its_ends_for_each_edge_and_for_its_top():
    found = sliced(boxes((2751, 20, 130, 1, 10)), GAUSSIAN)
    sd_m, farther_sd_m = 16.4 * floats(3100, 3102) / 1550
    assert found.outer[:, 0] == near(stats.norm.sf([55, 15], scale=sd_m), 1e-6)
    assert found.inner.tolist() == [[0.5], [0.5]]
    table_b3_m = 4.9 + (5.8 - 4.9) * (APPROACH.glide_path_deg - 2.5) / 0.5
    assert found.vertical == near([stats.norm.cdf(136, 152.5, table_b3_m * 3050 / 1550)], 1e-6)
    aside = sliced(boxes((2751, -100, 130, 1, 10)), GAUSSIAN)
    assert aside.lateral == near(
        [stats.norm.sf(65 / farther_sd_m) - stats.norm.sf(135 / sd_m)], 1e-6
    )


def test_the_worst_slice_of_each_obstacle_is_the_first_of_its_riskiest():
    owner, vertical = np.array([0, 0, 0, 1, 2, 2]), floats(1, 3, 3, 2, 1, 4) / 10
    slices = Slices(owner, 0 * vertical, np.zeros((2, 6)), np.full((2, 6), 0.25), vertical, 0.5)
    assert slices.risk == near(vertical / 4)
    assert slices.worst_of_each().tolist() == [1, 3, 5]


def wall(range_m, top_m, mobile=False):
    """So wide that its risk in the missed approach is that of the height loss alone."""
    return boxes((range_m, 0, top_m, 0, 9000), mobile=mobile)


@pytest.mark.parametrize(
    ("second", "between", "shares"),
    [
        (wall(21, 40), True, [0.1, 0]),
        (wall(19, 40), True, [0.109 * 10 / 11, 0.109 / 11]),
        (wall(21, 40), False, [0.109 * 10 / 11, 0.109 / 11]),
        (wall(21, 40, mobile=True), True, [0.109 * 10 / 11, 0.109 / 11]),
    ],
    ids=["one stretch", "two stretches", "no shadows", "mobile"],
)
def test_walls_of_a_tenth_and_a_hundredth(second, between, shares):
    laws = supplied(height_loss=HEIGHT_LOSS).changed(missed_approach_rate=1)
    arguments = wall(1000, 50).joined(second), laws, Shadowing(1000, between)
    found = assess(*arguments)
    assert found.alone == near([0.1, 0.01])
    assert found.unshadowed == near(1 - 0.9 * 0.99)
    for total, share in [(found.total, found.share), total_risk(*arguments)]:
        assert [total, *share] == near([sum(shares), *shares])


def test_long_walls_count_once_in_each_stretch_and_moving_ones_once_in_all():
    laws = supplied(height_loss=HEIGHT_LOSS).changed(missed_approach_rate=1)
    rows = [(20, 0, 50, 9, 9000), (20, 0, 40, 9, 9000)]
    found = assess(boxes(*rows).joined(boxes(*rows, mobile=True)), laws, Shadowing(1000))
    assert found.alone == near([1 - 0.9**2, 1 - 0.99**2, 0.1, 0.01])
    assert found.total == near(1 - 0.9**3 * 0.99)


def test_each_rectangle_has_the_area_where_it_is_the_tallest():
    low, high, height = floats(0, 2, 3, 0), floats(10, 4, 7, 3), floats(1, 5, 5, 2)
    assert skyline_areas(np.array([0, 0, 0, 1]), low, high, height).tolist() == [5, 10, 15, 6]
    assert skyline_areas(np.array([0]), floats(1), floats(3), floats(4)).tolist() == [8]


def test_the_probabilities_of_each_owner_combine():
    found = any_of_each(np.array([0, 2, 0]), floats(0.5, 1.5, 0.2), 4)
    assert found == near([0.6, 0, 1, 0])


@pytest.mark.parametrize(
    ("top_m", "from_m", "expected"),
    [(-20, 0, 50), (20.5, 0, 71), (20.5, 80, 80), (549.5, 590, 600), (550.5, 590, None)],
)
def test_the_lowest_clearance_height_is_from_the_margin_to_600_m(top_m, from_m, expected):
    cases = [supplied(height_loss=Curve([0, margin_m], [1, 1e-5])) for margin_m in (30, 50)]
    cases = [case.changed(missed_approach_rate=1) for case in cases]
    # Under the approach or in the missed approach, but always before the climb.
    obstacle = wall(max(20 * top_m - 200, -500), top_m)
    found = lowest_clearance_height_m(obstacle, cases, Shadowing(1000), 1e-5, from_m=from_m)
    assert found == expected


def test_a_taxiing_aircraft_may_be_anywhere_between_two_ranges():
    found = taxiing_aircraft("III", 120, (-100, -700))
    assert np.ravel(list(vars(found).values())) == near([-400, 120, 13.716, 600, 1.8288, 1])


@pytest.mark.parametrize(("edge_m", "expected"), [(1980, 2000), (1981, None)])
def test_a_taxiway_is_sought_out_to_2000_m(edge_m, expected):
    # The inner edge of group III is 18.9 m nearer than its centreline. The top is over the path.
    lateral = RangeTable([1200], [Curve([0, edge_m, edge_m + 1], [0.5, 1e-3, 1e-9])])
    vertical = RangeTable([1200], [Curve([0, 1], [0.5, 1e-30])])
    laws = supplied(lateral=lateral, vertical=vertical).changed(clearance_height_m=10)
    assert least_distance_m(laws, "III", (0, 0), 1e-6) == expected
