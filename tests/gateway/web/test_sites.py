"""A web page can rebind its name to loopback, so the HTTP port serves only its own site."""

import asyncio
import socket
import ssl

import httpx
import pytest
import trustme

from pearlgate.errors import UserError
from pearlgate.settings.load import load_settings
from support.config import write_config
from support.running import HOST

OPERATOR = {"Authorization": "Bearer operator"}
PATHS = ["/", "/static/main.js", "/openapi.json", "/api/health", "/api/metrics", "/api/events"]


async def ask(exchange, path="/api/clock", method="GET", body=None, **headers):
    async with httpx.AsyncClient(trust_env=False) as client:
        url = f"http://{HOST}:{exchange.ports['http']}{path}"
        return await client.request(method, url, headers=OPERATOR | headers, json=body)


async def test_another_site_cannot_halt_the_market(exchange):
    alpha = await exchange.trader("alpha-fix")
    site = f"other.example:{exchange.ports['http']}"
    for headers in ({"Host": site, "Origin": f"http://{site}"}, {"Origin": f"http://{site}"}):
        answer = await ask(exchange, "/api/market/halt", "POST", {}, **headers)
        assert answer.status_code == 403
        assert "'other.example'" in answer.json()["detail"]
        assert "http_names under [listen]" in answer.json()["detail"]
    await alpha.buy("A", 100, "IBM", "10.00")
    assert await exchange.book("IBM") == (["100@10.00"], [])
    assert (await ask(exchange, "/api/market/halt", "POST", {})).status_code == 200


async def test_every_page_is_guarded_on_a_primary_and_a_standby(nodes):
    for node in await nodes.pair():
        for path in PATHS:
            assert (await ask(node, path, Host="other.example")).status_code == 403, path
        assert (await ask(node, "/api/health", Host="node-a:9080")).status_code == 200


async def test_names_that_no_stranger_can_have_are_served(exchange):
    names = ["localhost", "LOCALHOST.", "pearlgate", "node-a", "my_service", "app.localhost"]
    names += ["127.0.0.1", "192.168.1.7", "[::1]", "[::ffff:10.0.0.1]", "host.docker.internal"]
    names += ["pearlgate.default.svc.cluster.local", socket.gethostname()]
    for name in names:
        for host in (name, f"{name}:19080"):
            answer = await ask(exchange, Host=host, Origin=f"http://{host}")
            assert answer.status_code == 200, host


async def test_names_that_only_look_like_those_are_refused(exchange):
    names = ["localhost.other.example", "127.0.0.1.other.example", "other.example.", "[", ":80"]
    for name in [*names, "other.notlocal", "localhost@other.example"]:
        assert (await ask(exchange, Host=name)).status_code == 403, name
    for origin in ("null", "", "http://203.0.113.5", "http://intranet", "http://[", "file://"):
        assert (await ask(exchange, Origin=origin)).status_code == 403, origin


async def test_a_hidden_origin_passes_if_the_browser_says_that_it_is_ours(exchange):
    for site, status in [("same-origin", 200), ("cross-site", 403)]:
        answer = await ask(exchange, **{"Origin": "null", "Sec-Fetch-Site": site})
        assert answer.status_code == status


async def test_a_program_may_leave_out_the_host(exchange):
    reader, writer = await asyncio.open_connection(HOST, exchange.ports["http"])
    writer.write(b"GET /api/health HTTP/1.0\r\n\r\n")
    assert (await reader.readline()).startswith(b"HTTP/1.1 200")
    writer.close()


async def test_further_names_can_be_listed(config, start):
    config["listen"]["http_names"] = ["Pearl.example.com", "*.uat.example.com"]
    exchange = await start()
    for name in ("pearl.example.com", "a.uat.example.com"):
        assert (await ask(exchange, Host=f"{name}:9080")).status_code == 200
        assert (await ask(exchange, Origin=f"https://{name}")).status_code == 200  # by a proxy
    for name in ("example.com", "notpearl.example.com", "notuat.example.com"):
        assert (await ask(exchange, Host=name)).status_code == 403


@pytest.mark.parametrize("name", ["https://pearl.example.com", "pearl.example.com:9080", "*", ""])
def test_a_listed_name_is_only_a_name(config, tmp_path, name):
    config["listen"]["http_names"] = [name]
    with pytest.raises(UserError, match=r"listen.http_names.*with no scheme or port"):
        load_settings(write_config(tmp_path, config))


async def test_the_certificates_name_is_served(config, start, tmp_path):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trust)
    issued = authority.issue_cert(name := "pearl.example.com")
    issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / "cert.pem")
    config["listen"]["tls_certificate"] = "cert.pem"
    url = f"https://{HOST}:{(await start()).ports['http']}/api/health"
    async with httpx.AsyncClient(trust_env=False, verify=trust) as client:
        for origin, status in [(name, 200), ("other.example", 403)]:
            headers = {"Host": name, "Origin": f"https://{origin}"}
            answer = await client.get(url, headers=headers, extensions={"sni_hostname": name})
            assert answer.status_code == status
