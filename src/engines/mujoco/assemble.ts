/** Puts a model together from its main file and all that this includes, and says where its other files are looked for. */

import { descendants, type Tag } from '../../formats/tinyxml.js';
import { errorAt, hasCode, WorldlockError } from '../../model/errors.js';
import { folderOf } from '../../model/names.js';
import { quote } from '../../model/words.js';
import { joinPaths, type Reach, type Reached } from './reach.js';

/** A file that an element names. */
export interface Reference {
  readonly tag: Tag;
  readonly kind: 'include' | 'model' | 'mesh' | 'texture' | 'hfield' | 'skin' | 'flexcomp';
  readonly written: string;
  /** What is at each place where the loader looks, in order. */
  readonly tries: readonly Reached[];
}

/** A main file with its includes in their places. */
export interface Model {
  readonly file: string;
  readonly root: Tag;
  /** False when an include could not be followed, so that anything may be defined there. */
  readonly isWhole: boolean;
  /** The files that it includes, at any depth. */
  readonly included: ReadonlySet<string>;
  readonly references: readonly Reference[];
  /** What is wrong with its includes, besides that they are missing. */
  readonly faults: readonly WorldlockError[];
}

/** The file that the loader takes for a reference. */
export function foundFor({ tries }: Reference): (Reached & { is: 'file' }) | undefined {
  return tries.find((one) => one.is === 'file');
}

/** The attributes of all sections of a name. There is one setting for the whole model, and the last wins. */
export function settingsOf(root: Tag, section: string): Record<string, string> {
  // A URDF file keeps MuJoCo's sections in an element of their own.
  const sections =
    root.name === 'robot' ? root.children.flatMap((one) => (one.name === 'mujoco' ? one.children : [])) : root.children;
  const all = sections.filter(({ name }) => name === section);
  return Object.assign(
    {},
    ...all.map(({ attributes }) => ({
      ...(attributes.assetdir !== undefined && { meshdir: attributes.assetdir, texturedir: attributes.assetdir }),
      ...attributes,
    })),
  );
}

const CUBE_FACES = ['file', 'fileright', 'fileleft', 'fileup', 'filedown', 'filefront', 'fileback'];

/** The files that one element names. */
function namedBy(
  { name, attributes }: Tag,
  parent: Tag,
): { kind: Reference['kind']; names: (string | undefined)[] } | undefined {
  if (name === 'flexcomp' || (name === 'skin' && parent.name === 'deformable'))
    return { kind: name, names: [attributes.file] };
  if (parent.name !== 'asset') return undefined;
  if (name === 'texture')
    return {
      kind: name,
      names: (attributes.builtin ?? 'none') === 'none' ? CUBE_FACES.map((key) => attributes[key]) : [],
    };
  return name === 'mesh' || name === 'hfield' || name === 'skin' || name === 'model'
    ? { kind: name, names: [attributes.file] }
    : undefined;
}

async function assetReferences(reach: Reach, file: string, root: Tag): Promise<Reference[]> {
  const { meshdir = '', texturedir = '', strippath } = settingsOf(root, 'compiler');
  const main = folderOf(file);
  const placesFor = async (tag: Tag, kind: Reference['kind'], written: string): Promise<string[]> => {
    const beside = joinPaths(folderOf(tag.file), written);
    if (kind === 'model') return [beside];
    const usual = joinPaths(
      main,
      kind === 'texture' ? texturedir : meshdir,
      strippath === 'true' ? written.replace(/^.*[\\/]/, '') : written,
    );
    if (tag.file === file || strippath === 'true') return [usual];
    if (kind === 'mesh' || kind === 'texture') return [usual, beside];
    // For the rest, the loader tests without `meshdir` whether the usual place will do.
    return (await reach.find(joinPaths(main, written))).is === 'file'
      ? [usual]
      : [beside, ...(kind === 'flexcomp' ? [usual] : [])];
  };
  const references: Reference[] = [];
  for (const { tag, parent } of descendants(root)) {
    const isUrdfMesh = root.name === 'robot' && tag.name === 'mesh' && !tag.attributes.filename?.includes('://');
    const { kind, names = [] } =
      (isUrdfMesh ? { kind: 'mesh' as const, names: [tag.attributes.filename] } : namedBy(tag, parent)) ?? {};
    for (const written of names) {
      if (!kind || !written) continue;
      const places = new Set(await placesFor(tag, kind, written));
      references.push({ tag, kind, written, tries: await Promise.all([...places].map((path) => reach.find(path))) });
    }
  }
  return references;
}

/** The model whose main file is at a path of the package, and has this root. */
export async function assemble(reach: Reach, file: string, written: Tag): Promise<Model> {
  const included = new Set<string>();
  const references: Reference[] = [];
  const faults: WorldlockError[] = [];
  let isWhole = true;
  const include = async (tag: Tag): Promise<readonly Tag[] | undefined> => {
    const refuse = (message: string, hint: string): undefined =>
      void faults.push(errorAt('package-invalid', tag.place, message, hint));
    const name = tag.attributes.file;
    if (!name) return refuse('this include names no file', 'add file="…"');
    if (tag.children.length > 0) return refuse('an include cannot hold elements', 'move them out of it');
    const places = new Set([file, tag.file].map((holder) => joinPaths(folderOf(holder), name)));
    const reference: Reference = {
      tag,
      kind: 'include',
      written: name,
      tries: await Promise.all([...places].map((path) => reach.find(path))),
    };
    const found = foundFor(reference);
    references.push(reference);
    if (!found) return undefined;
    if (included.has(found.path) || found.path === file)
      return refuse(
        `${quote(name)} is already part of ${file}, and MuJoCo includes no file twice`,
        'remove one of the includes',
      );
    included.add(found.path);
    try {
      const { children } = await reach.parse(found);
      return children.length > 0
        ? children
        : refuse(`${quote(name)} has nothing inside its root element`, 'remove this include');
    } catch (error) {
      if (!(error instanceof WorldlockError && hasCode(error, 'package-invalid', 'limit-exceeded'))) throw error;
      return void faults.push(error);
    }
  };
  const expand = async (tags: readonly Tag[]): Promise<Tag[]> => {
    const expanded: Tag[] = [];
    for (const tag of tags) {
      if (tag.name !== 'include')
        expanded.push(tag.children.length === 0 ? tag : { ...tag, children: await expand(tag.children) });
      else {
        const children = await include(tag);
        isWhole &&= children !== undefined;
        for (const child of await expand(children ?? [])) expanded.push(child);
      }
    }
    return expanded;
  };
  const root = written.name === 'robot' ? written : { ...written, children: await expand(written.children) };
  return {
    file,
    root,
    isWhole,
    included,
    references: [...references, ...(await assetReferences(reach, file, root))],
    faults,
  };
}
