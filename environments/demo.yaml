# Runs offline, on two small MuJoCo models. `npm start` applies it to a scratch folder.
# The stairs include the hopper, which worldlock finds and locks too.
platforms: [linux, macos, windows]

sources:
  lab: { type: folder, path: packages/mujoco }

engines:
  mujoco:
    packages: [stairs]
