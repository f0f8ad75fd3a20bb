from robustam_cli.htk.tools import hdecode

TOOL = hdecode.TOOL._replace(
    name="HDecode.mod", summary="HDecode, whose lattices also carry the times of phones."
)
