from concurrent.futures import Future, ThreadPoolExecutor, wait

from transept.ray._leases import Wave

PATIENCE_SECONDS = 60


def start(wave, count):
    tasks = [Future() for _ in range(count)]
    for task in tasks:
        wave.await_turn()
        wave.add(task)
    return tasks


def test_only_the_first_task_without_a_core_waits_in_each_wave():
    wave = Wave(2, pause_seconds=PATIENCE_SECONDS)
    with ThreadPoolExecutor(1) as thread:
        for _ in range(2):
            first, second = thread.submit(start, wave, 2).result(PATIENCE_SECONDS / 2)
            surplus = thread.submit(start, wave, 5)
            assert not wait([surplus], 0.2).done
            first.set_result({})
            for task in [second, *surplus.result(PATIENCE_SECONDS / 2)]:
                task.set_result({})


def test_long_tasks_do_not_keep_the_rest_from_ray():
    with ThreadPoolExecutor(1) as thread:
        assert len(thread.submit(start, Wave(2), 7).result(PATIENCE_SECONDS)) == 7
