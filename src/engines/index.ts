import { ambient } from './ambient/ambient.js';
import type { Engine } from './engine.js';
import { plainFiles } from './files/files.js';
import { gazebo } from './gazebo/gazebo.js';
import { holodeck } from './holo/holodeck.js';
import { holoocean } from './holo/holoocean.js';
import { mujoco } from './mujoco/mujoco.js';
import { squidspace } from './squidspace/squidspace.js';
import { wonderland } from './wonderland/wonderland.js';

/** The engines that worldlock comes with. A new one is a folder beside this file, and its name here. */
export const BUILT_IN_ENGINES: readonly Engine[] = [
  holodeck,
  holoocean,
  ambient,
  wonderland,
  squidspace,
  mujoco,
  gazebo,
  plainFiles,
];

/** The names of those that the first release has. It passes over a state with any other. */
export const FIRST_ENGINES: readonly string[] = [holodeck, holoocean, ambient, wonderland, squidspace].map(
  ({ name }) => name,
);
