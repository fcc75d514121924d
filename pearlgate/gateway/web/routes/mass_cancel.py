"""Mass cancels, and the blocks that are in force."""

from fastapi import APIRouter

from pearlgate.gateway.operations.mass_cancel import Block, MassCancel, visible_blocks
from pearlgate.gateway.web.access import Anyone, add_operation
from pearlgate.gateway.web.shapes import NoQuery

router = APIRouter()


@router.get("/blocks")
async def list_blocks(caller: Anyone, _: NoQuery) -> list[Block]:
    """The blocks of risk groups and of the duplicate check are shown with their usage instead."""
    return visible_blocks(caller)


add_operation(router.post, "/mass-cancel", MassCancel)
