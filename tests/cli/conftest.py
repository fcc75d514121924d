import asyncio
from subprocess import PIPE, CompletedProcess

import pytest

from support.running import PEARLGATE


@pytest.fixture
def pearlgate(tmp_path):
    """Runs a command to its end, while an exchange in this process goes on serving."""

    async def run(*arguments):
        process = await asyncio.create_subprocess_exec(
            *PEARLGATE, *arguments, stdout=PIPE, stderr=PIPE, cwd=tmp_path
        )
        try:
            async with asyncio.timeout(60):
                out, err = (each.decode() for each in await process.communicate())
        finally:
            if process.returncode is None:
                process.kill()
        assert "Traceback" not in err, err
        return CompletedProcess(arguments, process.returncode, out, err)

    return run
