import ccaa_opt as co


def test_it_keeps_the_contract():
    co.assert_conforms("cross-entropy")
