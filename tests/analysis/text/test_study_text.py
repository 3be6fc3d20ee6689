import pytest

from analysis.text.estimates import estimate_text


@pytest.mark.parametrize(
    ("measure", "mean", "high", "text"),
    [
        ("mean_tdc", 0.11234, 0.11234 + 0.00567, "0.1123 ± 0.0057"),
        ("requests", 1234.4, 1234.4 + 56.2, "1234 ± 56"),
        ("mean_tdc", 0.25, None, "0.25"),
        ("mean_tdc", None, None, "–"),
        ("share_planned", 1.0, 1.0, "100% ± 0"),
        ("share_planned", 0.99996, 0.99996 + 0.00008, "99.9960% ± 0.0080"),
    ],
)
def test_an_estimate_shows_the_digits_that_it_knows(measure, mean, high, text):
    assert estimate_text(measure, {"mean": mean, "high": high}) == text
