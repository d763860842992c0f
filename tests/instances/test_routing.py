import pytest

from sid import InputError
from sid.instances.routing import generate
from sid.models import mdvrp


def test_the_recipe_is_followed_and_seeded(tmp_path):
    table = generate(4, 20, seed=3)
    assert table == generate(4, 20, seed=3) != generate(4, 20, seed=4)
    instance = mdvrp.read(table.write(tmp_path / "sites.csv"))
    assert (len(instance.hubs), len(instance.customers)) == (4, 20)
    assert all(10 <= each.volume <= 70 for each in instance.customers)
    assert all(250 <= each.capacity <= 650 for each in instance.hubs)
    assert 0 < instance.minutes.max() <= 12 / 1.609 / 35 * 60


@pytest.mark.parametrize("seed", range(5))
def test_the_customers_always_fit(seed):
    rows = generate(3, 100, seed=seed).rows
    room = [row[5] for row in rows[:3]]
    for row in rows[3:]:
        room[room.index(max(room))] -= row[4]
    assert min(room) >= 0


def test_no_hub_is_refused():
    with pytest.raises(InputError, match="from 1"):
        generate(0, 5)
