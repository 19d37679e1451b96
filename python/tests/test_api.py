"""What the functions give, and what they do to `os.environ`."""

import functools
import http.server
import json
import os
import pty
import threading


def test_a_block_sets_the_variables_and_restores_them(lab):
    lab.variables.update(MENAGERIE_ROOT="/mine", WORLDLOCK_CUSTOMISATION="stale")
    assert lab.run("""
        before = dict(os.environ)
        with worldlock.activate("lab", apply=True) as worlds:
            assert worlds.variables.items() <= os.environ.items() and "WORLDLOCK_CUSTOMISATION" not in os.environ
            os.chdir("/")
            print(worlds.fingerprint, worlds.customisation, os.environ["MENAGERIE_ROOT"], sep="\\n")
            print(repr(worlds.locate("ball/ball.xml")))
        assert dict(os.environ) == before
    """) == [lab.fingerprint, "None", str(lab.root), repr(lab.root / "ball/ball.xml")]


def test_the_functions_return_what_json_prints(lab):
    planned, applied, status = map(
        json.loads,
        lab.run("""
            import json
            for result in worldlock.plan(), worldlock.apply(locked=True), worldlock.status(deep=True):
                print(json.dumps(result))
        """),
    )
    assert [one["changes"][0]["action"] for one in (planned, applied)] == ["install", "install"]
    assert status == lab.command("status", "--deep") and status["inSync"]


def test_a_failure_has_a_code_and_a_hint_and_leaves_nothing_behind(lab):
    assert lab.run("""
        import pickle
        assert worldlock.status()["inSync"] is False
        for attempt in worldlock.activate, lambda: worldlock.plan("--gone"):
            try:
                attempt()
            except worldlock.Error as error:
                copy = pickle.loads(pickle.dumps(error))
                print(copy.code, copy.hint in str(error), "WORLDLOCK_FINGERPRINT" in os.environ)
    """) == ["out-of-sync True False", "environment-not-found True False"]


def test_a_customisation_has_a_digest_and_counts_as_drift_when_strict(lab):
    lab.command("apply")
    (lab.root / "ball/mine.xml").write_text("<mujoco/>")
    assert lab.run("""
        import warnings
        warnings.simplefilter("ignore")
        print(worldlock.activate().customisation)
        try:
            worldlock.activate(strict=True)
        except worldlock.Error as error:
            print(error.code)
    """) == [lab.command("status")["customisation"], "out-of-sync"]


def test_another_version_of_the_client_is_a_warning_at_the_callers_line(lab):
    lab.write("environments/lab.yaml", "engines: { mujoco: { version: 3.1.0, packages: { ball: { path: ../ball } } } }")
    lab.write("client/mujoco-2.3.7.dist-info/METADATA", "Name: mujoco\nVersion: 2.3.7\n")
    lab.lock(1)
    [said] = lab.run("""
        import warnings
        sys.path.insert(0, "client")
        with warnings.catch_warnings(record=True) as caught:
            worldlock.activate(apply=True)
        print(*[(one.filename, str(one.message)) for one in caught])
    """)
    assert "<string>" in said and "has mujoco 2.3.7, and the lock is for 3.1.0" in said


def test_progress_is_drawn_on_a_terminal(lab):
    (lab.top / "big.bin").write_bytes(os.urandom(600_000))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=lab.top)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/big.bin"
        lab.write("environments/lab.yaml", json.dumps({"engines": {"files": {"packages": {"big": {"url": url}}}}}))
        lab.command("lock")
        lab.variables.update(WORLDLOCK_HOME=str(lab.top / "empty"), WORLDLOCK_LIMIT_RATE="500k")
        ours, theirs = pty.openpty()
        assert lab.start("worldlock.activate(apply=True); print('active')", stderr=theirs).line() == "active"
        server.shutdown()
    shown = os.read(ours, 65536).decode()
    assert "Downloading big" in shown and "\x1b[1A" in shown


def test_a_record_gives_its_worlds_again_after_the_lock_has_moved_on(lab):
    lab.run("""
        with worldlock.activate(apply=True) as worlds:
            assert worlds.record("runs/1.json").is_file()
    """)
    lab.lock(2)
    lab.command("apply")
    fingerprint, text = lab.run("""
        with worldlock.activate(at="runs/1.json") as worlds:
            print(worlds.fingerprint, worlds.locate("ball/ball.xml").read_text(), sep="\\n")
            worlds.record("runs/2.json")
    """)
    assert (fingerprint, 'size="1"' in text) == (lab.fingerprint, True)
    assert json.loads((lab.repo / "runs/2.json").read_text())["fingerprint"] == lab.fingerprint
    assert 'size="2"' in (lab.root / "ball/ball.xml").read_text()
