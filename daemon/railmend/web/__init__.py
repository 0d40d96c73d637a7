"""The train graph: a time-distance diagram of a corridor, as a live page and as an SVG file.

`places` names the nodes of routes, `network` picks a corridor through them, `corridor` gives each node a position on
it, and `diagram` turns plans into lines and areas. All that is in seconds and positions. Only the last step, to
pixels, exists twice: in `picture/` for the file and in `static/graph/` for the page, file for file. The two share one
style sheet, and a browser test holds them to the same drawing.
"""
