"""The client as an installed package, and as a process that starts, is interrupted and ends."""

import os
import signal
import subprocess
import sys
import time

from support import CHECKOUT, CLIENT, PATIENCE_SECONDS, refused, start_script

import transept

TRANSPOSE = """
import sys
import transept
from transept import agg, parquet
from transept.table import keyed_transpose

assert transept.__file__.startswith(sys.prefix)
wide = keyed_transpose(parquet.read(sys.argv[1]), agg.count_("Flights"), "origin", "destination")
print(sum(cell or 0 for row in wide.iter_tuple() for cell in row[1:]), "SFO" in wide.column_names)
"""


def is_running(process_id):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(process_id)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def test_a_wheel_in_a_new_environment_transposes_the_flights(tmp_path):
    def run(*command, **settings):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True, **settings).stdout

    python = tmp_path / "env/bin/python"
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", CLIENT)
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    (wheel,) = tmp_path.glob("transept-*.whl")
    run(sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile", wheel)
    flights = CHECKOUT / "node_modules/vega-datasets/data/flights-3m.parquet"
    outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/transept").write_text(f'#!/bin/sh\nexec node "{CHECKOUT}/dist/server/cli/main.js" "$@"\n')
    (tmp_path / "bin/transept").chmod(0o755)
    with_command = {**outside, "PATH": f"{tmp_path / 'bin'}{os.pathsep}{outside['PATH']}"}
    assert run(python, "-c", TRANSPOSE, flights, env=with_command) == "3000000 True\n"

    # Installed from the checkout's own folder, it needs no command on the PATH.
    run(sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", "--force-reinstall", CLIENT)
    assert run(python, "-c", TRANSPOSE, flights, env=outside) == "3000000 True\n"


def test_an_embedded_server_ends_when_its_parent_is_killed():
    script = """
        import transept
        session = transept.connect()
        ticking = transept.time_table("PT0.01S")
        print(session.server.process.pid)
        input()
    """
    with start_script(script) as parent:
        server = int(parent.stdout.readline())
        assert is_running(server)
        parent.kill()
    deadline = time.monotonic() + PATIENCE_SECONDS
    while is_running(server):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_embedded_server_starts_although_a_preloaded_script_prints(monkeypatch):
    monkeypatch.setenv("NODE_OPTIONS", "--import data:text/javascript,console.log(1)")
    with start_script("import transept; print(transept.empty_table(3).size)") as process:
        assert process.communicate(timeout=PATIENCE_SECONDS) == ("3\n", "")


def test_a_script_ends_quietly_with_listeners_and_functions_running():
    script = """
        from transept import time_table
        from transept.table_listener import listen

        def double(x) -> int:
            return 2 * x

        ticking = time_table("PT0.001S").update("X = double(ii)")
        listen(ticking, lambda update, is_replay: update.added())
        while ticking.size < 100:
            ticking.await_update()
    """
    with start_script(script) as process:
        assert (process.communicate(timeout=PATIENCE_SECONDS), process.returncode) == (("", ""), 0)


def test_an_interrupt_stops_a_slow_step_and_keeps_the_session():
    script = """
        import time
        from transept import empty_table

        def slow(x) -> int:
            if x == 3:
                print("running")
            time.sleep(0.05)
            return x

        try:
            empty_table(100_000).update("Y = slow(i)")
        except KeyboardInterrupt:
            print(empty_table(2).where("slow(i) > 0").size)
    """
    with start_script(script) as process:
        assert process.stdout.readline() == "running\n"
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=PATIENCE_SECONDS) == ("1\n", "")
        finally:
            process.kill()


def test_a_client_that_dies_in_a_function_leaves_the_server_serving(session):
    script = """
        import os, sys, transept

        def fatal(x) -> int:
            return os._exit(1) if x > 1 else x

        transept.connect(*sys.argv[1:])
        source = transept.open_table("shared")
        derived = source.update("Y = fatal(X)")
        print("ready")
        input()
    """
    source = transept.input_table(init_table=transept.new_table({"X": [1]})).publish("shared")
    with start_script(script, session.url, session.server.token) as process:
        assert process.stdout.readline() == "ready\n"
        source.add(transept.new_table({"X": [2]}))
        assert process.wait(PATIENCE_SECONDS) != 0
    assert source.size == 2
    session.drop("shared")


def test_the_environment_chooses_the_server(session, monkeypatch):
    monkeypatch.setenv("TRANSEPT_URL", session.url)
    monkeypatch.setenv("TRANSEPT_TOKEN", "wrong")
    with refused("token"):
        transept.connect()
    monkeypatch.setenv("TRANSEPT_TOKEN", session.server.token)
    earlier = transept.empty_table(1)
    with transept.connect() as second:
        assert (second.url, second.server) == (session.url, None)
        later = transept.empty_table(2)
        with refused("different sessions"):
            transept.merge([earlier, later])
    assert earlier.size == 1
    with refused("closed"):
        later.head(1)
