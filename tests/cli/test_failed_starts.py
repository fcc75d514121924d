"""A start that cannot work says why, with no traceback and a status that is not 0."""

import os
import socket

import pytest

from pearlgate.errors import UserError
from support.config import write_config
from support.running import HOST


async def test_a_bad_configuration(pearlgate, tmp_path, config):
    config["exchange"]["engine"] = 2
    path = write_config(tmp_path, config)
    result = await pearlgate("serve", "--config", path)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == (
        f"pearlgate: {path}: exchange.engine: unknown key; did you mean 'engines'?\n"
    )
    assert not (tmp_path / "pearlgate-data").exists()


async def test_a_port_in_use(pearlgate, tmp_path, config):
    with socket.create_server((HOST, 0)) as holder:
        port = config["listen"]["http"] = holder.getsockname()[1]
        path = write_config(tmp_path, config)
        result = await pearlgate("serve", "--config", path)
    assert (result.returncode, result.stdout) == (1, "")
    assert f"{path}: listen.http: port {port} on {HOST} is already in use" in result.stderr
    assert "--free-ports" in result.stderr and "--http-port" in result.stderr
    assert not (tmp_path / "pearlgate-data").exists()


async def test_a_second_server_leaves_the_first_ones_data_alone(pearlgate, exchange):
    ready_file = exchange.data_dir / "ready.json"
    ready_file.write_text("the first one's")
    alpha = await exchange.trader("alpha-fix")
    result = await pearlgate("serve", "--config", exchange.path, "--data-dir", exchange.data_dir)
    assert result.returncode == 1
    assert f"{exchange.data_dir}: another exchange is using this data directory" in result.stderr
    assert ready_file.read_text() == "the first one's"
    assert await alpha.buy("B", 100, "AAPL", "190.00") == ["accepted B"]


async def test_a_ready_file_never_replaces_a_pipe(pearlgate, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    result = await pearlgate("serve", "--config", write_config(tmp_path), "--ready-file", "pipe")
    assert result.returncode == 1 and "not a regular file" in result.stderr
    assert (tmp_path / "pipe").is_fifo()


async def test_a_host_that_is_no_name(start, config):
    config["listen"]["host"] = "a..b"  # fails before any look-up
    with pytest.raises(UserError, match=r"exchange.toml: listen.host: 'a..b' is not an address"):
        await start()
