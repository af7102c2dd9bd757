"""A real server process, and small things that several test files need."""

import io
import os
import subprocess
import sys
import time
import zipfile

import httpx
from prometheus_client.parser import text_string_to_metric_families

AT = {"power": 17.0, "loading": 70.0, "composition": 0.5}
TOKEN = "a-token-for-the-tests"
PATIENCE = float(os.environ.get("GENMODEL_TEST_PATIENCE", 180))


class Server:
    """`genmodel serve` on a free port of the loopback."""

    def __init__(self, data, *options):
        command = [sys.executable, "-m", "genmodel", "serve", "--port", "0", "--data", str(data), *options]
        environment = {name: value for name, value in os.environ.items() if name != "GENMODEL_TOKEN"}
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True
        )
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:"), "the server did not start"
        self.client = httpx.Client(base_url=self.address, timeout=PATIENCE, trust_env=False)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self.client.close()


def wait_for(find, what):
    """The first true result of `find`."""
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return found


def job_once(client, job_id, condition):
    def find():
        job = client.get(f"/v1/jobs/{job_id}").json()
        return job if condition(job) else None

    return wait_for(find, "the job")


def finished(client, job_id):
    return job_once(client, job_id, lambda job: job["finished"])


def upload(client, files, **fields):
    return client.post("/v1/jobs", files=[("files", item) for item in files.items()], data=fields)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def refused(response, status, code, *words):
    assert response.status_code == status, response.text
    problem = response.json()
    assert problem["code"] == code
    for word in words:
        assert word in problem["detail"]


def observe(client, twin, body):
    response = client.post(f"{twin}/observations", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def history(client, twin, **query):
    return client.get(f"{twin}/history", params=query).json()["observations"]


def metrics_of(client):
    """By the name of a sample and the values of its labels, in the order of their names."""
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for sample in family.samples
    }


def readings(count, start=0):
    """Rows of a log, 2 s apart, whose power changes now and then."""
    return [
        {
            "time": 2.0 * k,
            "measured": 20.0 + 4 * k**2 // (200 + k) + k % 3,
            "power": 12.0 + k // 25 % 3 * 4,
        }
        for k in range(start, start + count)
    ]


def followed(model, rows):
    """The library's own twin after `rows`."""
    twin, before = model.twin(AT, quiet=True), rows[0]["time"]
    for row in rows:
        twin.step(row["time"] - before, measured=row["measured"])
        twin.step(0, power=row["power"])
        before = row["time"]
    return twin
