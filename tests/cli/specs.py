"""Tables of specs that several tests use."""

LINE = {"kind": "linear", "count": 16, "spacing": 0.5}
THREE_RINGS = {"kind": "rings", "counts": [4, 6, 8], "spacing": [0.55, 0.606, 0.75], "centre": True}
NINE_RINGS = {"kind": "rings", "radii": [k / 2 for k in range(1, 10)], "spacing": 0.5}
AZIMUTH = {"theta_deg": 90, "region": "azimuth"}
AMPLITUDE = {"kind": "amplitude", "max_fnbw_deg": 25}
QUICK = ("--solver", "npso", "--budget", 600)
