"""The circuits that the algorithms are made of, each usable alone."""

from qfid.gates.block_encoding import BlockEncoding, adjoint, block_encode, product
from qfid.gates.experiment import Experiment
from qfid.gates.exponentiation import (
    block_encode_copies,
    exponentiate,
    exponentiation_error,
    logarithm,
)
from qfid.gates.filtering import prepare_eigenstate
from qfid.gates.overlap_tests import hadamard_test, swap_test
from qfid.gates.qsvt import qsvt

__all__ = [
    "BlockEncoding",
    "Experiment",
    "adjoint",
    "block_encode",
    "block_encode_copies",
    "exponentiate",
    "exponentiation_error",
    "hadamard_test",
    "logarithm",
    "prepare_eigenstate",
    "product",
    "qsvt",
    "swap_test",
]
