import { parseJson } from '../../formats/json.js';
import type { Value } from '../../formats/value.js';
import type { PackageFiles } from '../../model/files/package-files.js';
import { baseName, folderOf, tidyPath } from '../../model/names.js';
import { parsePlatform } from '../../model/platform.js';
import { didYouMean } from '../../model/suggest.js';
import { quote } from '../../model/words.js';
import { readSupplement } from '../describe.js';
import { Findings } from '../findings.js';
import type { SiblingPackages } from '../format.js';
import { checkScenario } from './check-scenario.js';
import { worldList, worldNames } from './manifest.js';
import { checkMaterials } from './materials/check.js';
import { CONFIG, isScenarioName, scenarioFiles } from './scenario-names.js';
import { checkBounds, tolerated } from './values.js';
import type { Vocabulary } from './vocabulary.js';

interface Checking {
  readonly files: PackageFiles;
  readonly findings: Findings;
  readonly siblings: SiblingPackages;
  readonly vocabulary: Vocabulary;
}

/** Reads a file as far as we can, and reports where Python's `json` could not. */
async function readAsClient({ files, findings }: Checking, path: string): Promise<Value | undefined> {
  const file = files.shown(path);
  const json = await findings.attempt('syntax', file, async () =>
    parseJson(await files.read(path), file, 'package-invalid'),
  );
  if (json && json.encoding !== 'utf-8') {
    const message = `the client cannot read this file, which is saved as ${json.encoding}`;
    findings.error('encoding', { file, line: 1, column: 1 }, message, 'save it as UTF-8 without a byte-order mark');
  }
  if (json?.leniency)
    findings.error('strict-json', json.leniency, 'the client cannot read a comment or a trailing comma', 'remove it');
  return findings.expect(json?.root, 'object', 'the file');
}

function checkBinary({ files, findings }: Checking, config: Value): void {
  const stated = config.get('platform');
  const platform = parsePlatform(stated?.string ?? '');
  if (stated && platform !== 'linux' && platform !== 'windows') {
    findings.error('platform', stated, `unknown platform ${quote(String(stated.plain))}`, 'write "Linux" or "Windows"');
  }
  const path = findings.required(config, 'path', 'string');
  if (path?.string === undefined) return;
  const isExe = /\.exe$/i.test(path.string);
  if (platform === 'linux' && isExe) {
    findings.error(
      'binary-platform',
      path,
      'this is a Linux package, and its "path" names an .exe',
      'name the Linux binary, or write "Windows"',
    );
  } else if (!files.sizes.has(tidyPath(path.string))) {
    const namesakes = [...files.sizes.keys()].filter(
      (other) => baseName(other).toLowerCase() === baseName(tidyPath(path.string ?? '')).toLowerCase(),
    );
    const hint =
      namesakes[0] === undefined ? 'add the build, or correct "path"' : `did you mean ${quote(namesakes[0])}?`;
    findings.error('binary-missing', path, `the binary ${quote(path.string)} is not in the package`, hint);
  } else if (!isExe && platform !== 'windows' && path.string.includes('\\')) {
    findings.error('binary-missing', path, 'on Linux a backslash does not separate folders', 'write "path" with /');
  }
}

function checkWorld({ files, findings }: Checking, world: Value): Value | undefined {
  const name = findings.required(world, 'name', 'string');
  if (!world.get('pre_start_steps')) findings.required(world, 'pre_start_steps', 'count');
  tolerated(findings, world, 'pre_start_steps', 'count', ({ isInteger, type }) => isInteger || type === 'boolean');
  checkBounds(findings, world);
  const usual = tolerated(findings, world, 'default_scenario', 'string', () => true);
  if (usual && name && !files.sizes.has(`${name.string}-${usual.string}.json`)) {
    findings.warning(
      'default-scenario',
      usual,
      `there is no ${quote(`${name.string}-${usual.string}.json`)}`,
      'add it, or name another',
    );
  }
  return name;
}

function checkConfig(checking: Checking, config: Value): void {
  const { findings } = checking;
  findings.required(config, 'name', 'string');
  for (const key of ['version', 'platform'].filter((one) => !config.get(one))) {
    findings.warning('missing-key', config, `${quote(key)} is missing`, 'add it, so that builds can be told apart');
  }
  checkBinary(checking, config);
  const worlds = findings.required(config, ['worlds', 'maps'], 'array');
  if (worlds && worldList(config) !== config.get('worlds')) {
    findings.warning('old-key', worlds.keyPlace, 'clients from 0.2.0 on read "worlds", not "maps"', 'rename the key');
  }
  findings.unique(
    'warning',
    'world',
    findings.tables(worlds, 'a world').map((world) => checkWorld(checking, world)),
  );
}

async function checkScenarioFile(
  checking: Checking,
  path: string,
  worlds: readonly string[] | undefined,
): Promise<void> {
  const { files, findings, siblings, vocabulary } = checking;
  const scenario = await readAsClient(checking, path);
  if (!scenario) return;
  checkScenario(findings, vocabulary, scenario);
  if (path.includes('/') && !files.sizes.has(`${folderOf(path)}/${CONFIG}`)) {
    const message = `make() cannot start this scenario by its name, as it looks for ${CONFIG} in the same folder`;
    findings.warning(
      'scenario-name',
      { file: files.shown(path), line: 1, column: 1 },
      message,
      'move it to the root of the package',
    );
  }
  const world = findings.required(scenario, 'world', 'string');
  if (world?.string === undefined) return;
  if (!baseName(path).startsWith(`${world.string}-`)) {
    const hint = `name the file ${quote(`${world.string}-<Scenario>.json`)}`;
    findings.warning(
      'scenario-name',
      world,
      `the file's name does not start with its world, ${quote(world.string)}`,
      hint,
    );
  }
  const isElsewhere = [...siblings.members.values()].some(({ provides }) => provides.includes(`world ${world.string}`));
  if (!worlds || worlds.includes(world.string) || isElsewhere) return;
  const mayBeNeeded = !siblings.isWhole && (await readSupplement(files).catch(() => undefined))?.requires;
  const hint = didYouMean(world.string, worlds, `add it to ${CONFIG}`);
  findings.add(
    mayBeNeeded ? 'warning' : 'error',
    'unknown-world',
    world,
    `the package has no world ${quote(world.string)}`,
    hint,
  );
}

/** Checks `config.json`, every scenario and `materials.csv`. */
export async function checkHoloPackage(checking: Checking): Promise<void> {
  const { files, findings } = checking;
  const paths = [...files.sizes.keys()];
  if (!files.sizes.has(CONFIG)) {
    const misplaced = paths.find((path) => baseName(path).toLowerCase() === CONFIG);
    const hint = misplaced === undefined ? 'add one' : `move ${quote(misplaced)} there, under exactly that name`;
    findings.error('no-manifest', { file: files.origin }, `there is no ${CONFIG} at the root of the package`, hint);
  }
  const config = files.sizes.has(CONFIG) ? await readAsClient(checking, CONFIG) : undefined;
  if (config) checkConfig(checking, config);
  const worlds = config && worldNames(config);
  const scenarios = new Set(scenarioFiles(paths, worlds ?? []));
  for (const path of new Set([...scenarios, ...paths.filter((one) => /^[^/]*\.json$/i.test(one) && one !== CONFIG)])) {
    // Other JSON may lie beside the scenarios, so a file counts as one only by its world's name or by what it holds.
    const parsed = await readAsClient({ ...checking, findings: new Findings() }, path);
    const holdsOne = parsed?.get('agents', 'world') !== undefined;
    if (scenarios.has(path) && (holdsOne || worlds?.some((world) => baseName(path).startsWith(`${world}-`)))) {
      await checkScenarioFile(checking, path, worlds);
    } else if (holdsOne && !isScenarioName(path)) {
      const message = 'this looks like a scenario, but is not named <World>-<Scenario>.json';
      findings.warning('scenario-name', { file: files.shown(path), line: 1, column: 1 }, message, 'rename it');
    }
  }
  if (files.sizes.has('materials.csv'))
    checkMaterials(
      findings,
      files.shown('materials.csv'),
      await files.read('materials.csv'),
      await files.beneath?.('materials.csv'),
    );
}
