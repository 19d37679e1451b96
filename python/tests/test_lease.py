"""The lease, as training code meets it."""

import os
import signal

import pytest


def test_eight_ranks_that_apply_at_once_all_start(lab):
    ranks = [lab.start("pause(); pause(worldlock.activate(apply=True).fingerprint)") for _ in range(8)]
    for expected in "paused", lab.fingerprint:
        assert [rank.line() for rank in ranks] == [expected] * 8
        for rank in ranks[expected != "paused" :]:
            rank.go_on()
    assert [rank.wait() for rank in ranks[1:]] == [0] * 7
    assert lab.is_leased()
    ranks[0].go_on()
    assert ranks[0].wait() == 0 and not lab.is_leased()


@pytest.mark.parametrize("end", ["sys.exit()", "os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_a_worker_that_ends_first_leaves_the_lease_to_its_parent(lab, end):
    script = lab.start(f"""
        with worldlock.activate(apply=True) as worlds:
            if os.fork() == 0:
                print(worlds.locate("ball").name, flush=True)
                {end}
            os.wait()
            pause()
        pause()
    """)
    assert [script.line(), script.line(), lab.is_leased()] == ["ball", "paused", True]
    script.go_on()
    assert script.line() == "paused" and not lab.is_leased()


@pytest.mark.parametrize("end", ["sys.exit()", "os.kill(os.getpid(), 9)"])
def test_a_worker_that_outlives_its_parent_keeps_the_lease(lab, end):
    script = lab.start(f"""
        worldlock.activate(apply=True)
        if os.fork() != 0:
            {end}
        pause()
    """)
    assert script.line() == "paused"
    script.wait()
    assert lab.is_leased()
    script.go_on()
    assert lab.becomes_free()


def test_leaving_the_block_ends_the_lease_while_a_pool_lives_on(lab):
    script = lab.start("""
        import multiprocessing
        with worldlock.activate(apply=True) as worlds:
            pools = [multiprocessing.get_context(way).Pool(1) for way in ("fork", "spawn")]
            names = [pool.apply(worlds.locate, ["ball"]).name for pool in pools]
        pause(names)
    """)
    assert script.line() == "['ball', 'ball']" and not lab.is_leased()


def test_the_lease_outlasts_ctrl_c_and_ends_with_kill_9(lab):
    script = lab.start("""
        worldlock.activate(apply=True)
        try:
            pause()
        except KeyboardInterrupt:
            pause("interrupted")
    """)
    assert script.line() == "paused" and lab.is_leased()
    os.killpg(script.pid, signal.SIGINT)
    assert script.line() == "interrupted" and lab.is_leased()
    script.kill()
    assert lab.becomes_free()


def test_threads_may_enter_and_leave_in_any_order(lab):
    script = lab.start("""
        import threading, time
        from concurrent.futures import ThreadPoolExecutor
        before, together = dict(os.environ), threading.Barrier(4)
        def work(index):
            with worldlock.activate(apply=True) as worlds:
                together.wait()
                time.sleep(0.1 * index)
                if index == 3:
                    pause(os.environ["WORLDLOCK_FINGERPRINT"])
        list(ThreadPoolExecutor(4).map(work, range(4)))
        pause(dict(os.environ) == before)
    """)
    assert script.line() == lab.fingerprint and lab.is_leased()
    script.go_on()
    assert script.line() == "True" and not lab.is_leased()


def test_a_notebook_may_activate_again_and_take_a_new_lock(lab):
    script = lab.start("""
        import gc
        for _ in range(4):
            worldlock.activate(apply=True)
            gc.collect()
            pause(os.environ["WORLDLOCK_FINGERPRINT"])
    """)
    assert script.line() == lab.fingerprint
    script.go_on()
    assert script.line() == lab.fingerprint
    newer = lab.lock(2)
    script.go_on()
    assert script.line() == newer and lab.is_leased()
    assert len(list(lab.root.glob(".worldlock/claims/*"))) == 1
    other = lab.start("worldlock.activate(); pause()")
    assert other.line() == "paused"
    lab.lock(3)
    script.go_on()
    assert script.wait() == 1 and b"is in use by" in script.stderr.read()


def test_a_block_is_never_replaced(lab):
    script = lab.start("""
        with worldlock.activate(apply=True):
            pause()
            worldlock.activate(apply=True)
    """)
    assert script.line() == "paused"
    lab.lock(2)
    script.go_on()
    assert script.wait() == 1 and b"is in use by" in script.stderr.read()
