"""The designs for noisy measurements."""

from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

import csbench
from csbench_sparse_graph._codes import (
    concatenated_code,
    concatenated_shape,
    ldpc_checks,
    regular_code,
)
from csbench_sparse_graph._design import GraphDesign, index_bits, thinned
from csbench_sparse_graph._layout import Layout, Rows

if TYPE_CHECKING:
    from csbench_sparse_graph._detector import Detector, IndexCode
    from csbench_sparse_graph._matrix import Layer
    from csbench_sparse_graph._noisy import DftRows

#: The trait of a design whose index is sent in an LDPC code.
LDPC = "ldpc-coded"
#: The fewest random signs to verify with: two coefficients then cancel in 1 bin of 256.
_FEWEST_SIGNS = 8
#: The fewest rows with continuous entries that leave a test once the value is fitted.
_FEWEST_CONTINUOUS = 2
_MOST_ROWS = 100_000


def _dft_rows(key: np.uint64, n: int, count: int, weights: str) -> "DftRows":
    from csbench.kernels import below, hash64
    from csbench_sparse_graph._noisy import DftRows

    # A column's phase uses the stream of its index, so the rows take the streams from n on.
    frequencies = [below(np.uint64(hash64(key, n + row)), n) for row in range(count)]
    return DftRows(key, n, np.array(frequencies), weights == "normal")


class _QuantisedDesign(GraphDesign):
    """A design of the 2015 paper, which rounds each noisy value to a known alphabet."""

    reads: ClassVar[tuple[str, ...]] = ("noise_std", "alphabet")

    def objection(self, prior: csbench.Prior) -> str | None:
        if prior.noise_std and not prior.alphabet:
            return (
                f"needs to be told the alphabet on {self.name} when there is noise; "
                "for arbitrary amplitudes use graph-ldpc or graph-continuous"
            )
        return None


class GraphRandom(_QuantisedDesign):
    """Random rows in each bin, searched column by column: robust, but near-linear in time.

    RandomNoisy in section 7.1 of Li, Pawar and Ramchandran (2015). The most likely column of a bin
    is found by trying all of them, so decoding takes O(n log n) time and O(n) memory.

    The paper weights each column of the random DFT by a normal number. The default here is a
    random phase, since at any fixed SNR a normal weight hides some coefficients in the noise.
    """

    name: ClassVar[str] = "graph-random"
    n_limit: ClassVar[tuple[int, str]] = (27, "decoding lists every column; try graph-binary-noisy")

    ensemble: Literal["rademacher", "gaussian", "dft"] = "rademacher"
    """The entries of a signature: random signs, normal numbers, or random rows of the DFT."""
    rows: int | None = Field(None, ge=2, le=_MOST_ROWS)
    """Rows in a bin. By default 2 log2 n real numbers, and fewer under a tight budget."""
    weights: Literal["phase", "normal"] = "phase"
    """What multiplies a column of the random DFT rows: our random phase, or the paper's normal
    number, which hides a coefficient whenever it is near zero."""

    def traits(self) -> frozenset[str]:
        kind = {"complex"} if self.ensemble == "dft" else set()
        return super().traits() | {"searches-bins", *kind}

    def bin_rows(self, n: int, share: float) -> Rows:
        bits = index_bits(n)
        if self.ensemble == "rademacher":  # fewer signs, and two columns of a bin would share them
            fewest = max(bits + 2, 2 * _FEWEST_SIGNS)
        else:  # one row for the value, one to choose the column, and one to test it
            fewest = _FEWEST_CONTINUOUS + 1
        full = bits if self.ensemble == "dft" else 2 * bits
        return Rows(check=thinned(self.rows, fewest, full, share))

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._noisy import Exhaustive, Normals, Signs

        unlisted = np.empty(0, np.int64), np.empty(0, np.int32)
        if self.ensemble == "dft":
            return Exhaustive(_dft_rows(key, n, layout.width, self.weights), *unlisted)
        return Exhaustive(Signs(key) if self.ensemble == "rademacher" else Normals(key), *unlisted)

    def ready_to_search(self, layer: "Layer") -> "Layer":
        from csbench_sparse_graph._noisy import with_members

        return layer._replace(detector=with_members(layer.detector, layer.graph))


class GraphFourierNoisy(_QuantisedDesign):
    """Clusters of DFT rows at doubling spacings, which narrow down an index one bit at a time.

    FourierNoisy in sections 7.3 and 8.3 of Li, Pawar and Ramchandran (2015). Each of log2 n
    clusters gives a frequency by Kay's estimator, successive unwrapping joins them, and random DFT
    rows verify the result. Peeling takes O(k samples log n) time.

    The paper asks for an odd n, but unwrapping needs no such rule, so any n up to 2^48 works. The
    verification rows weight a column by a random phase, as in ``graph-random``.
    """

    name: ClassVar[str] = "graph-fourier-noisy"
    n_limit: ClassVar[tuple[int, str]] = (48, "float64 no longer holds the unwrapped frequency")

    samples: int | None = Field(None, ge=2, le=1000)
    """Rows in a cluster, the paper's Q. By default 3, and 2 under a tight budget."""
    verification: int | None = Field(None, ge=1, le=_MOST_ROWS)
    """Random DFT rows in a bin. By default log2 n, and fewer under a tight budget."""
    weights: Literal["phase", "normal"] = "phase"
    """What multiplies a column of the random DFT rows: our random phase, or the paper's normal
    number, which hides a coefficient whenever it is near zero."""

    def traits(self) -> frozenset[str]:
        return super().traits() | {"complex"}

    def bin_rows(self, n: int, share: float) -> Rows:
        bits = index_bits(n)
        return Rows(
            search=bits * thinned(self.samples, 2, 3, share),
            check=thinned(self.verification, _FEWEST_CONTINUOUS, bits, share),
        )

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._noisy import Clusters

        clusters, rows = index_bits(n), layout.rows
        verification = _dft_rows(key, n, rows.check, self.weights)
        return Clusters(n, clusters, rows.search // clusters, verification)


class _CodedDesign(GraphDesign):
    """A design whose entries are +1 and -1, and whose bins begin with the coded index."""

    code: Literal["ldpc", "concatenated"] = "ldpc"
    """The index code: (3,6) LDPC, or an expander code around Wozencraft codes."""
    verification: int | None = Field(None, ge=1, le=_MOST_ROWS)
    """Rows of random signs in a bin. By default 2 log2 n, and fewer under a tight budget."""

    def traits(self) -> frozenset[str]:
        return super().traits() | ({LDPC} if self.code == "ldpc" else set())

    def code_length(self, n: int) -> int:
        if self.code == "ldpc":
            return 2 * ldpc_checks(index_bits(n))
        symbols, symbol_bits = concatenated_shape(index_bits(n))
        return 4 * symbols * symbol_bits

    def detector(self, n: int, layout: Layout, key: np.uint64) -> "Detector":
        from csbench_sparse_graph._code_decoders import BitFlipping, Concatenated
        from csbench_sparse_graph._noisy import Coded

        decoder: IndexCode
        if self.code == "ldpc":
            plain = regular_code(ldpc_checks(index_bits(n)))
            masks, decoder = plain.masks, BitFlipping.of(plain)
        else:
            nested = concatenated_code(index_bits(n))
            masks, decoder = nested.masks, Concatenated.of(nested)
        sign = layout.rows.sign
        return Coded(key, np.array(masks), sign, not sign, decoder, np.empty(len(masks)))


class _SignedDesign(_CodedDesign):
    """A coded design with rows of ones, which give a coefficient's sign."""

    #: The paper's verification rows for each bit of the index.
    checks_per_bit: ClassVar[int]

    sign_rows: int | None = Field(None, ge=1, le=_MOST_ROWS)
    """Rows of ones in a bin. By default log2 n, and fewer under a tight budget."""

    def bin_rows(self, n: int, share: float) -> Rows:
        bits = index_bits(n)
        return Rows(
            search=self.code_length(n),
            sign=thinned(self.sign_rows, 1, bits, share),
            check=thinned(self.verification, _FEWEST_SIGNS, self.checks_per_bit * bits, share),
        )


class GraphBinaryNoisy(_SignedDesign, _QuantisedDesign):
    """Bins of signs that hold the index in an LDPC code, for noisy signals from an alphabet.

    BinaryNoisy in sections 7.4 and 8.3 of Li, Pawar and Ramchandran (2015): 2 log2 n rows of a
    (3,6) code, decoded by bit flipping, and log2 n random signs to verify. The coefficient's sign
    comes from log2 n rows of ones, as in Definition 6 of the journal version. Peeling makes O(k)
    tests of a bin, each of O(log n) steps for every flipped bit.
    """

    name: ClassVar[str] = "graph-binary-noisy"
    checks_per_bit: ClassVar[int] = 1

    verification: int | None = Field(None, ge=1, le=_MOST_ROWS)
    """Rows of random signs in a bin. By default log2 n, and fewer under a tight budget."""


class GraphLdpc(_SignedDesign):
    """Chen and Guo's bins of coded index, ones and random signs, for any alphabet or none.

    Sections III, IV and VI of "A generalized LDPC framework for robust and sublinear compressive
    sensing": 3k bins of 2 log2 n, log2 n and 2 log2 n rows. A value is fitted to all rows, and
    rounded to the alphabet if the prior has one.

    The paper names no decoder for its LDPC code; here it is bit flipping. Its Algorithm 1 verifies
    with a second fit, to the random signs alone; here the value that is peeled is the one verified.
    """

    name: ClassVar[str] = "graph-ldpc"
    reads: ClassVar[tuple[str, ...]] = ("noise_std", "alphabet", "min_amplitude")
    checks_per_bit: ClassVar[int] = 2

    bins_per_k: float = Field(3.0, gt=0, le=1e6)
    """The paper's b/k, used when no budget is given."""


class GraphContinuous(_CodedDesign):
    """Bins of a location code and random signs, for noisy signals with arbitrary amplitudes.

    Section IX of the journal version of Li et al., to be decoded by ``truncated-peeling``. The
    code is read for both signs of the coefficient, the random signs give the value (equation 45),
    and energy tests choose between the two locations.

    The text that we worked from had lost its formulas and its figures' settings, so they are
    derived from the prose, and the default sizes are ours. The concatenated code has the structure
    of Appendix F; its outer code is a (3,6) expander code on symbols, of rate 1/2, where the proof
    cites one with a rate near 1.
    """

    name: ClassVar[str] = "graph-continuous"
    reads: ClassVar[tuple[str, ...]] = ("noise_std", "min_amplitude")

    repeats: int = Field(1, ge=1, le=64)
    """Independent copies of the design, decoded apart; about log k give the full support."""

    def repetitions(self) -> int:
        return self.repeats

    def fit_from(self, rows: Rows) -> int:
        return rows.search

    def bin_rows(self, n: int, share: float) -> Rows:
        check = thinned(self.verification, _FEWEST_SIGNS, 2 * index_bits(n), share)
        return Rows(search=self.code_length(n), check=check)
