/** The environment file's schema as JSON Schema, for editors. It is generated from the one that checks the file. */

import * as z from 'zod/mini';
import { groupBy } from '../collections/order.js';
import { CHOICES } from '../formats/schema.js';
import type { SourceType } from '../sources/source-type.js';
import { LISTS, PACKAGE } from './inherit.js';
import type { Vocabulary } from './schema.js';
import { environmentSchema } from './schema.js';

type Schema = {
  [keyword: string]: unknown;
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema;
  anyOf?: Schema[];
};

/** A sentence for each place in the file. */
type Descriptions = Readonly<Record<string, string>>;

const DESCRIPTIONS: Descriptions = {
  format: "The version of this file's format.",
  name: "The environment's identity on a machine. Default: the file's stem.",
  default: 'true makes this file the environment when there are several. It is not inherited.',
  extends: "A file to start from. This file's keys win, and null drops an inherited entry.",
  platforms: 'The platforms to lock. Default: linux.',
  mirrors: 'Registry folders or URLs to try before the origins. They never affect the lock.',
  sources: 'Where packages come from, in priority order.',
  'sources/*/type': 'The kind of source.',
  'sources/*/engine': 'The one engine that it serves.',
  engines: "Entries by label. A label that is an engine's name needs no `engine`.",
  'engines/*/engine': 'The engine, when the label is not its name.',
  'engines/*/version': "A range of the engine's versions, as npm writes them.",
  'engines/*/sources': 'Which sources to use, in order.',
  'engines/*/root': 'Where to install. ~ and variables are expanded on the machine that applies.',
  'engines/*/variable': 'For plain files: the variable that names the root, and that `run` exports.',
  'engines/*/runtime': "false leaves the engine's own program out.",
  'engines/*/packages': 'A range or a mapping for each name, or a list of names.',
  'engines/*/packages/*/version': 'A range, as npm writes them.',
  'engines/*/packages/*/source': 'The one source to take it from.',
  'engines/*/packages/*/url': 'An archive, a file or an hf:// address to take it from, or one for each platform.',
  'engines/*/packages/*/path': 'A folder, an archive or a file to take it from, or one for each platform.',
  'engines/*/packages/*/from': 'The folder inside the archive or repository that is the package.',
  'engines/*/packages/*/unpack': 'Whether the file is an archive to unpack. Default: as its name says.',
  'engines/*/packages/*/into':
    "For plain files: its folder below the root, which may be `.`. Default: the package's name.",
  'engines/*/packages/*/requires': 'Further packages that it needs, with ranges.',
  'engines/*/packages/*/overlay': 'A committed folder that is laid over the package.',
  'engines/*/packages/*/provided': 'true for a package that comes with the engine.',
};

/** What each key of a source means, to each type that takes it. */
function sourceKeys(types: readonly SourceType[]): Descriptions {
  const meanings = types.flatMap(({ name, keys }) =>
    Object.entries(keys).map(([key, words]) => ({ key, line: `${name}: ${words}` })),
  );
  const own = types.flatMap(({ name, inline, keys }) =>
    inline ? [[name, inline.description], ...Object.entries(keys)] : [],
  );
  return Object.fromEntries([
    ...own.map(([key, words]) => [`${PACKAGE}/${key}`, words]),
    ...[...groupBy(meanings, ({ key }) => key)].map(([key, all]) => [
      `sources/*/${key}`,
      all.map(({ line }) => line).join('\n'),
    ]),
  ]);
}

/** worldlock reads every value as text, and an editor reads `2.1` as a number. */
const TEXT: Schema = { type: ['string', 'number'] };

/** Adds what the file's reader allows before the schema sees it: shorthands, and `null` to drop what is inherited. */
function asWritten(
  { required: _, propertyNames: __, ...schema }: Schema,
  slot: string,
  descriptions: Descriptions,
): Schema {
  const below = (key: string): string => (slot === '' ? key : `${slot}/${key}`);
  const { properties, additionalProperties: rest, items, anyOf } = schema;
  const choices = schema.enum as string[] | undefined;
  const own: Schema = {
    ...schema,
    ...(schema.type === 'string' && !choices && TEXT),
    ...(properties && {
      properties: Object.fromEntries(
        Object.entries(properties).map(([key, inner]) => [key, asWritten(inner, below(key), descriptions)]),
      ),
    }),
    ...(typeof rest === 'object' && { additionalProperties: asWritten(rest, below('*'), descriptions) }),
  };
  const forms = [
    ...(anyOf ?? [own]),
    ...(choices?.includes('true') ? [{ type: 'boolean' }] : []),
    ...(items && LISTS.includes(slot) ? [items] : []),
    ...(slot === PACKAGE ? [TEXT] : []),
    ...(`${slot}/*` === PACKAGE ? [{ type: 'array', items: TEXT }] : []),
  ];
  return slot === '' ? own : { description: descriptions[slot], anyOf: [...forms, { type: 'null' }] };
}

/** The JSON Schema of an environment file. */
export function environmentJsonSchema(vocabulary: Vocabulary): object {
  const generated = z.toJSONSchema(environmentSchema(vocabulary), {
    io: 'input',
    target: 'draft-7',
    override({ zodSchema, jsonSchema }) {
      const choices = CHOICES.get(zodSchema);
      if (choices) jsonSchema.enum = [...choices];
    },
  });
  return {
    title: 'worldlock environment',
    ...asWritten(generated as Schema, '', { ...sourceKeys(vocabulary.sourceTypes), ...DESCRIPTIONS }),
  };
}
