"""The app without a browser: its server, its tasks, and the commands that it gives."""

import contextlib
import http.client
import inspect
import json
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import scenarios
from analysis.internal import as_list
from scenarios import _catalogue
from scenarios._web.app import editing, sheet, terms
from scenarios._web.app.calls import quoted
from scenarios._web.app.launch import serving
from scenarios._web.app.routes import LIMITS, file_name
from scenarios._web.app.tasks import task_of
from scenarios._web.app.worker import outcome
from tests.support import browser

LAB_FILES = Path(__file__).parent / "labs" / "files"
EXAMPLE = Path(sheet.__file__).with_name("static") / "simulated-example.csv"
AWKWARD = [
    "a b",
    "",
    "$(echo x)",
    "`echo x`",
    'it\'s "5"',
    "a;b&c|d>e",
    "*",
    "~",
    "!!",
    "a\\",
    "é\nx",
]


class Client:
    def __init__(self, port):
        self.port = port

    def ask(self, method, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, 120)) as link:
            link.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
            answer = link.getresponse()
            return answer.status, answer.read()

    def post(self, path, **asked):
        return json.loads(self.ask("POST", path, json.dumps(asked))[1])

    def upload(self, kind, name, content):
        return json.loads(self.ask("POST", f"/uploads/{kind}/{name}", content)[1])["upload"]

    def news(self, job, until=lambda news: False):
        while True:  # the server makes each question wait
            news = json.loads(self.ask("GET", f"/jobs/{job}")[1])
            if news["status"] != "working" or until(news):
                return news


@pytest.fixture(scope="module")
def server():
    with serving(0, 1) as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def client(server):
    return Client(server.port)


def test_it_answers_only_its_own_page(server, client):
    assert server.server_address[0] == "127.0.0.1"
    own = f"http://127.0.0.1:{server.port}"
    for method, path, body in (("GET", "/start", None), ("POST", "/uploads/data/a.csv", "1")):
        assert client.ask(method, path, body, Origin=own, Sec_Fetch_Site="same-origin")[0] == 200
        for other in (
            {"Host": "other.invalid"},
            {"Origin": "http://other.invalid"},
            {"Origin": "null"},
            {"Origin": f"{own}0"},
            {"Sec_Fetch_Site": "cross-site"},
            {"Sec_Fetch_Site": "same-site"},
        ):
            assert client.ask(method, path, body, **other)[0] == 403
    assert client.ask("GET", "/", Sec_Fetch_Site="cross-site")[0] == 200  # a link to it


@pytest.mark.parametrize(("kind", "limit"), [("data", "50 MB"), ("scenario", "1 MB")])
def test_an_upload_past_the_limit_is_refused_before_any_of_it_is_sent(client, kind, limit):
    status, text = client.ask("POST", f"/uploads/{kind}/big", Content_Length=LIMITS[kind] + 1)
    assert status == 413
    assert f"big is larger than the app's limit of {limit}" in text.decode()


def test_an_upload_at_the_limit_is_taken_and_one_byte_more_is_not(client):
    for more, status in ((0, 200), (1, 413)):
        content = b"#" * (LIMITS["scenario"] + more)
        assert client.ask("POST", "/uploads/scenario/a.toml", content)[0] == status


def test_the_page_cannot_name_a_file(client, tmp_path, text):
    (file := tmp_path / "mine.toml").write_text(text)
    assert client.ask("GET", "/static/..%2Fserving.py")[0] == 404
    for asked in ({"catalogue": str(file)}, {"upload": str(file)}):
        assert "fault" in client.post("/scenario/open", **asked)
    assert "keys and values" in client.post("/scenario/check", document=str(file))["fault"]["text"]
    upload = client.upload("data", "a.csv", EXAMPLE.read_bytes())
    for name in ("out", "write", "overwrite", "scheduler"):
        fault = client.post("/jobs", task="fit", upload=upload, options={name: str(tmp_path)})
        assert f"no option '{name}'" in fault["fault"]["text"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../Versuch März (2).xlsx", "Versuch März (2).xlsx"),
        ("C:\\data\\a:b\n.csv", "a_b_.csv"),
        ("--overwrite", "overwrite"),
        ("..", "my-file"),
        ("NUL.csv", "my-NUL.csv"),
        ("Results", "my-Results"),
        ("x" * 300 + ".csv", "x" * 116 + ".csv"),
    ],
)
def test_an_upload_gets_a_harmless_name(given, kept):
    assert file_name(given) == kept


def test_a_scenario_that_needs_code_is_refused_with_the_way_to_run_it(client, small):
    small["feeding"]["predator"]["prey"]["capture_rule"] = "never_defined"
    draft = {"catalogue": "first-cage", "document": small}
    for path, asked in (("/watch", draft), ("/jobs", {"task": "run", "scenario": draft})):
        assert "never runs code from a file" in client.post(path, **asked)["fault"]["text"]


def test_a_fault_names_its_field_and_speaks_of_no_quotes(client, small):
    fault = client.post("/scenario/check", document=small | {"replicates": "many"})["fault"]
    assert (fault["key"], fault["text"]) == ("replicates", 'must be a whole number, not "many".')


def test_a_file_with_a_bad_value_opens_to_be_mended_and_a_long_seed_survives(client, text):
    content = text.replace("seed = 3", f"seed = {2**62 + 1}\nmax_animals = inf")
    origin = {"upload": client.upload("scenario", "mine.toml", content.encode())}
    document = client.post("/scenario/open", **origin)["document"]
    assert document["seed"] == str(2**62 + 1)
    assert client.post("/scenario/check", document=document)["fault"]["key"] == "max_animals"
    del document["max_animals"]
    saved = client.post("/scenario/save", **origin, document=document)
    assert saved["name"] == "mine-changed.toml"
    assert f"seed = {2**62 + 1}\n" in saved["text"]


def test_a_scenario_of_the_catalogue_is_run_by_its_name_until_it_is_changed():
    origin = editing.Origin(_catalogue.files()["handling"], listed=True)
    document = editing.opened(origin)["document"]
    assert editing.Draft(origin, document).as_input() == ("handling", {})
    assert editing.loaded(document) == scenarios.load("handling")
    name, inputs = editing.Draft(origin, document | {"seed": 9}).as_input()
    assert (name, list(inputs)) == ("handling-changed.toml", [name])


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_a_shell_receives_each_word_as_it_is(tmp_path):
    words = " ".join(quoted(word, "a terminal") for word in AWKWARD)
    printed = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {words}"], cwd=tmp_path)
    assert printed.decode().split("\0")[:-1] == AWKWARD


def test_powershell_is_given_literal_text():
    words = ["24 h", "a,b", "1e3", "$x", "it’s '$1'"]
    assert [quoted(word, "PowerShell") for word in words] == [
        *('"24 h"', '"a,b"', '"1e3"', "'$x'", "'it’’s ''$1'''")
    ]


def test_the_command_makes_the_same_call_with_every_option(cagesim, monkeypatch):
    received, names = {}, terms.READING | terms.FITTING
    assert names.keys() <= inspect.signature(scenarios.fit).parameters.keys()

    def fit(data, models, **options):
        received.update(options, models=models, survivors=[options["survivors"]])
        raise scenarios.ScenarioError("Heard.")

    monkeypatch.setattr(scenarios, "fit", fit)
    options = {name: f"-{name} $x" for name in names} | {"header_row": "3", "bootstrap": "9"}
    for switch in (True, False):
        options |= dict.fromkeys(("replaced", "growth", "background"), switch)
        options |= dict.fromkeys(("drop_impossible", "no_header"), switch)
        (call,) = task_of({"task": "fit", "options": options}, Path("a.csv"), None).calls
        assert "Heard" in cagesim(*call.words()).err
        assert {name: received[name] for name in names} | {"out": "results"} == call.options


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (None, {"attack_rate": "1 / h", "handling": "9 min", "duration": "1 h", "dispersion": "2"}),
        (Path("a.csv"), {"eaten": "dead", "only": "spp=a", "predators": "2", "volume": "2 L"}),
    ],
)
def test_the_command_makes_the_same_pilot(cagesim, monkeypatch, data, options):
    received = {}

    def pilot(data, **options):
        received.update(options)
        raise scenarios.ScenarioError("Heard.")

    monkeypatch.setattr(scenarios, "pilot", pilot)
    options = options if data else options | {"densities": ["5", "10", "20"]}
    asked = {"task": "plan", "options": options, "budget": {"cages": "30"}}
    call = task_of(asked, data, None).calls[0]
    assert "Heard" in cagesim(*call.words()).err
    for name, value in call.options.items():
        assert [*map(str, as_list(received[name]))] == [*map(str, as_list(value))]


def test_cancelling_ends_the_process_and_removes_its_files(server, client):
    upload = client.upload("data", "a.csv", EXAMPLE.read_bytes())
    token = client.post("/jobs", task="fit", upload=upload, options={"bootstrap": "9999"})["job"]
    job = server.app.jobs.started[token]
    assert job.worker.alive
    assert client.post(f"/jobs/{token}/cancel") == client.news(token) == {"status": "cancelled"}
    assert (job.worker.alive, job.folder.exists()) == (False, False)
    assert client.ask("GET", f"/jobs/{token}/everything")[0] == 400


def test_a_plan_is_for_one_group_whatever_rows_were_chosen():
    asked = {"task": "plan", "budget": {"cages": "30"}, "group": {"species": "native"}}
    for options in ({"by": "species"}, {"only": ["species=native", "species=invader"]}):
        pilot, _ = task_of(asked | {"options": options}, EXAMPLE, None).calls
        reading = {k: v for k, v in pilot.options.items() if k not in ("write", "out")}
        assert sheet.look(str(EXAMPLE), reading)["kept"] == 30
    with pytest.raises(scenarios.ScenarioError, match="repeated counts"):
        task_of(asked | {"options": {"cage": "species"}}, EXAMPLE, None)


def test_the_roles_shown_are_the_columns_of_the_file(tmp_path):
    (file := tmp_path / "a.csv").write_text(
        "site,offered,alive,duration,floor\n"
        + "".join(f"{'ab'[n % 2]},{n},{n // 2},24 h,9\n" for n in (4, 5, 8, 9, 16, 17))
    )
    found = sheet.look(str(file), {"by": ["site"], "area": "floor cm²", "exclude": ["offered=9"]})
    assert found["roles"] == {
        "offered": ["offered"],
        "survivors": ["alive"],
        "duration": ["duration"],
        "area": ["floor"],
        "by": ["site"],
    }
    assert (found["rows"][0], list(found["left_out"])) == ([2, "a", "4", "2", "24 h", "9"], [5])


def test_several_kinds_of_predator_are_shown_as_the_fit_takes_them(tmp_path):
    rows = (f"{a},{b},{n},{n // 3}\n" for a, b in ((1, 0), (0, 1), (1, 1)) for n in (6, 12, 24))
    (file := tmp_path / "a.csv").write_text("crab,whelk,offered,eaten\n" + "".join(rows))
    found = sheet.look(str(file), {"predators": ["crab", "whelk"]})
    assert found["roles"]["predators"] == ["crab", "whelk"]


@pytest.mark.parametrize("file", sorted(LAB_FILES.iterdir()), ids=lambda file: file.name)
def test_an_untidy_file_is_shown_or_asked_about_in_the_pages_terms(file):
    call = {"name": "look", "subject": str(file), "options": {}}
    news = outcome({"calls": [call]}, lambda news: None)
    assert news["status"] == "done"
    assert "fault" in news or "stacked" in news or {"eaten", "survivors"} & news["roles"].keys()
    for message in [*news.get("warnings", ()), *filter(None, [news.get("fault")])]:
        assert "`" not in message["text"]
        assert "--" not in message["text"]


def test_advice_becomes_a_choice_and_an_example_does_not():
    def offered(message):
        offers = terms.said(message, ["Time", "spp"])["offers"]
        return [(offer["option"], offer["value"]) for offer in offers]

    assert offered("Give `duration=\"24 h\"`, or `duration='Time'`.") == [("duration", "Time")]
    assert offered("Give `missing='lost'`, or `drop_impossible`.") == [
        *(("missing", "lost"), ("drop_impossible", True))
    ]
    (warning,) = sheet.look(str(EXAMPLE), {})["warnings"]
    assert [o["label"] for o in warning["offers"]] == [
        *("Compare groups: species", "Pool its groups: species")
    ]


def test_a_taken_port_is_explained(server):
    with pytest.raises(scenarios.ScenarioError, match=r"cannot be used.*Leave out `port`"):
        scenarios.app(port=server.port, browser=False)


@pytest.mark.slow
def test_a_plan_is_that_of_its_commands(cagesim, tmp_path):
    shutil.copy(EXAMPLE, "trials.csv")
    budget = {"cages": "24", "goal": "difference", "fall": "30", "experiments": "20"}
    budget |= {"duration": ["6 h"], "arena": "1"}
    asked = {"task": "plan", "budget": budget, "group": {"species": "invader"}}
    calls, told = task_of(asked, Path("trials.csv"), None).calls, []
    order = {"calls": [vars(call) for call in calls], "workers": 1}
    assert outcome(order, told.append)["status"] == "done"
    assert {news["stage"][:11] for news in told if 0 < news["done"] <= news["of"]} == {
        *("Step 1 of 2", "Step 2 of 2")
    }
    ours = Path("plan/design.json").read_text()
    design = scenarios.load("plan/recommended.toml")
    assert {cage.feeding["predator"]["prey"].capture for cage in design.treatments} == {1, 0.7}
    shutil.rmtree("plan")
    assert cagesim(*calls[1].words(), "--workers=1").code == 0
    theirs = json.loads(Path("plan/design.json").read_text())
    for key in ("parameters", "power", "cages"):
        assert theirs[key] == json.loads(ours)[key]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_the_work_ends_with_the_app(stop, tmp_path, small, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with browser.serving("app", "--workers=1", stderr=subprocess.PIPE) as (process, address):
        client = Client(int(address.rstrip("/").rpartition(":")[2]))
        draft = {"catalogue": "first-cage", "document": small | {"replicates": 1_000_000}}
        job = client.post("/jobs", task="run", scenario=draft)["job"]
        assert client.news(job, until=lambda news: "stage" in news)["status"] == "working"
        assert list(tmp_path.glob("cagesim-*"))
        process.send_signal(getattr(signal, stop))
        process.communicate(timeout=120)  # the worker holds the same stderr open while it lives
    if stop == "SIGINT":
        assert (process.returncode, list(tmp_path.glob("cagesim-*"))) == (0, [])
