"""The parts of the HTML report: its charts, its templates, its style and its script."""
