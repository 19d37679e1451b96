/** What `diff`, `save` and `du` print. */

import type { DiffResult, DuResult, SaveResult, Usage } from '../model/results.js';
import { count, formatBytes, printable } from '../model/words.js';
import { homely, inTone, type Line, render, type Tone, table, toned } from './style.js';

/** The edits as one unified diff. Tabs and line ends stay, so that `patch` takes it, and nothing else can act on a terminal. */
export function diffText({ files }: DiffResult, colour: boolean): string {
  const tones: Readonly<Record<string, Tone>> = { '+': 'green', '-': 'red', '@': 'cyan' };
  const painted = (line: string): string => {
    const [tone, text] = [
      /^(?:---|\+\+\+) /.test(line) ? 'bold' : tones[line.charAt(0)],
      line.replace(/[^\t]+?(?=\t|\r?$)/gs, (part) => (part === '\r' ? part : printable(part))),
    ];
    return `${colour && tone ? inTone(tone, text) : text}\n`;
  };
  const sizes = ({ from, to }: DiffResult['files'][number]): string =>
    [from, to].flatMap((size) => (size === null ? [] : formatBytes(size))).join(' -> ');
  const parts = files.map((file) =>
    file.patch === null
      ? render([toned('bold', `${file.package}/${file.path}: ${file.change}, ${sizes(file)}`)], colour)
      : file.patch.split('\n').slice(0, -1).map(painted).join(''),
  );
  return parts.join('') || 'No local edits.\n';
}

/** What `save` did, for people. */
export function saveText({ saved, file, lockFile }: SaveResult): Line[] {
  if (saved.length === 0) return ['No local edits to save.'];
  return [
    ...table(
      saved.map((one) => [
        toned('green', one.change === 'added' ? '+' : '~'),
        `${one.package}/${one.path}`,
        toned('dim', one.file),
      ]),
    ),
    '',
    `Saved ${count(saved.length, 'file')}. Commit the overlay, ${file} and ${lockFile}.`,
  ];
}

/** The space that worldlock takes, for people. */
export function duText({ roots, places, kept, store, total, freeable }: DuResult, userHome: string): Line[] {
  const row = (what: string, { files, bytes }: Usage, path: string = ''): string[] => [
    what,
    formatBytes(bytes),
    count(files, 'file'),
    homely(path, userHome),
  ];
  const rows = (what: string, some: DuResult['roots']): string[][] => some.map((one) => row(what, one, one.path));
  return [
    ...table(
      [
        ...rows('root', roots),
        ...rows('run --at', places),
        ...rows('kept', kept),
        row('store', store, store.path),
        row('total', total),
      ],
      '',
    ),
    '',
    ...(store.shared.files > 0
      ? [`The store also shares ${formatBytes(store.shared.bytes)} with the others, which is counted there.`]
      : []),
    freeable.files === 0
      ? '`worldlock gc` would free nothing.'
      : `\`worldlock gc\` would free ${formatBytes(freeable.bytes)} in ${count(freeable.files, 'file')}.`,
  ];
}
