import pytest

from sid.core.text import outline, with_interval


def test_thousands_are_grouped_except_in_lists():
    shown = list(outline({"end": 1250.5, "spells": [[980.0, 1250.5], ["a,b", 2000]]}, ""))
    assert shown == ["end: 1,250.5", "spells: [980, 1250.5], [a,b, 2000]"]


@pytest.mark.parametrize(
    ("mean", "interval", "text"),
    [
        (6.29299, (4.8575, 7.72849), "6.29 (4.86 to 7.73)"),
        (0.949612, (0.94671, 0.95251), "0.94961 (0.94671 to 0.95251)"),
        (108889.914, (105738.433, 112041.394), "108,890 (105,738 to 112,041)"),
        (15.0, (-0.001, 30.001), "15.0 (0.0 to 30.0)"),
        (2e-9, (1e-9, 3e-9), "2e-09 (1e-09 to 3e-09)"),
        (1.0, (0.0, float("inf")), "1 (0 to inf)"),
    ],
)
def test_a_noisy_figure_shows_the_digits_that_its_interval_supports(mean, interval, text):
    assert with_interval(mean, interval) == text
