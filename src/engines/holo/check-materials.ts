import { LIMITS } from '../../model/limits.js';
import { assertSmall } from '../../model/package-files.js';
import { quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import { isNumeric, parseMaterials } from './materials.js';

/** Checks `materials.csv`. Nothing in it stops the engine, which skips or misreads a row without a word. */
export function checkMaterials(findings: Findings, file: string, bytes: Buffer): void {
  assertSmall(file, bytes.length, LIMITS.editableBytes);
  const { header, lines, encoding } = parseMaterials(bytes);
  const warn = (rule: string, line: number, message: string, hint: string): void =>
    findings.warning(rule, { file, line, column: 1 }, message, hint);
  if (encoding === 'windows-1252')
    warn(
      'encoding',
      1,
      'this file is not UTF-8, so its names are read as Windows-1252, and the engine may not match them',
      'save it as "CSV UTF-8"',
    );
  if (header.meant)
    warn(
      'materials-header',
      1,
      `the engine skips line 1, and with it ${quote(header.meant.name)}`,
      'add a header line above it',
    );
  const seen = new Map<string, number>();
  for (const { number, read, meant } of lines) {
    if (meant && (read?.name !== meant.name || read.density !== meant.density || read.speed !== meant.speed)) {
      warn(
        'materials-row',
        number,
        "the engine cannot read a spreadsheet's semicolons, tabs, quotes or decimal commas",
        `write: ${meant.name}, ${meant.density}, ${meant.speed}`,
      );
    } else if (!read)
      warn(
        'materials-row',
        number,
        'the engine skips this row, as it does not have three fields',
        'write: name, density, speed of sound',
      );
    else if (![read.density, read.speed].every((field) => isNumeric(field) && Number(field) > 0)) {
      warn(
        'materials-value',
        number,
        `the density and speed of ${quote(read.name)} must be positive numbers`,
        'write them in kg/m^3 and m/s, without units',
      );
    } else if (seen.has(read.name))
      warn('duplicate-name', number, `${quote(read.name)} is already on line ${seen.get(read.name)}`, 'keep one row');
    if (read) seen.set(read.name, number);
  }
}
