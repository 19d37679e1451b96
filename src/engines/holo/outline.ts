import { mapLimited } from '../../collections/tasks.js';
import { parseJson } from '../../formats/json.js';
import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { LIMITS } from '../../model/limits.js';
import { baseName } from '../../model/names.js';
import type { Difference } from '../../model/results.js';
import type { Outline } from '../format.js';
import { byName, itemsOf, unlessBroken } from '../outline.js';
import { worldList, worldNames } from './manifest.js';
import { materialsOf, parseMaterials } from './materials/table.js';
import { CONFIG, scenarioFiles } from './scenario-names.js';

function scenarioOutline(scenario: Value): unknown {
  const sensors = (agent: Value): unknown =>
    byName(
      itemsOf(agent.get('sensors')),
      (sensor) => sensor.get('sensor_name', 'sensor_type')?.string,
      (sensor) => sensor.without('sensor_name'),
    );
  const agents = itemsOf(scenario.get('agents'));
  return {
    ...scenario.without('agents'),
    // Without `main_agent`, Holodeck takes the first agent, so the order counts. HoloOcean then has none.
    ...(!scenario.get('main_agent') && { 'first agent': agents[0]?.get('agent_name')?.plain }),
    agent: byName(
      agents,
      (agent) => agent.get('agent_name')?.string,
      (agent) => ({ ...agent.without('agent_name', 'sensors'), sensor: sensors(agent) }),
    ),
  };
}

/** A package's worlds, scenarios with their agents and sensors, and materials. */
export async function outline(files: PackageFiles): Promise<Outline> {
  const read = (path: string): Promise<Value | undefined> =>
    unlessBroken(async () => parseJson(await files.read(path), files.shown(path), 'package-invalid').root);
  const config = await read(CONFIG);
  const paths = scenarioFiles(files.sizes.keys(), config ? worldNames(config) : []);
  const scenarios = await mapLimited(paths, 8, async (path) => ({ path, root: await read(path) }));
  const table =
    (files.sizes.get('materials.csv') ?? Infinity) <= LIMITS.editableBytes
      ? parseMaterials(await files.read('materials.csv'))
      : undefined;
  return {
    world: byName(
      itemsOf(config && worldList(config)),
      (world) => world.get('name')?.string,
      (world) => world.without('name'),
    ),
    scenario: byName(
      scenarios,
      ({ path }) => baseName(path).replace(/\.json$/, ''),
      ({ root }) => (root ? scenarioOutline(root) : 'unreadable'),
    ),
    material: byName(
      [...(table ? materialsOf(table, table.encoding === 'utf-16' ? 'meant' : 'read').values() : [])],
      (row) => row.name,
      ({ density, speed }) => ({ density: Number(density) || density, speed: Number(speed) || speed }),
    ),
  };
}

/** A material that is added or dropped changes what a sonar sees, and breaks no code. A new type of agent or sensor does. */
export function holoImpact({ kind, path, change }: Omit<Difference, 'impact'>): Difference['impact'] | undefined {
  if (kind === 'material') return 'results';
  return change === 'changed' && /^(?:agent_type|sensor_type|control_scheme)$/.test(path.at(-1) ?? '')
    ? 'breaks'
    : undefined;
}
