"""A stand-in for IBM Quantum's HTTP API on 127.0.0.1, enough for the real client. Its device has no noise."""

import base64
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlparse

from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.fake_provider.executor.run_quantum_program import run_quantum_program
from qiskit_ibm_runtime.quantum_program.converters.converters_2_0 import quantum_program_from_2_0

KEY = "a-secret-api-key-0123456789"
CRN = "crn:v1:bluemix:public:quantum-computing:us-east:a/account:instance::"
DEVICE = "ibm_standin"


class StandIn(ThreadingHTTPServer):
    """`faults` lists what the next submissions meet. `jobs` holds those that were accepted, and so paid for."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.jobs, self.faults, self.sessions, self.posts = {}, [], [], 0
        self.usage, self.plan, self.status, self.online, self.key_accepted = {}, "Open", "Completed", True, True
        self.device = fake_provider.FakeGuadalupeV2()
        self.release = threading.Event()

    def environment(self, home):
        root = f"http://127.0.0.1:{self.server_port}"
        (home / "credentials.env").touch()
        return {
            "QISKIT_IBM_TOKEN": KEY,
            "QISKIT_IBM_INSTANCE": CRN,
            "QISKIT_IBM_URL": f"{root}/experimental",  # the client rewrites the host of any other URL
            "IAM_URL": root,
            "GLOBAL_SEARCH_URL": root,
            "GLOBAL_CATALOG_URL": f"{root}/catalog",
            "IBM_CREDENTIALS_FILE": str(home / "credentials.env"),
        }

    def snapshot(self, filename):
        return json.loads(Path(self.device.dirname, filename).read_text()) | {"backend_name": DEVICE}

    def describe(self, job_id):
        job = self.jobs[job_id]
        state = {"status": job.get("status", self.status), "reason": "the fridge warmed up"}
        return {"id": job_id, "backend": DEVICE, "program": {"id": "executor"}, "tags": job["tags"], "state": state}


def access_token():
    now = int(time.time())
    parts = ({"alg": "none"}, {"iat": now, "exp": now + 3600}, "signature")
    token = ".".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in parts)
    return {"access_token": token, "expires_in": 3600, "expiration": now + 3600}


def simulate(job):
    program, options = quantum_program_from_2_0(schema.ParamsModel.model_validate(job["params"]))
    for item in program.items:
        if hasattr(item, "samplex"):
            item.samplex.finalize()
    options.simulator.seed_simulator = 5
    result = run_quantum_program(AerSimulator(), program, options.simulator)
    tensor = schema.QuantumProgramResultItemModel.model_fields["results"].annotation.__args__[1]
    items = [
        {"results": {name: tensor.from_numpy(array) for name, array in item.items()}, "metadata": {}} for item in result
    ]
    model = schema.QuantumProgramResultModel(
        data=items,
        metadata={"chunk_timing": []},
        passthrough_data=program.passthrough_data,
        semantic_role=program._semantic_role,
    )
    return model.model_dump(mode="json")


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def answer(self):
        url = urlparse(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        status, content = self.route(
            url.path.removeprefix("/experimental").strip("/").split("/"), parse_qs(url.query), body
        )
        if status is None:
            self.close_connection = True
            return
        payload = b"" if status == 204 else json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(payload)))
        self.end_headers()
        self.wfile.write(payload)

    do_GET = do_POST = do_PATCH = answer

    def route(self, path, query, body):
        server = self.server
        match self.command, *path:
            case "POST", "identity", "token":
                return (200, access_token()) if server.key_accepted else (400, {"errorMessage": f"no such key: {KEY}"})
            case "POST", "v3", "resources", "search":
                instance = {
                    "crn": CRN,
                    "name": "test",
                    "tags": [],
                    "service_plan_unique_id": "plan",
                    "doc": {"extensions": {"a": 1}},
                }
                return 200, {"items": [instance]}
            case "GET", "catalog", _:
                return 200, {
                    "overview_ui": {"en": {"display_name": server.plan}},
                    "metadata": {"pricing": {"type": "free"}},
                }
            case "GET", "backends":
                return 200, {
                    "devices": [{"name": DEVICE, "status": {"name": "online"}, "qubits": 16, "queue_length": 0}]
                }
            case "GET", "backends", _, "configuration":
                return 200, server.snapshot(server.device.conf_filename)
            case "GET", "backends", _, "properties":
                return 200, server.snapshot(server.device.props_filename)
            case "GET", "backends", _, "status":
                return 200, {"state": server.online, "status": "active" if server.online else "offline"}
            case "GET", "instances", "usage":
                return 200, server.usage
            case "POST", "jobs":
                return self.submit(json.loads(body))
            case "GET", "jobs":
                found = [
                    server.describe(key) for key, job in server.jobs.items() if set(query["tags"]) <= set(job["tags"])
                ]
                return 200, {"jobs": found[int(query.get("offset", [0])[0]) :], "count": len(found)}
            case "GET", "jobs", job_id:
                return 200, server.describe(job_id)
            case "GET", "jobs", job_id, "results":
                return 200, simulate(server.jobs[job_id]) if server.status == "Completed" else {}
            case "GET", "jobs", _, "metrics":
                return 200, {"usage": {"status": "complete", "qpu_charge_time_seconds": 3}}
            case "POST", "jobs", job_id, "cancel":
                server.jobs[job_id]["status"] = "Cancelled"
                return 204, None
            case "POST", "sessions":
                server.sessions.append("open")
                return 200, {"id": "session"}
            case "PATCH", "sessions", _:
                server.sessions[-1] = "closed"
                return 204, None
        return 404, {"errors": [{"message": f"no route for {self.command} {self.path}"}]}

    def submit(self, job):
        server = self.server
        server.posts += 1
        fault = server.faults.pop(0) if server.faults else None
        if isinstance(fault, int):
            return fault, {"errors": [{"message": "refused", "code": fault}]}
        job_id = f"job{len(server.jobs)}"
        server.jobs[job_id] = job
        if fault == "hang":
            server.release.wait(60)
        if fault == "accepted, then 503":
            return 503, {}
        return (None, None) if fault else (200, {"id": job_id, "backend": DEVICE})
