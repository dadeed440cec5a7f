import matplotlib
import pytest

from models import crop_planning

matplotlib.use("agg")


@pytest.fixture
def crop():
    """The paper's crop plan, under the goals that it prints."""
    return crop_planning.build_model(paper_goals=True)
