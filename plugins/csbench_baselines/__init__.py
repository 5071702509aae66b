"""Classic matrices, and the decoders that a new method has to beat."""

import csbench
from csbench_baselines._amp import Amp
from csbench_baselines._dense_designs import Gaussian, PartialDct, Rademacher
from csbench_baselines._expander_decoders import ParallelL0, Smp, Ssmp
from csbench_baselines._greedy import Cosamp, Htp, Iht, SubspacePursuit
from csbench_baselines._l1 import L1, L1Fast, Lasso
from csbench_baselines._omp import Omp, OmpFast
from csbench_baselines._oracle import Oracle
from csbench_baselines._sketches import CountMin, CountSketch
from csbench_baselines._sparse_designs import CountMinDesign, CountSketchDesign, Expander


@csbench.hookimpl
def csbench_designs() -> list[type[csbench.Design]]:
    return [Gaussian, Rademacher, PartialDct, Expander, CountMinDesign, CountSketchDesign]


@csbench.hookimpl
def csbench_decoders() -> list[type[csbench.Decoder]]:
    return [
        L1,
        L1Fast,
        Lasso,
        Amp,
        Omp,
        OmpFast,
        Cosamp,
        SubspacePursuit,
        Iht,
        Htp,
        CountMin,
        CountSketch,
        Smp,
        Ssmp,
        ParallelL0,
        Oracle,
    ]
