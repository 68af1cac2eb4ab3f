"""Sliders: live in a kernel, and over frames drawn in advance in a static page."""

import base64
import html
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from trophic.display import figures
from trophic.display.figures import SCREEN_DPI, take_png
from trophic.errors import InputError
from trophic.frontend import in_notebook
from trophic.tables import number

FRAME_DPI = 1.2 * SCREEN_DPI
MOST_FRAMES = 36
MOST_STOPS = 16

# Frames are listed with the last slider changing fastest.
_SWITCH = """
let frame = 0;
for (const slider of this.querySelectorAll('input')) {
  const text = slider.dataset.stops.split('|')[slider.value];
  slider.nextElementSibling.textContent = slider.ariaValueText = text;
  frame = frame * (+slider.max + 1) + +slider.value;
}
this.querySelectorAll('img').forEach((image, i) => image.hidden = i != frame);
"""

Draw = Callable[..., object]


def explore(
    draw: Draw,
    sliders: Mapping[str, Iterable[Any]],
    *,
    caption: str,
    alt: str,
    name: str | None = None,
) -> None:
    """Display a figure with a slider for each argument of `draw`.

    In a kernel each move draws the figure again. When the environment variable `TROPHIC_STATIC`
    is set, as it is while the book builds, up to 36 frames are drawn in advance instead. A script,
    and a notebook read without a kernel, show the opening frame.

    Args:
        draw: Takes one keyword for each slider and draws one figure.
        sliders: The values at which each slider stops. It starts in the middle.
        caption, alt, name: As for `show`.
    """
    stops = {argument: list(values) for argument, values in sliders.items()}
    if not stops or not all(stops.values()):
        raise InputError("sliders must map each argument of draw to one or more values")
    figures.check_name(name)
    if not in_notebook():
        draw(**_opening(stops))
        place = ", ".join(f"{key} = {_text(value)}" for key, value in _opening(stops).items())
        figures.show(f"{caption} (At {place}; the sliders need a notebook.)", alt=alt, name=name)
        return
    if figures.is_static():
        data = static_frames(draw, stops, alt)
    else:
        box = live_sliders(draw, stops)
        picture = box.children[-2]
        data = {**box._repr_mimebundle_(), "image/png": base64.b64encode(picture.value).decode()}
    figures.publish(data, caption, alt, name, cover=False)


def _opening(stops: Mapping[str, list[Any]]) -> dict[str, Any]:
    return {name: values[len(values) // 2] for name, values in stops.items()}


def _drawn(draw: Draw, values: Mapping[str, Any]) -> Figure:
    draw(**values)
    return figures.current_figure()


def live_sliders(draw: Draw, stops: Mapping[str, list[Any]]) -> Any:
    """A box with the sliders, then the picture, then a line for any error."""
    import ipywidgets

    controls = {
        name: ipywidgets.SelectionSlider(
            options=[(_text(value), value) for value in values],
            index=len(values) // 2,
            description=_greek(name),
            continuous_update=False,
        )
        for name, values in stops.items()
    }
    picture = ipywidgets.Image(format="png", layout={"max_width": "720px", "width": "100%"})
    problem = ipywidgets.Label()

    def redraw() -> None:
        values = {name: control.value for name, control in controls.items()}
        picture.value = take_png(_drawn(draw, values), FRAME_DPI)

    def moved(_: object) -> None:
        # An error in a callback reaches only the log, and would leave the old picture standing.
        try:
            redraw()
            problem.value = ""
        except Exception as error:
            picture.value, problem.value = b"", f"{type(error).__name__}: {error}"

    redraw()
    for control in controls.values():
        control.observe(moved, "value")
    return ipywidgets.VBox([*controls.values(), picture, problem])


def static_frames(draw: Draw, stops: Mapping[str, list[Any]], alt: str) -> dict[str, str]:
    """HTML that needs no kernel, and its opening frame alone, with that frame's numbers."""
    most = min(MOST_STOPS, int(MOST_FRAMES ** (1 / len(stops)) + 1e-9))
    kept = {name: _thinned(values, most) for name, values in stops.items()}
    opening = tuple(_opening(kept).values())
    parts = [_slider_html(name, values) for name, values in kept.items()]
    data: dict[str, str] = {}
    layouts: dict[Any, list[Any]] = {}
    for values in itertools.product(*kept.values()):
        figure = _drawn(draw, dict(zip(kept, values, strict=True)))
        if values == opening and not data:
            data = figures.still(figure, FRAME_DPI)
            png, hidden = data["image/png"], ""
        else:
            png, hidden = base64.b64encode(_take_frame(figure, layouts)).decode(), " hidden"
        parts.append(f'<img src="data:image/png;base64,{png}" alt="{html.escape(alt)}"{hidden}>')
    script = html.escape(" ".join(_SWITCH.split()))
    return {**data, "text/html": f'<div class="explore" oninput="{script}">{"".join(parts)}</div>'}


def _take_frame(figure: Figure, layouts: dict[Any, list[Any]]) -> bytes:
    """Laying out is a third of the work, so frames with the same margins share one layout."""
    margins = (
        *((ax.axis(), ax.get_ylabel(), len(ax.get_title().splitlines())) for ax in figure.axes),
        *(len(legend.texts) for legend in figure.legends),
    )
    if margins in layouts:
        figure.set_layout_engine(None)
        for ax, position in zip(figure.axes, layouts[margins], strict=True):
            ax.set_position(position)
    png = take_png(figure, FRAME_DPI)
    layouts[margins] = [ax.get_position(original=True) for ax in figure.axes]
    return png


def _thinned(values: list[Any], most: int) -> list[Any]:
    places = np.linspace(0, len(values) - 1, min(most, len(values)))
    return [values[round(place)] for place in places]


def _slider_html(name: str, values: list[Any]) -> str:
    texts, start = [html.escape(_text(value)) for value in values], len(values) // 2
    return (
        f'<label><span>{html.escape(_greek(name))}</span><input type="range" autocomplete="off" '
        f'min="0" max="{len(values) - 1}" value="{start}" data-stops="{"|".join(texts)}">'
        f"<output>{texts[start]}</output></label>"
    )


def _greek(name: str) -> str:
    """omega2 as ω2: a slider's label cannot hold typeset mathematics."""
    stem, rest = re.findall(r"([a-z]*)(.*)", name)[0]
    try:
        return unicodedata.lookup(f"greek small letter {stem.replace('lambda', 'lamda')}") + rest
    except KeyError:
        return name


def _text(value: Any) -> str:
    return value if isinstance(value, str) else number(value, 4)
