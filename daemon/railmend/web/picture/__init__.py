"""The diagram as an SVG file. `frame`, `labels` and `marks` have twins in `static/graph/`: change them together."""

from railmend.web.picture.document import picture
from railmend.web.picture.window import window_for

__all__ = ["picture", "window_for"]
