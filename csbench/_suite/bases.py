"""Hand a signal's shape and basis to a design that acts on samples."""

from csbench._core.design import Design
from csbench._core.sample_design import SampleDesign
from csbench._core.signal import Signal, basis_of
from csbench._suite.cell import Cell
from csbench._suite.components import asking


def for_signal(design: Design, signal: Signal, n: int) -> Design:
    """``design``, with whatever options it takes from the signal."""
    if not isinstance(design, SampleDesign):
        return design
    with asking("signal", signal):
        basis = basis_of(signal, n)
    with asking("design", design):
        return design if basis is None else design.for_basis(basis)


def basis_notice(cell: Cell) -> str | None:
    """A sentence for a cell in which only one of the signal and the design names a basis."""
    design, signal = cell.design, cell.signal
    if not isinstance(design, SampleDesign):
        return None
    basis, own = basis_of(signal, cell.point.n), design.basis or "identity"
    if basis is not None and basis.name != "identity" and own == "identity":
        return (
            f'The matrix measures the signal\'s "{basis.name}" coefficients. If it is meant for '
            f'samples, give design "{design.name}" the option basis = "{basis.name}".'
        )
    if basis is None and signal.length() is not None and own != "identity":
        return (
            f'The signal\'s values are taken as "{own}" coefficients. If they are samples, give '
            f'signal "{signal.name}" the option basis = "{own}".'
        )
    return None
