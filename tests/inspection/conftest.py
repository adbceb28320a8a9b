import pytest

import infra_mdp as im


@pytest.fixture(scope="session")
def model():
    return im.InspectionModel(
        deterioration=im.MarkovDeterioration.from_hazards([0.25, 0.2, 0.3, 0.35]),
        repair_costs=[0, 900, 1000, 1200, 1600],
        inspection_cost=30,
        discount_rate=0.04,
        intervals=range(1, 11),
    )
