import csv
from pathlib import Path

import pytest

from cli.specs import AZIMUTH, NINE_RINGS, THREE_RINGS

KNOWN = Path(__file__).parents[1] / "fixtures" / "known"
ANSWERS = list(csv.DictReader((KNOWN / "answers.csv").read_text().splitlines()))


@pytest.mark.parametrize("answer", ANSWERS, ids=lambda answer: answer["case"])
def test_known_answers(program, answer):
    spec = KNOWN / f"{answer['case']}.toml"
    feed = spec.with_suffix(".csv")
    ran = program("analyze", spec, "--json", *["--weights", feed] * feed.exists())
    found = ran.json["metrics"] | {"overall_sll_db": ran.json["overall"]["sll_db"]}
    assert (ran.status, len(ran.json["elements"]["x"])) == (0, int(answer["elements"]))
    for name in ("sll_db", "fnbw_deg", "hpbw_deg", "directivity_dbi", "overall_sll_db"):
        if answer[name]:
            # The table's widths over the whole sky come from a coarser search.
            share = 0.01 if name.endswith("_deg") and '"all"' in spec.read_text() else 0
            assert found[name] == pytest.approx(float(answer[name]), abs=0.05, rel=share), name


def test_a_cut_that_hides_sidelobes_is_warned_of(program):
    spec = KNOWN / "three-ring-npso.toml"
    ran = program("analyze", spec, "--weights", spec.with_suffix(".csv"))
    assert "-39.02" in ran.out
    assert "much worse than the azimuth cut's: -13.6 dB against -39.0 dB" in ran.err
    assert program("analyze", KNOWN / "three-ring-uniform.toml").err == ""


@pytest.mark.parametrize("level", [30, -30])
def test_a_taper_by_name(program, spec, level):
    ran = program("analyze", spec(), "--taper", "Chebyshev", "--sll-db", level, "--json")
    assert ran.json["metrics"]["sll_db"] == pytest.approx(-30, abs=0.001)


def test_a_bayliss_feed_is_read_as_a_difference_pattern(program, spec):
    found = program("analyze", spec(NINE_RINGS), "--taper", "bayliss", "--json").json
    assert found["difference_pattern"]["null_db"] < -100
    assert found["difference_pattern"]["sll_db"] == pytest.approx(-30, abs=1)


def test_one_element_has_no_lobes(program, spec):
    path = spec({"kind": "linear", "count": 1, "spacing": 0.5})
    metrics = program("analyze", path, "--json").json["metrics"]
    assert [metrics[name] for name in ("sll_db", "fnbw_deg", "hpbw_deg")] == [None] * 3
    assert metrics["directivity_dbi"] == pytest.approx(0)
    assert "None" not in program("analyze", path).out


def test_a_feed_that_is_all_off_is_refused(program, spec, tmp_path):
    feed = tmp_path / "off.csv"
    feed.write_text("amplitude\n" + "0\n" * 16)
    ran = program("analyze", spec(), "--weights", feed, "--json")
    assert (ran.status, ran.out) == (2, "")
    assert "amplitude" in ran.err


def test_a_beam_into_the_dark_side_of_the_element_is_warned_of(program, spec):
    ran = program("analyze", spec(element={"kind": "cosine"}, beam={"theta_deg": 120}))
    assert "radiates nothing in the look direction" in ran.err


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--taper", "tailor"), "Did you mean 'taylor'?"),
        (("--taper", "chebyshev"), "needs a line or a grid"),
        (("--sll-db", 30), "add --taper"),
        (("--taper", "taylor", "--weights", "feed.csv"), "not both"),
        (("--weights", KNOWN / "linear-32-taylor.csv"), "32"),
        (("--weights", "missing.csv"), "no such file"),
    ],
)
def test_a_wrong_feed_is_bad_input(program, spec, words, said):
    ran = program("analyze", spec(THREE_RINGS, beam=AZIMUTH), *words)
    assert (ran.status, ran.out) == (2, "")
    assert said in ran.err
