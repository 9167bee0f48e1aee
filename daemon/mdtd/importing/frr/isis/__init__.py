"""What FRR's config says to isisd."""

from mdtd.importing.frr.isis.instance import IsisReader, own_sections
from mdtd.importing.frr.isis.redistribution import IsisRedistribution, keep_to_narrow_metrics

__all__ = ["IsisReader", "IsisRedistribution", "keep_to_narrow_metrics", "own_sections"]
