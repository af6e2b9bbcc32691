"""Behind real nginx, under a prefix."""

import re

import pytest

from tests.cluster import Client, Cluster, eventually, find_program, free_port
from tests.samples import small_estimate

KEY = "a-test-key"
CONFIGURATION = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path unused; uwsgi_temp_path unused; scgi_temp_path unused;
    server {{ listen 127.0.0.1:{cutting}; location /rankspan/ {{ proxy_pass {api}/; }} }}
    server {{ listen 127.0.0.1:{keeping}; location /rankspan/ {{ proxy_pass {api}; }} }}
}}"""


@pytest.fixture(scope="module")
def proxies(tmp_path_factory):
    """One that cuts the prefix off, and one that keeps it."""
    ports = {"cutting": free_port(), "keeping": free_port()}
    with Cluster(tmp_path_factory.mktemp("proxy"), root_path="/rankspan/", api_keys=KEY) as cluster:
        (cluster.folder / "nginx.conf").write_text(CONFIGURATION.format(api=cluster.url, **ports))
        nginx = [find_program("nginx"), "-p", cluster.folder, "-c", "nginx.conf", "-e", "stderr"]
        cluster.spawn("nginx", nginx)
        cluster.start_redis()
        cluster.start_api()
        yield {name: f"http://127.0.0.1:{port}" for name, port in ports.items()}


@pytest.mark.parametrize("style", ["cutting", "keeping"])
def test_links_lead_back_through_the_proxy(proxies, style):
    with Client(proxies[style], KEY) as client, Client(proxies[style]) as stranger:
        eventually(lambda: client.get("/rankspan/readyz").is_success)
        reply = client.post("/rankspan/v1/estimates/hankel", json=small_estimate())
        assert client.get(reply.headers["location"]).json()["id"] == reply.json()["id"]
        assert stranger.get(reply.headers["location"]).status_code == 401

        links = re.findall(
            r"""(?:src=|href=|url: )["']([^"']+)""", client.get("/rankspan/docs").text
        )
        assert len(links) >= 3
        assert {link: stranger.get(link).status_code for link in links} == dict.fromkeys(links, 200)
        assert stranger.get("/rankspan/openapi.json").json()["servers"] == [{"url": "/rankspan"}]
        assert stranger.get("/rankspan/", follow_redirects=True).status_code == 200
