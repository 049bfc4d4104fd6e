import json
import re
import signal
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest
from web.serving import served

import ecoepi
from ecoepi.present.wording import words

LOGISTIC = "x' = r x (1 - x/K)\nr = 1\nK = 2\nx(0) = 1\n"
# A million cells of a cycle: far more than any test waits for.
ENDLESS = {
    "task": "shown",
    "verb": "sweep",
    "text": "x' = a x - x y\ny' = x y - b y\na = 1\nb = 1\nx(0) = 2\ny(0) = 1",
    "options": {"vary": [["a", ["1", "2"]], ["b", ["1", "2"]]], "steps": "1000"},
}


def send(server, path, body=None, **headers):
    connection = HTTPConnection(server.address.removeprefix("http://"), timeout=100)
    headers = {"Origin": server.address, **headers}
    sent = {name.replace("_", "-"): value for name, value in headers.items() if value}
    connection.request("GET" if body is None else "POST", path, body, sent)
    return connection, connection.getresponse()


def status(*arguments, **headers):
    connection, response = send(*arguments, **headers)
    connection.close()
    return response.status


def ask(server, lane, **question):
    connection, response = send(server, f"/internal/ask/{lane}", json.dumps(question))
    *_, last = response.read().splitlines()
    connection.close()
    return json.loads(last)


def workers(server, lane=None):
    found = psutil.Process(server.pid).children(recursive=True)
    return [p for p in found if "ecoepi.web.worker" in p.cmdline() and lane in (None, p.cmdline()[-1])]


def have_ended(processes):
    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30
    while any(map(runs, processes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    return not any(map(runs, processes))


def test_it_listens_on_loopback_alone(server):
    assert status(server, "/") == 200
    family = [psutil.Process(server.pid), *psutil.Process(server.pid).children(recursive=True)]
    listening = [c for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    assert [c.laddr.ip for c in listening] == ["127.0.0.1"]


def test_another_site_is_refused(server):
    port = server.address.rpartition(":")[2]
    assert status(server, "/", Host=f"localhost:{port}", Origin=None) == 200
    assert status(server, "/internal/setup", Host=f"other.example:{port}", Origin=None) == 403
    assert status(server, "/internal/setup", Origin="http://other.example") == 403
    for origin in (None, "null", "http://other.example", "http://127.0.0.1:1"):
        assert status(server, "/internal/ask/text", "{}", Origin=origin) == 403


def test_a_large_request_is_refused_unread(server):
    assert status(server, "/internal/ask/text", "", Content_Length="16000001") == 413
    assert status(server, "/internal/ask/text", "0\r\n\r\n", Transfer_Encoding="chunked") == 411


def test_no_path_in_a_request_is_read(server, tmp_path):
    for path in ("../server.py", "..%2Fserver.py", "..%5Cserver.py", "absent.js"):
        assert status(server, f"/internal/static/{path}") == 404
    (file := tmp_path / "mine.eco").write_text(LOGISTIC)
    assert "error" in ask(server, "text", task="describe", text=str(file))
    assert ask(server, "text", task="opened", file={"name": str(file), "content": ""})["answer"]["text"] == ""


@pytest.mark.parametrize("body", ["", "[", "[]", '{"task": "main"}', '{"task": "describe", "text": 5}'])
def test_a_malformed_question_gets_an_error_and_spares_the_worker(server, body):
    ask(server, "text", task="describe", text=LOGISTIC)
    before = workers(server, "text")
    connection, response = send(server, "/internal/ask/text", body)
    assert json.loads(response.read())["error"]["cause"]
    connection.close()
    assert workers(server, "text") == before


def test_hanging_up_ends_the_work_and_other_work_goes_on_meanwhile(server):
    connection, response = send(server, "/internal/ask/long", json.dumps(ENDLESS))
    assert json.loads(response.readline()) == {"progress": {"done": 0, "total": 10**6}}
    busy = workers(server, "long")
    points = ask(server, "equilibria", task="equilibria", text=LOGISTIC, changes={"K": "7/2"})["answer"][
        "points"
    ]
    assert [(p["state"], p["stability"]) for p in points] == [([0], "unstable"), ([3.5], "stable")]
    response.close()
    connection.close()
    assert busy and have_ended(busy)


def test_a_worker_that_dies_is_reported_and_replaced(server):
    connection, response = send(server, "/internal/ask/long", json.dumps(ENDLESS))
    response.readline()
    for worker in workers(server, "long"):
        worker.kill()
    assert json.loads(response.read().splitlines()[-1]) == {"died": True}
    connection.close()
    assert "answer" in ask(server, "long", task="describe", text=LOGISTIC)


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_workers_end_with_the_server(server, how):
    with served("seir") as other:
        connection, response = send(other, "/internal/setup")
        assert json.load(response)["first"]["name"] == "seir"
        connection.close()
        started = workers(other)
        getattr(other, how)()
        assert started and have_ended(started)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends Ctrl-C to a whole console")
def test_ctrl_c_stops_it_quietly_in_the_middle_of_work(server, capfd):
    with served() as other:
        connection, response = send(other, "/internal/ask/long", json.dumps(ENDLESS))
        response.readline()
        started = workers(other)
        other.send_signal(signal.SIGINT)
        assert other.wait(60) == 130 and have_ended(started)
        connection.close()
    assert capfd.readouterr().err == ""


def test_a_port_in_use_is_explained(server):
    port = server.address.rpartition(":")[2]
    command = [sys.executable, "-m", "ecoepi", "serve", "--no-browser", "--port", port]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert done.returncode == 2 and f"Port {port} cannot be used" in done.stderr


def test_the_page_and_its_messages_match():
    package = Path(ecoepi.__file__).parent
    files = [*(package / "web").rglob("*.*"), package / "cli" / "verbs" / "serve.py"]
    source = "".join(f.read_text(encoding="utf-8") for f in files if f.suffix in (".py", ".js", ".html"))
    whole = set(re.findall(r'"((?:web|figure)\.[\w.-]*\w)"', source))
    families = tuple(re.findall(r"`(web\.[\w.]+)\$\{", source))
    messages = words("en").messages
    assert whole - messages.keys() == set()
    assert [
        k for k in messages if k.startswith("web.") and k not in whole and not k.startswith(families)
    ] == []
