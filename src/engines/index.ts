import { ambient } from './ambient/ambient.js';
import type { Engine } from './engine.js';
import { holodeck } from './holo/holodeck.js';
import { holoocean } from './holo/holoocean.js';
import { squidspace } from './squidspace/squidspace.js';
import { wonderland } from './wonderland/wonderland.js';

/** Every supported engine. */
export const ENGINES: readonly Engine[] = [holodeck, holoocean, ambient, wonderland, squidspace];

/** The names that environment files may use. */
export const ENGINE_NAMES: readonly string[] = ENGINES.map((engine) => engine.name);

/** The engine of a name, in any letter case. */
export function findEngine(name: string): Engine | undefined {
  return ENGINES.find((engine) => engine.name === name.toLowerCase());
}

/** The engine of a name that has already been checked. */
export function engineNamed(name: string): Engine {
  const engine = findEngine(name);
  if (!engine) throw new Error(`unknown engine ${name}`);
  return engine;
}

/** Whether a package name stands for the engine's own program. */
export function isRuntime(engine: Engine, name: string): boolean {
  return engine.runtime?.name === name;
}
