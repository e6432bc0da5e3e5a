import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from estimators.routes.matching import _courses

STEP = st.tuples(st.sampled_from([1, 5, 5, 7, 20, 60]), st.integers(-3, 9), st.integers(-2, 2))


@given(st.lists(st.lists(STEP, min_size=1, max_size=30), min_size=1, max_size=4))
def test_the_course_is_that_between_the_nearest_reports_20_s_away(flights):
    seconds, along, cross = np.cumsum([step for steps in flights for step in steps], axis=0).T
    last = np.cumsum([len(steps) for steps in flights]) - 1
    first, expected = np.append(0, last[:-1] + 1), []
    for start, end in zip(first, last, strict=True):
        rows = range(start, end + 1)
        for row in rows:
            a = max((n for n in rows if seconds[row] - seconds[n] >= 20), default=start)
            b = min((n for n in rows if seconds[n] - seconds[row] >= 20), default=end)
            angle = math.degrees(math.atan2(abs(cross[b] - cross[a]), abs(along[b] - along[a])))
            expected.append(np.sign(along[b] - along[a]) * (angle <= 20))
    assert _courses(first, last, seconds * 10**6, along, cross).tolist() == expected
