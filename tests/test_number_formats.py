import pytest

from ratescape.base.number_formats import showing, style_of_output

ACCOUNTING = '_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"??_);_(@_)'


@pytest.mark.parametrize(
    "pattern", ["0.0%", "#,##0;[Red](#,##0)", ACCOUNTING, '0.0,,"m"', "[$€-2] 0", "0.0E+00"]
)
def test_a_format_for_numbers_is_kept(pattern):
    assert style_of_output(pattern) == pattern


@pytest.mark.parametrize(
    "pattern", ["General", "@", ";;;", '"Yes";;"No"', "0;;", "yyyy-mm-dd", "mm:ss.0", "# ?/10"]
)
def test_a_format_that_could_hide_a_mean_is_not(pattern):
    assert style_of_output(pattern) == "number"


@pytest.mark.parametrize(
    ("pattern", "size", "wanted"),
    [
        ("#,##0", 12, "#,##0"),
        ("0", 0.04, "0.000"),
        ("0.0%", 0.0004, "0.000%"),
        ('#,##0,,"m 0";(#,##0,,)', 240_000, '#,##0.00,,"m 0";(#,##0.00,,)'),
        (ACCOUNTING, 2.5, ACCOUNTING.replace("##0", "##0.0")),
        ("number", 0.002, "#,##0.0000"),
        ("0.0E+00", 1e-9, "0.0E+00"),
        ("0", float("nan"), "0"),
    ],
)
def test_decimals_are_added_until_two_digits_show(pattern, size, wanted):
    assert showing(pattern, size) == wanted
