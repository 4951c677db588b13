"""Sets rectangles in rows, in their given order."""

from collections.abc import Sequence

Size = tuple[float, float]


def shelves(sizes: Sequence[Size], width: float, gap: float) -> tuple[list[Size], Size]:
    """The top left corner of each rectangle, and the size of the whole.

    A rectangle goes under the one before it if the row is tall enough for both.
    """
    corners: list[Size] = []
    x = y = right = top = bottom = widest = 0.0
    for w, h in sizes:
        if not corners or (y + h <= bottom and x + w <= width):
            pass
        elif right + gap + w <= width:
            x, y = right + gap, top
        else:
            x, right = 0.0, 0.0
            y = top = bottom + gap
        corners.append((x, y))
        right, bottom = max(right, x + w), max(bottom, y + h)
        widest = max(widest, right)
        y += h + gap
    return corners, (widest, bottom)
