/** Checks the files that a model names: that each is there, and in a format that MuJoCo reads. */

import { posix } from 'node:path';
import { hasCode } from '../../model/errors.js';
import { listOf, quote } from '../../model/words.js';
import type { Findings } from '../findings.js';
import type { SiblingPackages } from '../format.js';
import { foundFor, type Model, type Reference, settingsOf } from './assemble.js';
import { isModelName } from './names.js';
import { ownerOfPath, type Reach } from './reach.js';

type Fault = readonly [rule: string, message: string, hint: string];

const PNG = '89504e470d0a1a0a';
const MOST_FACES = 200_000;

function stlFault(head: Buffer, size: number): string | undefined {
  const faces = head.length >= 84 ? head.readUInt32LE(80) : 0;
  if (size === 84 + 50 * faces && faces > 0)
    return faces > MOST_FACES ? `has more than ${MOST_FACES} faces` : undefined;
  return /^\s*solid[\s\S]*(?:facet|endsolid)/i.test(head.toString('latin1'))
    ? 'is an ASCII STL'
    : 'is not a whole binary STL';
}

/** With `mayDecode`, the model loads a plugin, which can read further formats. */
function formatFault(
  { kind, tag, written }: Reference,
  head: Buffer,
  size: number,
  mayDecode: boolean,
): Fault | undefined {
  const refuse = (why: string, hint: string): Fault => [
    'asset-format',
    `${quote(written)} ${why}, which MuJoCo does not read`,
    hint,
  ];
  const type = (tag.attributes.content_type?.replace(/^.*\//, '') ?? posix.extname(written).slice(1)).toLowerCase();
  if (size === 0) return ['asset-format', `${quote(written)} is empty`, 'get the whole file'];
  if (kind === 'mesh' && type === 'stl') {
    const why = stlFault(head, size);
    return why === undefined
      ? undefined
      : refuse(why, `export it as a binary STL of at most ${MOST_FACES} faces, or as OBJ`);
  }
  if (kind === 'mesh' && !/^(?:obj|msh)$/.test(type) && !mayDecode && !tag.attributes.content_type)
    return refuse(
      `is ${type === '' ? 'of no known format' : type.toUpperCase()}`,
      'export it as a binary STL or as OBJ',
    );
  if (kind !== 'texture' && kind !== 'hfield') return undefined;
  if (head.toString('hex', 0, 3) === 'ffd8ff' || /^jpe?g$/.test(type)) return refuse('is a JPEG', 'convert it to PNG');
  return type === 'png' && head.toString('hex', 0, 8) !== PNG
    ? ['asset-format', `${quote(written)} is not a PNG`, 'convert it to PNG']
    : undefined;
}

/** Why a reference leads to no file, and whether that is certain to stop the loader. */
function absence(
  { written, kind, tries, tag }: Reference,
  siblings: SiblingPackages,
): [Fault, isCertain: boolean] | undefined {
  const name = `the ${kind === 'include' ? 'included file' : kind} ${quote(written)}`;
  for (const one of tries) {
    if (one.is === 'absolute')
      return [
        [
          'absolute-path',
          `${name} is at an absolute path, so it is not locked`,
          'put it in the package, and name it by a relative path',
        ],
        false,
      ];
    if (one.is === 'unseen' && siblings.members.has(one.owner)) return undefined;
  }
  for (const one of tries) {
    if (one.is === 'missing' && one.meant !== undefined)
      return [
        [
          'letter-case',
          `${name} differs in letter case from ${quote(one.meant)}, so Linux does not find it`,
          'spell it as the file is named',
        ],
        true,
      ];
  }
  for (const one of tries) {
    if (one.is !== 'unseen') continue;
    return siblings.isWhole
      ? [
          [
            'package-missing',
            `${name} is in the package ${one.owner}, which is not in this environment`,
            `list ${one.owner} under \`packages\``,
          ],
          true,
        ]
      : [
          [
            'package-missing',
            `${name} is in the package ${one.owner}, which is not beside this one, so it was not checked`,
            `lock it with a source that has ${one.owner}`,
          ],
          false,
        ];
  }
  if (tries.every(({ is }) => is === 'outside'))
    return [
      [
        'outside-package',
        `${name} is in neither this package nor a folder beside it, so it would not be installed`,
        'make the folder above this one the package, as with `from`',
      ],
      true,
    ];
  const places = listOf(
    tries.map(({ path }) => quote(path)),
    'or',
  );
  const owner = ownerOfPath(tag.file);
  const hint =
    kind === 'include' || kind === 'model'
      ? 'add the file, or correct its path'
      : owner === undefined
        ? 'add the file, or correct its path or <compiler meshdir, texturedir or assetdir>'
        : `MuJoCo looks for assets from the main file, so after its <include> add <compiler assetdir="../${owner}/${posix.dirname(tries[0]?.path.slice(0, -written.length).concat('.') ?? '.')}"/>`;
  const where = tries.every(({ path }) => path === written) ? 'does not exist' : `is not at ${places}`;
  return [['file-missing', `${name} ${where}`, hint], true];
}

/** Reports what is wrong with the files of a model. */
export async function checkFiles(
  reach: Reach,
  model: Model,
  findings: Findings,
  siblings: SiblingPackages,
): Promise<void> {
  // Which assets are read then depends on the release, or on how a URDF file is converted.
  const isLenient = model.root.name === 'robot' || settingsOf(model.root, 'compiler').discardvisual === 'true';
  const mayDecode = model.root.children.some(({ name }) => name === 'extension');
  for (const reference of model.references) {
    const { kind, tag } = reference;
    const isAsset = kind !== 'include' && kind !== 'model';
    const report = ([rule, message, hint]: Fault, isCertain: boolean): undefined => {
      const context = tag.file === model.file ? '' : `, when ${model.file} is loaded`;
      findings.add(
        isCertain && !(isAsset && (isLenient || !model.isWhole)) ? 'error' : 'warning',
        rule,
        tag,
        message + context,
        hint,
      );
    };
    const found = foundFor(reference);
    const absent = found ? undefined : absence(reference, siblings);
    // A `meshdir` may be in the include that is missing, which has been reported.
    if (absent && (model.isWhole || !isAsset)) report(...absent);
    if (!found) continue;
    if (kind === 'model' && isModelName(found.path))
      await findings.attempt('syntax', found.files.shown(found.inner), () => unlessTooLarge(reach.parse(found)));
    const head = isAsset ? await found.files.head(found.inner) : undefined;
    const fault = head && formatFault(reference, head, found.files.sizes.get(found.inner) ?? 0, mayDecode);
    if (fault) report(fault, true);
    else if (kind === 'flexcomp' && found !== reference.tries[0])
      report(
        [
          'file-missing',
          `${quote(reference.written)} is below meshdir, where releases before 4.1 do not look from an included file`,
          'put it beside this file',
        ],
        false,
      );
  }
}

function unlessTooLarge<T>(read: Promise<T>): Promise<T | undefined> {
  return read.catch((error: unknown) => (hasCode(error, 'limit-exceeded') ? undefined : Promise.reject(error)));
}
