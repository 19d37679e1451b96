"""Stands in for a training script: drops the hopper on the stairs, and prints where it comes to rest."""

import os

import mujoco

model = mujoco.MjModel.from_xml_path(os.path.join(os.environ["MENAGERIE_ROOT"], "stairs/scene.xml"))
data = mujoco.MjData(model)
mujoco.mj_step(model, data, 5000)
print(f"height {data.body('torso').xpos[2]:.2f} m")
