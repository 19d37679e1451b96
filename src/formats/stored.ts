import type * as z from 'zod/mini';
import { errorAt, WorldlockError } from '../model/errors.js';

/** Refuses a file that a later release wrote, rather than misread or overwrite it. */
export function assertKnownFormat(file: string, format: number, newest: number): void {
  if (!(format > newest)) return;
  const message = `this file has format ${format}, and this worldlock reads formats up to ${newest}`;
  throw errorAt('format-too-new', { file }, message, 'upgrade worldlock');
}

/** A kind of JSON file that worldlock writes for itself. Each carries its format's version. */
export interface StoredFormat<T> {
  readonly format: number;
  readonly schema: z.ZodMiniType<T>;
  /** What to do when such a file is damaged. */
  readonly remedy: string;
}

/** The text of a stored file. */
export function encodeStored<T extends object>(kind: StoredFormat<T>, value: T): string {
  return `${JSON.stringify({ format: kind.format, ...value })}\n`;
}

/** The value in a stored file's text. */
export function decodeStored<T>(kind: StoredFormat<T>, text: string, file: string): T {
  const damaged = (why: string): WorldlockError =>
    new WorldlockError('state-invalid', `${file} is damaged: ${why}`, { hint: kind.remedy });
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw damaged('it is not valid JSON');
  }
  const format = typeof value === 'object' && value !== null && 'format' in value ? value.format : undefined;
  if (typeof format !== 'number') throw damaged('it does not state its format');
  assertKnownFormat(file, format, kind.format);
  const result = kind.schema.safeParse(value);
  if (!result.success) throw damaged(`${result.error.issues[0]?.path.join('.')} is missing or not allowed`);
  return result.data;
}
