import { baseName } from '../../model/names.js';

/** The manifest of a Holodeck or HoloOcean package. */
export const CONFIG = 'config.json';

/** Whether a file is named `<World>-<Scenario>.json`. */
export function isScenarioName(path: string): boolean {
  return /^[^.].*-.+\.json$/.test(baseName(path));
}

/** The scenario that a file provides. The clients go by the file's name alone. */
export function scenarioProvided(path: string): string | undefined {
  return isScenarioName(path) ? `scenario ${baseName(path).slice(0, -'.json'.length)}` : undefined;
}

/** A package's scenario files: any at its root, and deeper ones that name one of its worlds. */
export function scenarioFiles(paths: Iterable<string>, worlds: readonly string[]): string[] {
  return [...paths].filter(
    (path) =>
      isScenarioName(path) && (!path.includes('/') || worlds.some((world) => baseName(path).startsWith(`${world}-`))),
  );
}

/** Whether a file name is the manifest's. */
export function isConfig(fileName: string): boolean {
  return fileName === CONFIG;
}
