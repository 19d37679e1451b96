"""Loads each model file with the real MuJoCo, and prints as JSON what became of it after some steps."""

import hashlib
import json
import os
import sys

import mujoco


def simulate(path, steps):
    try:
        model = mujoco.MjModel.from_xml_path(os.path.abspath(os.path.expandvars(path)))
    except (ValueError, mujoco.FatalError) as error:
        return {"error": str(error)}
    data = mujoco.MjData(model)
    data.ctrl[:] = 0.1
    states = hashlib.sha256()
    for _ in range(steps):
        mujoco.mj_step(model, data)
        states.update(data.qpos.tobytes() + data.qvel.tobytes())
    masses = {model.body(index).name: model.body_mass[index] for index in range(1, model.nbody)}
    return {"states": states.hexdigest(), "time": data.time, "moved": bool(data.qvel.any()), "masses": masses}


mujoco.set_mju_user_warning(lambda _: None)
print(json.dumps([simulate(path, int(sys.argv[1])) for path in sys.argv[2:]]))
