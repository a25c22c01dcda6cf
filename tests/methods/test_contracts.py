import pytest

from kbench.driver.contract import SOLVERS
from kbench.generators.base import GENERATORS
from kbench.support.registry import is_built_in
from kbench.testing import check_generator, contracts_for

METHODS = [name for name, method in SOLVERS.all().items() if is_built_in(method)]
SELF_CONTAINED = [
    name
    for name, generator in GENERATORS.all().items()
    if is_built_in(generator) and not any(field.is_required() for field in generator.model_fields.values())
]


@pytest.mark.parametrize(("method", "contract"), [(m, contract) for m in METHODS for contract in contracts_for(m)])
@pytest.mark.slow
def test_every_method_keeps_the_contracts(method, contract):
    contract(method)


@pytest.mark.parametrize("generator", SELF_CONTAINED)
def test_every_generator_is_seeded(generator):
    check_generator(generator)
