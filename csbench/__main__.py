"""``python -m csbench`` is the ``csbench`` command."""

from csbench._cli import main

main()
