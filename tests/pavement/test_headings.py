from metromodel.pavement.headings import headings_by_role


def test_numbered_layers_are_taken_in_their_order():
    names = ("thickness2_mm", "thickness1_mm", "poisson_base", "poisson1")
    found = headings_by_role(names, ("",) * 4)
    assert [each.index for each in found["thickness"]] == [1, 0]
    assert [each.index for each in found["poisson"]] == [2, 3]
