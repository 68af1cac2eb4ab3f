"""A kernel must do what Python itself does with the same source."""

import ctypes
import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from trophic.compiled.native import ENTRY, Code
from trophic.compiled.parts import part
from trophic.compiled.translator import translate
from trophic.compiled.values import WHOLE
from trophic.compiled.vectors import DOUBLE

TABLE = np.array([0.5, -2.0, 0.0, 7.0])


def ordered(a, b):
    if a < b:
        return a, b
    return b, a


def arithmetic(m):
    x, y, n = m.numbers[0], m.numbers[1], m.count
    m.numbers[2] = min(x, y, 0.3) - max(n, y) + abs(x) ** 3 + n / 4 + math.exp(-y) + 2.0**x
    m.numbers[3] = -n % 3 + (n - 9) // 4 + abs(2 - n) + int(5 * x) + (x < y < 1) + (not n)
    return n if x > 0 and (y > 0 or n == 3) else -n


def loops(m):
    total, steps = 0.0, 0
    for i in range(m.count, -1, -2):
        if i == 5:
            continue
        for j in range(1, 9, i + 1):
            if j > 6:
                break
            total += TABLE[j % 4] * m.numbers[0]
    for k, weight in enumerate(TABLE):
        if weight:
            total = total + k * weight
    while steps * steps < m.count:
        steps += 1
    m.numbers[0], m.numbers[1] = m.numbers[1], m.numbers[0]
    m.numbers[2], m.numbers[3] = ordered(total, m.numbers[0])
    return steps


def narrowing(m):
    total = 0
    total += m.numbers[0]


def unknown_syntax(m):
    return [2 * n for n in range(m.count)]


def compiled(kernel):
    kinds = {"count": WHOLE, "numbers": DOUBLE.as_pointer()}
    text = translate(
        kernel, kinds, {__name__: Path(__file__).read_text()}, {"ordered": part(ordered)}
    )
    return Code(ENTRY, [text], lambda: [text])


@pytest.mark.parametrize("kernel", [arithmetic, loops])
def test_kernels_agree_with_python(kernel):
    code, random = compiled(kernel), np.random.default_rng(0)
    function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)(code.address)
    for count in list(range(12)) * 8:
        numbers = random.normal(size=4)
        python = SimpleNamespace(count=count, numbers=numbers.tolist())
        words = np.array([count, numbers.ctypes.data])
        assert function(words.ctypes.data) == kernel(python)
        assert numbers == pytest.approx(python.numbers, rel=1e-13)


@pytest.mark.parametrize(
    ("kernel", "message"),
    [(narrowing, "double cannot become i64"), (unknown_syntax, "cannot contain")],
)
def test_what_would_differ_from_python_is_refused(kernel, message):
    with pytest.raises(TypeError, match=message):
        compiled(kernel)
