import { isAmbiguous } from '../../../formats/numbers.js';
import { assertSmall } from '../../../model/files/package-files.js';
import { LIMITS } from '../../../model/limits.js';
import { quote } from '../../../model/words.js';
import type { Findings } from '../../findings.js';
import { isBlank, isReadAsMeant, keyOf, materialsOf, parseMaterials, rowText, withSureNames } from './table.js';

/**
 * Checks `materials.csv`. The engine skips or misreads a row without a word, so a package's own only gets warnings.
 * An overlay's is rewritten for the engine, over `beneath`, and a row of it that would have no effect is an error.
 */
export function checkMaterials(findings: Findings, file: string, bytes: Buffer, beneath: Buffer | undefined): void {
  assertSmall(file, bytes.length, LIMITS.editableBytes);
  const known = new Set(beneath && materialsOf(parseMaterials(beneath), 'meant').keys());
  const table = beneath ? withSureNames(parseMaterials(bytes), known) : parseMaterials(bytes);
  const { header, lines, encoding } = table;
  const warn = (rule: string, line: number, message: string, hint: string): void =>
    findings.warning(rule, { file, line, column: 1 }, message, hint);
  const severity = beneath ? 'error' : 'warning';

  if (/^(?:504b0304|d0cf11e0)/.test(bytes.toString('hex', 0, 4))) {
    findings.add(
      severity,
      'encoding',
      { file, line: 1, column: 1 },
      'this is a workbook, not a CSV file',
      'save it as "CSV UTF-8"',
    );
    return;
  }
  if (!beneath && encoding === 'utf-16') {
    warn('encoding', 1, 'this file is UTF-16, of which the engine reads no row', 'save it as "CSV UTF-8"');
    return;
  }
  if (!beneath && encoding === 'windows-1252')
    warn(
      'encoding',
      1,
      'this file is not UTF-8, so its names are read as Windows-1252, and the engine may not match them',
      'save it as "CSV UTF-8"',
    );

  const seen = new Map<string, number>();
  for (const line of lines.filter((one) => !isBlank(one))) {
    const { number, text, read, meant } = line;
    const lone = text.replace(/^[\s",;]+|[\s",;]+$/g, '');
    const problem =
      line.problem ??
      (known.has(keyOf({ name: lone }))
        ? { message: `${quote(lone)} has no density and no speed`, hint: 'add them, or delete the row' }
        : undefined);
    if (problem) {
      const message = beneath
        ? problem.message
        : `the engine ${read ? 'may misread' : 'skips'} this row: ${problem.message}`;
      findings.add(
        severity,
        read ? 'materials-value' : 'materials-row',
        { file, line: number, column: 1 },
        message,
        problem.hint,
      );
    } else if (!meant) {
      if (number > (header?.number ?? 0) && !read && !/^\s*(?:#|\/\/)/.test(text))
        warn(
          'materials-row',
          number,
          'the engine skips this row, as it does not have three fields',
          'write: name, density, speed of sound',
        );
    } else if (!beneath && number === 1)
      warn(
        'materials-header',
        1,
        `the engine skips line 1, and with it ${quote(meant.name)}`,
        'add a header line above it',
      );
    else if (!beneath && read && isAmbiguous(read.speed) && Number(read.speed) < 10)
      warn(
        'materials-value',
        number,
        `the engine reads a speed of ${Number(read.speed)} m/s here, since it knows no thousands separator`,
        `write: ${rowText(meant)}`,
      );
    else if (!beneath && !isReadAsMeant(line))
      warn(
        'materials-row',
        number,
        "the engine cannot read a spreadsheet's semicolons, tabs, quotes, further columns, decimal commas or thousands separators",
        `write: ${rowText(meant)}`,
      );
    else if (!(Number(meant.density) > 0 && Number(meant.speed) > 0))
      warn(
        'materials-value',
        number,
        `the density and speed of ${quote(meant.name)} must be positive numbers`,
        'write them in kg/m^3 and m/s, without units',
      );
    else if (seen.has(keyOf(meant)))
      warn(
        'duplicate-name',
        number,
        `${quote(meant.name)} is already on line ${seen.get(keyOf(meant))}`,
        'keep one row',
      );
    if (meant) seen.set(keyOf(meant), number);
  }
}
