"""Credentials, TLS, and what is said when they are wrong."""

import base64
import binascii
import hashlib
import json

import nkeys
import pytest
import trustme

from pearlgate.errors import UserError
from pearlgate.settings.load import load_configuration
from pearlgate.testing.nats_server import running_nats
from support.config import write_config

SECRET = "s3cret-word"


async def trades(nodes, **replication):
    node = await nodes.start("good", "primary", **replication)
    assert await (await node.trader("alpha-fix")).buy("B", 100, "IBM", "10.00") == ["accepted B"]
    await node.stop()
    for text in [node.stdout.read_bytes(), node.stderr.read_bytes(), *node.journals().values()]:
        assert SECRET.encode() not in text


@pytest.mark.parametrize("how", ["password", "token", "url"])
async def test_a_login(nodes, tmp_path, how):
    options = ["--auth", SECRET] if how == "token" else ["--user", "gate", "--pass", SECRET]
    with running_nats(tmp_path / "guarded", *options) as url:

        def keys(secret):
            return {
                "password": {"servers": [url], "username": "gate", "password": secret},
                "token": {"servers": [url], "token": secret},
                "url": {"servers": [url.replace("//", f"//gate:{secret}@")]},
            }[how]

        said = await nodes.make("bad", **keys(SECRET + "x")).refusal()
        assert "refuses the credentials" in said and SECRET not in said
        await trades(nodes, **keys(SECRET))


async def test_tls_with_a_certificate_on_each_side(nodes, tmp_path):
    authority, files = trustme.CA(), {n: str(tmp_path / f"{n}.pem") for n in ("ca", "own")}
    authority.cert_pem.write_to_path(files["ca"])
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(files["own"])
    options = ["--tlsverify", "--tlscacert", files["ca"], "--tlscert", files["own"]]
    with running_nats(tmp_path / "guarded", *options, "--tlskey", files["own"]) as url:
        assert "is not trusted" in await nodes.make("bad", servers=[url]).refusal()
        await trades(nodes, servers=[url], ca_certificate=files["ca"], tls_certificate=files["own"])
    plain = nodes.make("plain", ca_certificate=files["ca"], token=SECRET)
    assert "does not offer TLS" in await plain.refusal()


def key_pair(prefix, name=b""):
    """A seed is two prefix bytes, 32 of its own and a CRC-16, in base 32."""
    raw = bytes([nkeys.PREFIX_BYTE_SEED | prefix >> 5, (prefix & 31) << 3])
    raw += hashlib.sha256(raw + name).digest()
    seed = base64.b32encode(raw + binascii.crc_hqx(raw, 0).to_bytes(2, "little")).rstrip(b"=")
    return nkeys.from_seed(seed)


def jwt(subject, issuer, **claims):
    def part(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    names = {"sub": subject.public_key.decode(), "iss": issuer.public_key.decode()}
    parts = [{"typ": "JWT", "alg": "ed25519-nkey"}, names | {"nats": claims | {"version": 2}}]
    signed = b".".join(part(json.dumps(each).encode()) for each in parts)
    return (signed + b"." + part(issuer.sign(signed))).decode()


async def test_a_credentials_file(nodes, tmp_path):
    kinds = [nkeys.PREFIX_BYTE_OPERATOR, nkeys.PREFIX_BYTE_ACCOUNT, nkeys.PREFIX_BYTE_USER]
    operator, account, user = map(key_pair, kinds)
    system = key_pair(nkeys.PREFIX_BYTE_ACCOUNT, b"system")
    limits = dict.fromkeys(["subs", "data", "payload"], -1)
    storage = dict.fromkeys(["conn", "disk_storage", "streams", "consumer"], -1)
    accounts = {
        account.public_key.decode(): jwt(
            account, operator, type="account", limits=limits | storage
        ),
        system.public_key.decode(): jwt(system, operator, type="account"),
    }
    (tmp_path / "nats.conf").write_text(
        f"operator: {jwt(operator, operator, type='operator')}\nresolver: MEMORY\n"
        f"system_account: {system.public_key.decode()}\nresolver_preload: {json.dumps(accounts)}\n"
    )
    (tmp_path / "user.creds").write_text(
        f"-----BEGIN NATS USER JWT-----\n{jwt(user, account, type='user', **limits)}\n"
        "------END NATS USER JWT------\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n"
    )
    with running_nats(tmp_path / "guarded", "--config", str(tmp_path / "nats.conf")) as url:
        assert "refuses the credentials" in await nodes.make("bad", servers=[url]).refusal()
        await trades(nodes, servers=[url], credentials="../user.creds")


async def test_a_node_that_cannot_reach_nats_waits_and_says_why(nodes, tmp_path):
    with running_nats(tmp_path / "late") as url:
        pass
    node = nodes.make("a", servers=[url])
    await node.start()
    health = await node.request("GET", "/api/health")
    assert health.status_code == 503 and health.json()["role"] == "standby"
    assert "cannot be reached" in health.json()["detail"]
    with running_nats(tmp_path / "late", "--port", url.rpartition(":")[2]):
        await node.until("primary")


async def test_a_stream_that_would_drop_messages_is_refused(nodes):
    async with nodes.jetstream() as jetstream:
        options = {"subjects": ["pearlgate.log"], "allow_direct": True, "max_age": 3600}
        await jetstream.add_stream(name="pearlgate", **options)
    assert "must not drop messages by itself" in await nodes.make("a").refusal()


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"servers": []}, "servers: must not be empty"),
        ({"servers": [f"http://a:{SECRET}@host"]}, "servers: each must be a URL"),
        ({"servers": ["nats://host:99999"]}, "servers: each must be a URL"),
        ({"stream": "a.b"}, "stream: must be 1 to 64 letters"),
        ({"lease_seconds": 0}, "lease_seconds: must be greater than or equal to 0.5"),
        ({"password": SECRET}, "username: missing; password needs it"),
        ({"token": SECRET, "credentials": "x"}, "credentials: give only one"),
        ({"credentials": "symbols.csv"}, "credentials: must be the path of a NATS .creds file"),
        ({"tls_key": "x"}, "tls_certificate: missing; tls_key needs it"),
        ({"tls_certificate": "symbols.csv"}, "tls_certificate: must be a PEM certificate"),
        ({"ca_certificate": "missing"}, "ca_certificate: must be the path of a PEM file"),
    ],
)
def test_a_bad_key_is_named(tmp_path, config, keys, problem):
    config["replication"] = {"servers": ["nats://127.0.0.1:4222"]} | keys
    with pytest.raises(UserError) as error:
        load_configuration(write_config(tmp_path, config))
    assert f"replication.{problem}" in str(error.value) and SECRET not in str(error.value)
