from functools import partial

import pytest

import sid
from sid.instances import bundled, facility, server_location, staffing


@pytest.mark.parametrize(
    ("file", "generate"),
    [
        ("facility-12.txt", partial(facility.generate, 12, 30)),
        ("server-location-6.json", partial(server_location.generate, 6, 20, 8)),
        ("staffing-day.csv", staffing.generate),
    ],
)
def test_a_bundled_instance_is_what_its_generator_writes(file, generate, tmp_path):
    assert generate().write(tmp_path / file).read_text() == bundled(file).read_text()
    assert generate(seed=1) != generate()


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(sid.InputError, match="customers must be a whole number from 1, not 0"):
        facility.generate(3, 0)
    with pytest.raises(sid.InputError, match="spare must be from 1"):
        facility.generate(3, 3, spare=0.5)
    with pytest.raises(sid.InputError, match="cannot be written"):
        staffing.generate().write(tmp_path / "absent" / "day.csv")
