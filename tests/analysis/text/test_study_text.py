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
        ("share_planned", 0.99996, 0.99996 + 0.00008, "99.9960% (99.9880 to 100.0000)"),
        ("share_planned", 0.9, 0.92, "90.0% ± 2.0"),
        ("share_cancelled", 0.01, 0.03, "1.0% (0.0 to 3.0)"),
    ],
)
def test_an_estimate_shows_the_digits_that_it_knows(measure, mean, high, text):
    low = high and 2 * mean - high
    assert estimate_text(measure, {"mean": mean, "low": low, "high": high}) == text
