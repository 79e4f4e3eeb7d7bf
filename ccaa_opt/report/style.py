"""The colours and the labels that the pictures and the page share."""

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PINK = "#cc79a7"
PALETTE = (BLUE, RED, GREEN, PINK, ORANGE, "#56b4e9", "#555555")
GREY = "#9aa0a6"
BLACK = "#222222"
CYAN = "#00c8ff"  # It stands out on the map of the sky.

LEVEL = "Level (dB)"
SLL = "SLL (dB)"


def level_text(level_db: float) -> str:
    """Return a level with its unit and a typographic minus."""
    return f"{round(level_db, 2) + 0.0:.2f} dB".replace("-", "\N{MINUS SIGN}")
