import pytest

import pyomo_fuzzyrandom as fr
from tests.levels import LINEAR_RISKS, Staged, best_of, newsvendor


@pytest.mark.parametrize("risk", LINEAR_RISKS)
@pytest.mark.parametrize("seed", [1, 2])
def test_missing_goals_come_from_the_payoff_table_of_the_scores(seed, risk):
    case = Staged(seed, objectives=2)
    result = fr.solve(
        case.model(), measure="credibility", level=0.8, risk=risk, gap=1e-7
    )
    for i, name in enumerate(case.names):
        m, scores = case.by_hand("credibility", 0.8, risk)
        best = best_of(m, [scores[i]])
        m.more.add(scores[1 - i] >= best_of(m, [scores[1 - i]]) - 1e-9)
        ends = [-case.signs[i] * gain for gain in (best_of(m, [scores[i]]), best)]
        assert [result.goals[name].worst, result.goals[name].best] == pytest.approx(
            ends, abs=1e-4
        )


def test_a_computed_goal_says_that_it_caps_the_good_scenarios():
    with pytest.warns(UserWarning, match=r"best mean, 440.*level="):
        result = fr.solve(newsvendor(), measure="necessity")
    assert any("caps the good scenarios" in n and "level=" in n for n in result.notes)
