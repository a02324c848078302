import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.site.formula import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("34.634 * a.x", 138.536),
        ("-a.x ** 2 / 8 + 7 % 4", 1),
        ("sqrt(max(a.x - 5, 0)) + min(a.x, 9, 3) + mean(a.x, 2)", 6),
        ("100 * (a.x < 5) + 10 * (a.x >= 5) - (a.x == 4)", 99),
        ("1 < a.x <= 3", 0),
        ("2 if a.x > 3 and not a.x > 9 else 1", 2),
        ("log10(exp(log(abs(-25 * a.x))))", 2),
        ("1.5e1 *\n logger.T(1,2)", 60),
        ("in.from + 风机.转速 - in.from", 4),
    ],
)
def test_formulas_work_out(text, value):
    formula = Formula(text)
    assert formula(*[np.array([4.0])] * len(formula.channels)) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "there is no function"),
        ("(1).real", "only numbers"),
        ("[a.x][0]", "only numbers"),
        ("lambda: 1", "only numbers"),
        ("'1'", "only numbers"),
        ("a.x # * 2", "only numbers"),
        ("flow * 2", "write it as device.channel"),
        ("sqr(a.x)", 'did you mean "sqrt"'),
        ("max(a.x)", "two or more"),
        ("a.x ^ 2", r"\*\*"),
        ("34,634 * a.x", "decimal point"),
        ("2 * (a.x", "not a formula"),
        ("-" * 500 + "1", "too large"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        Formula(text)


def test_an_enormous_power_overflows_at_once():
    assert Formula("9 ** 9 ** 9 ** 9")() == np.inf


@given(st.lists(st.sampled_from([*"()+-*/<,.1 ", "**", "a.x", "max", "if", "else", "not", "\0"])))
def test_any_text_is_a_formula_or_a_value_error(words):
    try:
        formula = Formula(" ".join(words))
    except ValueError:
        return
    assert formula(*[np.array([1.0])] * len(formula.channels)).dtype == np.float64
